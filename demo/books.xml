<?xml version="1.0" encoding="UTF-8"?>
<!-- MARC 21 records of well-known works. The holdings are invented. -->
<collection xmlns="http://www.loc.gov/MARC21/slim">
<record>
  <leader>00000nam a2200000 a 4500</leader>
  <controlfield tag="001">demo1</controlfield>
  <controlfield tag="005">20260101120000.0</controlfield>
  <controlfield tag="008">260101s1813    xx            000 0 eng d</controlfield>
  <datafield tag="082" ind1="0" ind2="4"><subfield code="a">823.7</subfield></datafield>
  <datafield tag="100" ind1="1" ind2=" "><subfield code="a">Austen, Jane,</subfield><subfield code="d">1775-1817.</subfield></datafield>
  <datafield tag="245" ind1="1" ind2="0"><subfield code="a">Pride and prejudice :</subfield><subfield code="b">a novel /</subfield><subfield code="c">by Jane Austen.</subfield></datafield>
  <datafield tag="260" ind1=" " ind2=" "><subfield code="a">London :</subfield><subfield code="b">T. Egerton,</subfield><subfield code="c">1813.</subfield></datafield>
  <datafield tag="650" ind1=" " ind2="4"><subfield code="a">Courtship</subfield><subfield code="z">England</subfield><subfield code="v">Fiction.</subfield></datafield>
  <datafield tag="852" ind1="1" ind2=" "><subfield code="a">DEMO</subfield><subfield code="b">Central</subfield><subfield code="c">Fiction</subfield><subfield code="h">823.7</subfield><subfield code="i">AUS</subfield></datafield>
  <datafield tag="876" ind1=" " ind2=" "><subfield code="p">30001</subfield><subfield code="j">Available</subfield></datafield>
  <datafield tag="876" ind1=" " ind2=" "><subfield code="p">30002</subfield><subfield code="j">On loan</subfield></datafield>
</record>
<record>
  <leader>00000nam a2200000 a 4500</leader>
  <controlfield tag="001">demo2</controlfield>
  <controlfield tag="005">20260101120000.0</controlfield>
  <controlfield tag="008">260101s1816    xx            000 0 eng d</controlfield>
  <datafield tag="082" ind1="0" ind2="4"><subfield code="a">823.7</subfield></datafield>
  <datafield tag="100" ind1="1" ind2=" "><subfield code="a">Austen, Jane,</subfield><subfield code="d">1775-1817.</subfield></datafield>
  <datafield tag="245" ind1="1" ind2="0"><subfield code="a">Emma /</subfield><subfield code="c">by Jane Austen.</subfield></datafield>
  <datafield tag="260" ind1=" " ind2=" "><subfield code="a">London :</subfield><subfield code="b">John Murray,</subfield><subfield code="c">1816.</subfield></datafield>
  <datafield tag="650" ind1=" " ind2="4"><subfield code="a">Young women</subfield><subfield code="z">England</subfield><subfield code="v">Fiction.</subfield></datafield>
  <datafield tag="952" ind1=" " ind2=" "><subfield code="0">0</subfield><subfield code="1">0</subfield><subfield code="7">0</subfield><subfield code="a">DEMO</subfield><subfield code="b">Riverside</subfield><subfield code="c">Fiction</subfield><subfield code="o">823.7 AUS</subfield><subfield code="p">30003</subfield><subfield code="q">2027-01-15</subfield><subfield code="y">BK</subfield></datafield>
</record>
<record>
  <leader>00000nam a2200000 a 4500</leader>
  <controlfield tag="001">demo3</controlfield>
  <controlfield tag="005">20260101120000.0</controlfield>
  <controlfield tag="008">260101s1818    xx            000 0 eng d</controlfield>
  <datafield tag="082" ind1="0" ind2="4"><subfield code="a">823.7</subfield></datafield>
  <datafield tag="100" ind1="1" ind2=" "><subfield code="a">Shelley, Mary Wollstonecraft,</subfield><subfield code="d">1797-1851.</subfield></datafield>
  <datafield tag="245" ind1="1" ind2="0"><subfield code="a">Frankenstein, or, The modern Prometheus.</subfield></datafield>
  <datafield tag="260" ind1=" " ind2=" "><subfield code="a">London :</subfield><subfield code="b">Lackington, Hughes, Harding, Mavor &amp; Jones,</subfield><subfield code="c">1818.</subfield></datafield>
  <datafield tag="650" ind1=" " ind2="4"><subfield code="a">Monsters</subfield><subfield code="v">Fiction.</subfield></datafield>
</record>
<record>
  <leader>00000nam a2200000 a 4500</leader>
  <controlfield tag="001">demo4</controlfield>
  <controlfield tag="005">20260101120000.0</controlfield>
  <controlfield tag="008">260101s1851    xx            000 0 eng d</controlfield>
  <datafield tag="082" ind1="0" ind2="4"><subfield code="a">813.3</subfield></datafield>
  <datafield tag="100" ind1="1" ind2=" "><subfield code="a">Melville, Herman,</subfield><subfield code="d">1819-1891.</subfield></datafield>
  <datafield tag="245" ind1="1" ind2="0"><subfield code="a">Moby-Dick, or, The whale /</subfield><subfield code="c">by Herman Melville.</subfield></datafield>
  <datafield tag="260" ind1=" " ind2=" "><subfield code="a">New York :</subfield><subfield code="b">Harper &amp; Brothers,</subfield><subfield code="c">1851.</subfield></datafield>
  <datafield tag="650" ind1=" " ind2="4"><subfield code="a">Whaling</subfield><subfield code="v">Fiction.</subfield></datafield>
</record>
<record>
  <leader>00000nam a2200000 a 4500</leader>
  <controlfield tag="001">demo5</controlfield>
  <controlfield tag="005">20260101120000.0</controlfield>
  <controlfield tag="008">260101s1859    xx            000 0 eng d</controlfield>
  <datafield tag="050" ind1=" " ind2="4"><subfield code="a">QH365</subfield><subfield code="b">.O2</subfield></datafield>
  <datafield tag="082" ind1="0" ind2="4"><subfield code="a">576.82</subfield></datafield>
  <datafield tag="100" ind1="1" ind2=" "><subfield code="a">Darwin, Charles,</subfield><subfield code="d">1809-1882.</subfield></datafield>
  <datafield tag="245" ind1="1" ind2="0"><subfield code="a">On the origin of species by means of natural selection /</subfield><subfield code="c">by Charles Darwin.</subfield></datafield>
  <datafield tag="260" ind1=" " ind2=" "><subfield code="a">London :</subfield><subfield code="b">John Murray,</subfield><subfield code="c">1859.</subfield></datafield>
  <datafield tag="650" ind1=" " ind2="4"><subfield code="a">Evolution (Biology)</subfield></datafield>
</record>
<record>
  <leader>00000nam a2200000 a 4500</leader>
  <controlfield tag="001">demo6</controlfield>
  <controlfield tag="005">20260101120000.0</controlfield>
  <controlfield tag="008">260101s1776    xx            000 0 eng d</controlfield>
  <datafield tag="050" ind1=" " ind2="4"><subfield code="a">DG311</subfield><subfield code="b">.G4</subfield></datafield>
  <datafield tag="082" ind1="0" ind2="4"><subfield code="a">937.06</subfield></datafield>
  <datafield tag="100" ind1="1" ind2=" "><subfield code="a">Gibbon, Edward,</subfield><subfield code="d">1737-1794.</subfield></datafield>
  <datafield tag="245" ind1="1" ind2="4"><subfield code="a">The history of the decline and fall of the Roman Empire /</subfield><subfield code="c">by Edward Gibbon.</subfield></datafield>
  <datafield tag="260" ind1=" " ind2=" "><subfield code="a">London :</subfield><subfield code="b">W. Strahan and T. Cadell,</subfield><subfield code="c">1776.</subfield></datafield>
  <datafield tag="650" ind1=" " ind2="4"><subfield code="a">Emperors</subfield><subfield code="z">Rome</subfield><subfield code="x">History.</subfield></datafield>
</record>
<record>
  <leader>00000nam a2200000 a 4500</leader>
  <controlfield tag="001">demo7</controlfield>
  <controlfield tag="005">20260101120000.0</controlfield>
  <controlfield tag="008">260101s1845    xx            000 0 eng d</controlfield>
  <datafield tag="082" ind1="0" ind2="4"><subfield code="a">973.8092</subfield></datafield>
  <datafield tag="100" ind1="1" ind2=" "><subfield code="a">Douglass, Frederick,</subfield><subfield code="d">1818-1895.</subfield></datafield>
  <datafield tag="245" ind1="1" ind2="0"><subfield code="a">Narrative of the life of Frederick Douglass, an American slave /</subfield><subfield code="c">written by himself.</subfield></datafield>
  <datafield tag="260" ind1=" " ind2=" "><subfield code="a">Boston :</subfield><subfield code="b">Anti-Slavery Office,</subfield><subfield code="c">1845.</subfield></datafield>
  <datafield tag="650" ind1=" " ind2="4"><subfield code="a">Slavery</subfield><subfield code="z">United States</subfield><subfield code="x">History.</subfield></datafield>
</record>
<record>
  <leader>00000nam a2200000 a 4500</leader>
  <controlfield tag="001">demo8</controlfield>
  <controlfield tag="005">20260101120000.0</controlfield>
  <controlfield tag="008">260101s1862    xx            000 0 fre d</controlfield>
  <datafield tag="082" ind1="0" ind2="4"><subfield code="a">843.7</subfield></datafield>
  <datafield tag="100" ind1="1" ind2=" "><subfield code="a">Hugo, Victor,</subfield><subfield code="d">1802-1885.</subfield></datafield>
  <datafield tag="245" ind1="1" ind2="4"><subfield code="a">Les misérables /</subfield><subfield code="c">par Victor Hugo.</subfield></datafield>
  <datafield tag="260" ind1=" " ind2=" "><subfield code="a">Bruxelles :</subfield><subfield code="b">A. Lacroix, Verboeckhoven,</subfield><subfield code="c">1862.</subfield></datafield>
  <datafield tag="650" ind1=" " ind2="4"><subfield code="a">Ex-convicts</subfield><subfield code="z">France</subfield><subfield code="v">Fiction.</subfield></datafield>
</record>
<record>
  <leader>00000nam a2200000 a 4500</leader>
  <controlfield tag="001">demo9</controlfield>
  <controlfield tag="005">20260101120000.0</controlfield>
  <controlfield tag="008">260101s1605    xx            000 0 spa d</controlfield>
  <datafield tag="082" ind1="0" ind2="4"><subfield code="a">863.3</subfield></datafield>
  <datafield tag="100" ind1="1" ind2=" "><subfield code="a">Cervantes Saavedra, Miguel de,</subfield><subfield code="d">1547-1616.</subfield></datafield>
  <datafield tag="245" ind1="1" ind2="3"><subfield code="a">El ingenioso hidalgo don Quijote de la Mancha.</subfield></datafield>
  <datafield tag="260" ind1=" " ind2=" "><subfield code="a">Madrid :</subfield><subfield code="b">Juan de la Cuesta,</subfield><subfield code="c">1605.</subfield></datafield>
  <datafield tag="650" ind1=" " ind2="4"><subfield code="a">Knights and knighthood</subfield><subfield code="z">Spain</subfield><subfield code="v">Fiction.</subfield></datafield>
</record>
<record>
  <leader>00000nam a2200000 a 4500</leader>
  <controlfield tag="001">demo10</controlfield>
  <controlfield tag="005">20260101120000.0</controlfield>
  <controlfield tag="008">260101s1920    xx            000 0 cze d</controlfield>
  <datafield tag="082" ind1="0" ind2="4"><subfield code="a">891.8625</subfield></datafield>
  <datafield tag="100" ind1="1" ind2=" "><subfield code="a">Čapek, Karel,</subfield><subfield code="d">1890-1938.</subfield></datafield>
  <datafield tag="245" ind1="1" ind2="0"><subfield code="a">R.U.R. :</subfield><subfield code="b">Rossum's universal robots /</subfield><subfield code="c">Karel Čapek.</subfield></datafield>
  <datafield tag="260" ind1=" " ind2=" "><subfield code="a">Praha :</subfield><subfield code="b">Aventinum,</subfield><subfield code="c">1920.</subfield></datafield>
  <datafield tag="650" ind1=" " ind2="4"><subfield code="a">Robots</subfield><subfield code="v">Drama.</subfield></datafield>
</record>
<record>
  <leader>00000nam a2200000 a 4500</leader>
  <controlfield tag="001">demo11</controlfield>
  <controlfield tag="005">20260101120000.0</controlfield>
  <controlfield tag="008">260101s1869    xx            000 0 rus d</controlfield>
  <datafield tag="082" ind1="0" ind2="4"><subfield code="a">891.733</subfield></datafield>
  <datafield tag="100" ind1="1" ind2=" "><subfield code="a">Tolstoy, Leo,</subfield><subfield code="d">1828-1910.</subfield></datafield>
  <datafield tag="245" ind1="1" ind2="0"><subfield code="6">880-01</subfield><subfield code="a">Voĭna i mir.</subfield></datafield>
  <datafield tag="246" ind1="1" ind2=" "><subfield code="a">War and peace</subfield></datafield>
  <datafield tag="260" ind1=" " ind2=" "><subfield code="a">Moskva :</subfield><subfield code="b">T. Ris,</subfield><subfield code="c">1869.</subfield></datafield>
  <datafield tag="650" ind1=" " ind2="4"><subfield code="a">Napoleonic Wars, 1800-1815</subfield><subfield code="v">Fiction.</subfield></datafield>
  <datafield tag="880" ind1="1" ind2="0"><subfield code="6">245-01</subfield><subfield code="a">Война и мир.</subfield></datafield>
</record>
<record>
  <leader>00000nam a2200000 a 4500</leader>
  <controlfield tag="001">demo12</controlfield>
  <controlfield tag="005">20260101120000.0</controlfield>
  <controlfield tag="008">260101s1791    xx            000 0 chi d</controlfield>
  <datafield tag="082" ind1="0" ind2="4"><subfield code="a">895.1348</subfield></datafield>
  <datafield tag="100" ind1="1" ind2=" "><subfield code="a">Cao, Xueqin.</subfield></datafield>
  <datafield tag="245" ind1="1" ind2="0"><subfield code="6">880-01</subfield><subfield code="a">Hong lou meng.</subfield></datafield>
  <datafield tag="246" ind1="1" ind2=" "><subfield code="a">Dream of the red chamber</subfield></datafield>
  <datafield tag="260" ind1=" " ind2=" "><subfield code="a">Beijing :</subfield><subfield code="b">Cui wen shu wu,</subfield><subfield code="c">1791.</subfield></datafield>
  <datafield tag="650" ind1=" " ind2="4"><subfield code="a">Families</subfield><subfield code="z">China</subfield><subfield code="v">Fiction.</subfield></datafield>
  <datafield tag="880" ind1="1" ind2="0"><subfield code="6">245-01</subfield><subfield code="a">紅樓夢.</subfield></datafield>
</record>
<record>
  <leader>00000nam a2200000 a 4500</leader>
  <controlfield tag="001">demo13</controlfield>
  <controlfield tag="005">20260101120000.0</controlfield>
  <controlfield tag="008">260101s1914    xx            000 0 jpn d</controlfield>
  <datafield tag="082" ind1="0" ind2="4"><subfield code="a">895.634</subfield></datafield>
  <datafield tag="100" ind1="1" ind2=" "><subfield code="a">Natsume, Sōseki,</subfield><subfield code="d">1867-1916.</subfield></datafield>
  <datafield tag="245" ind1="1" ind2="0"><subfield code="6">880-01</subfield><subfield code="a">Kokoro.</subfield></datafield>
  <datafield tag="260" ind1=" " ind2=" "><subfield code="a">Tōkyō :</subfield><subfield code="b">Iwanami Shoten,</subfield><subfield code="c">1914.</subfield></datafield>
  <datafield tag="650" ind1=" " ind2="4"><subfield code="a">Friendship</subfield><subfield code="z">Japan</subfield><subfield code="v">Fiction.</subfield></datafield>
  <datafield tag="880" ind1="1" ind2="0"><subfield code="6">245-01</subfield><subfield code="a">こころ.</subfield></datafield>
</record>
<record>
  <leader>00000nam a2200000 a 4500</leader>
  <controlfield tag="001">demo14</controlfield>
  <controlfield tag="005">20260101120000.0</controlfield>
  <controlfield tag="008">260101s1835    xx            000 0 ara d</controlfield>
  <datafield tag="082" ind1="0" ind2="4"><subfield code="a">398.22</subfield></datafield>
  <datafield tag="245" ind1="0" ind2="0"><subfield code="6">880-01</subfield><subfield code="a">Alf laylah wa-laylah.</subfield></datafield>
  <datafield tag="246" ind1="1" ind2=" "><subfield code="a">Thousand and one nights</subfield></datafield>
  <datafield tag="260" ind1=" " ind2=" "><subfield code="a">Būlāq :</subfield><subfield code="b">Maṭbaʻat Būlāq,</subfield><subfield code="c">1835.</subfield></datafield>
  <datafield tag="650" ind1=" " ind2="4"><subfield code="a">Tales</subfield><subfield code="z">Arab countries.</subfield></datafield>
  <datafield tag="880" ind1="0" ind2="0"><subfield code="6">245-01</subfield><subfield code="a">ألف ليلة وليلة.</subfield></datafield>
</record>
<record>
  <leader>00000nam a2200000 a 4500</leader>
  <controlfield tag="001">demo15</controlfield>
  <controlfield tag="005">20260101120000.0</controlfield>
  <controlfield tag="008">260101s1488    xx            000 0 grc d</controlfield>
  <datafield tag="082" ind1="0" ind2="4"><subfield code="a">883.01</subfield></datafield>
  <datafield tag="100" ind1="0" ind2=" "><subfield code="a">Homer.</subfield></datafield>
  <datafield tag="245" ind1="1" ind2="0"><subfield code="6">880-01</subfield><subfield code="a">Odysseia.</subfield></datafield>
  <datafield tag="246" ind1="1" ind2=" "><subfield code="a">Odyssey</subfield></datafield>
  <datafield tag="260" ind1=" " ind2=" "><subfield code="a">Florence :</subfield><subfield code="b">Bernardus Nerlius,</subfield><subfield code="c">1488.</subfield></datafield>
  <datafield tag="650" ind1=" " ind2="4"><subfield code="a">Odysseus, King of Ithaca (Mythological character)</subfield><subfield code="v">Poetry.</subfield></datafield>
  <datafield tag="880" ind1="1" ind2="0"><subfield code="6">245-01</subfield><subfield code="a">Ὀδύσσεια.</subfield></datafield>
</record>
<record>
  <leader>00000nas a2200000 a 4500</leader>
  <controlfield tag="001">demo16</controlfield>
  <controlfield tag="005">20260101120000.0</controlfield>
  <controlfield tag="008">260101c18699999enkwr p       0   a0eng d</controlfield>
  <datafield tag="022" ind1=" " ind2=" "><subfield code="a">0028-0836</subfield></datafield>
  <datafield tag="245" ind1="0" ind2="0"><subfield code="a">Nature.</subfield></datafield>
  <datafield tag="260" ind1=" " ind2=" "><subfield code="a">London :</subfield><subfield code="b">Macmillan,</subfield><subfield code="c">1869-</subfield></datafield>
  <datafield tag="650" ind1=" " ind2="4"><subfield code="a">Science</subfield><subfield code="v">Periodicals.</subfield></datafield>
</record>
<record>
  <leader>00000ny  a22000004n 4500</leader>
  <controlfield tag="001">held1</controlfield>
  <controlfield tag="004">demo16</controlfield>
  <datafield tag="852" ind1=" " ind2=" "><subfield code="a">DEMO</subfield><subfield code="b">Central</subfield><subfield code="c">Periodicals</subfield><subfield code="z">Ask at the desk</subfield></datafield>
  <datafield tag="853" ind1="2" ind2="0"><subfield code="8">1</subfield><subfield code="a">v.</subfield><subfield code="i">(year)</subfield></datafield>
  <datafield tag="863" ind1="4" ind2="0"><subfield code="8">1.1</subfield><subfield code="a">1-60</subfield><subfield code="i">1869-1899</subfield></datafield>
</record>
<record>
  <leader>00000nx  a22000001n 4500</leader>
  <controlfield tag="001">held2</controlfield>
  <controlfield tag="004">demo5</controlfield>
  <datafield tag="852" ind1="0" ind2=" "><subfield code="a">DEMO</subfield><subfield code="b">Central</subfield><subfield code="c">Rare books</subfield><subfield code="h">QH365</subfield><subfield code="i">.O2</subfield></datafield>
  <datafield tag="876" ind1=" " ind2=" "><subfield code="p">30004</subfield><subfield code="h">Reading room only</subfield></datafield>
</record>
</collection>
