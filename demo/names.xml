<?xml version="1.0" encoding="UTF-8"?>
<!-- MARC 21 authority records. -->
<collection xmlns="http://www.loc.gov/MARC21/slim">
<record>
  <leader>00000nz  a2200000n  4500</leader>
  <controlfield tag="001">name1</controlfield>
  <controlfield tag="005">20260101120000.0</controlfield>
  <controlfield tag="008">260101n| azannaabn          |a aaa     d</controlfield>
  <datafield tag="100" ind1="1" ind2=" "><subfield code="a">Austen, Jane,</subfield><subfield code="d">1775-1817</subfield></datafield>
</record>
<record>
  <leader>00000nz  a2200000n  4500</leader>
  <controlfield tag="001">name2</controlfield>
  <controlfield tag="005">20260101120000.0</controlfield>
  <controlfield tag="008">260101n| azannaabn          |a aaa     d</controlfield>
  <datafield tag="100" ind1="1" ind2=" "><subfield code="a">Tolstoy, Leo,</subfield><subfield code="d">1828-1910</subfield></datafield>
  <datafield tag="400" ind1="1" ind2=" "><subfield code="a">Толстой, Лев,</subfield><subfield code="d">1828-1910</subfield></datafield>
</record>
<record>
  <leader>00000nz  a2200000n  4500</leader>
  <controlfield tag="001">name3</controlfield>
  <controlfield tag="005">20260101120000.0</controlfield>
  <controlfield tag="008">260101n| azannaabn          |a aaa     d</controlfield>
  <datafield tag="100" ind1="1" ind2=" "><subfield code="a">Twain, Mark,</subfield><subfield code="d">1835-1910</subfield></datafield>
  <datafield tag="400" ind1="1" ind2=" "><subfield code="a">Clemens, Samuel Langhorne,</subfield><subfield code="d">1835-1910</subfield></datafield>
</record>
<record>
  <leader>00000nz  a2200000n  4500</leader>
  <controlfield tag="001">name4</controlfield>
  <controlfield tag="005">20260101120000.0</controlfield>
  <controlfield tag="008">260101n| azannaabn          |a aaa     d</controlfield>
  <datafield tag="110" ind1="2" ind2=" "><subfield code="a">Royal Society (Great Britain)</subfield></datafield>
</record>
<record>
  <leader>00000nz  a2200000n  4500</leader>
  <controlfield tag="001">name5</controlfield>
  <controlfield tag="005">20260101120000.0</controlfield>
  <controlfield tag="008">260101n| azannaabn          |a aaa     d</controlfield>
  <datafield tag="150" ind1=" " ind2=" "><subfield code="a">Whaling</subfield></datafield>
  <datafield tag="450" ind1=" " ind2=" "><subfield code="a">Whale fisheries</subfield></datafield>
</record>
</collection>
