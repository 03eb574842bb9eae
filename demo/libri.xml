<?xml version="1.0" encoding="UTF-8"?>
<!-- UNIMARC records of well-known works. The holdings are invented. -->
<collection xmlns="http://www.loc.gov/MARC21/slim">
<record>
  <leader>00000nam0 2200000   450 </leader>
  <controlfield tag="001">libro1</controlfield>
  <controlfield tag="005">20260101120000.0</controlfield>
  <datafield tag="100" ind1=" " ind2=" "><subfield code="a">20260101d1840    ||||0itac50      ba</subfield></datafield>
  <datafield tag="101" ind1="0" ind2=" "><subfield code="a">ita</subfield></datafield>
  <datafield tag="102" ind1=" " ind2=" "><subfield code="a">IT</subfield></datafield>
  <datafield tag="200" ind1="1" ind2=" "><subfield code="a">&lt;&lt;I &gt;&gt;promessi sposi</subfield><subfield code="f">Alessandro Manzoni</subfield></datafield>
  <datafield tag="210" ind1=" " ind2=" "><subfield code="a">Milano</subfield><subfield code="c">Guglielmini e Redaelli</subfield><subfield code="d">1840</subfield></datafield>
  <datafield tag="676" ind1=" " ind2=" "><subfield code="a">853.7</subfield></datafield>
  <datafield tag="700" ind1=" " ind2="1"><subfield code="a">Manzoni</subfield><subfield code="b">Alessandro</subfield><subfield code="4">070</subfield></datafield>
  <datafield tag="899" ind1=" " ind2=" "><subfield code="1">XX0001</subfield><subfield code="a">Biblioteca di prova</subfield><subfield code="c">A.1</subfield></datafield>
</record>
<record>
  <leader>00000nam0 2200000   450 </leader>
  <controlfield tag="001">libro2</controlfield>
  <controlfield tag="005">20260101120000.0</controlfield>
  <datafield tag="100" ind1=" " ind2=" "><subfield code="a">20260101d1883    ||||0itac50      ba</subfield></datafield>
  <datafield tag="101" ind1="0" ind2=" "><subfield code="a">ita</subfield></datafield>
  <datafield tag="102" ind1=" " ind2=" "><subfield code="a">IT</subfield></datafield>
  <datafield tag="200" ind1="1" ind2=" "><subfield code="a">&lt;&lt;Le &gt;&gt;avventure di Pinocchio</subfield><subfield code="e">storia di un burattino</subfield><subfield code="f">Carlo Collodi</subfield></datafield>
  <datafield tag="210" ind1=" " ind2=" "><subfield code="a">Firenze</subfield><subfield code="c">Felice Paggi</subfield><subfield code="d">1883</subfield></datafield>
  <datafield tag="676" ind1=" " ind2=" "><subfield code="a">853.8</subfield></datafield>
  <datafield tag="700" ind1=" " ind2="1"><subfield code="a">Collodi</subfield><subfield code="b">Carlo</subfield><subfield code="4">070</subfield></datafield>
  <datafield tag="899" ind1=" " ind2=" "><subfield code="1">XX0001</subfield><subfield code="a">Biblioteca di prova</subfield><subfield code="c">A.2</subfield></datafield>
</record>
<record>
  <leader>00000nam0 2200000   450 </leader>
  <controlfield tag="001">libro3</controlfield>
  <controlfield tag="005">20260101120000.0</controlfield>
  <datafield tag="100" ind1=" " ind2=" "><subfield code="a">20260101d1881    ||||0itac50      ba</subfield></datafield>
  <datafield tag="101" ind1="0" ind2=" "><subfield code="a">ita</subfield></datafield>
  <datafield tag="102" ind1=" " ind2=" "><subfield code="a">IT</subfield></datafield>
  <datafield tag="200" ind1="1" ind2=" "><subfield code="a">&lt;&lt;I &gt;&gt;Malavoglia</subfield><subfield code="f">Giovanni Verga</subfield></datafield>
  <datafield tag="210" ind1=" " ind2=" "><subfield code="a">Milano</subfield><subfield code="c">Treves</subfield><subfield code="d">1881</subfield></datafield>
  <datafield tag="676" ind1=" " ind2=" "><subfield code="a">853.8</subfield></datafield>
  <datafield tag="700" ind1=" " ind2="1"><subfield code="a">Verga</subfield><subfield code="b">Giovanni</subfield><subfield code="4">070</subfield></datafield>
  <datafield tag="899" ind1=" " ind2=" "><subfield code="1">XX0001</subfield><subfield code="a">Biblioteca di prova</subfield><subfield code="c">A.3</subfield></datafield>
</record>
</collection>
