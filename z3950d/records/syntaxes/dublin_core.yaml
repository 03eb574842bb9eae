# The fields that give each Dublin Core element. A profile's `records.dublin-core` overrides them.
marc21:
  title: 245$abfgknps
  creator: 100$abcdq 110$abcdn 111$acdenq
  subject: 600-651-$e0-9 653$a 082$a 050$ab
  description: 500$a 502$a 505$agrt 520$ab
  publisher: 260$b 264(?1)$b
  contributor: 700$abcdq 710$abcdn 711$acdenq 720$a
  date: 008/07-10
  format: 300$abc 856$q
  identifier: 020$a 022$a 024$a 856$u
  source: 534$ct 786$ot
  language: 008/35-37
  relation: 490$av 760-785$at 787$at
  coverage: 522$a 662$a-h 752$a-h
  rights: 506$a 540$a
unimarc:
  title: 200$aehi
  creator: 700$abcdf 701$abcdf 710$abcdef 711$abcdef 720$a
  subject: 600-608 610$a 676$a
  description: 300$a 327$a 330$a
  publisher: 210$c 214$c
  contributor: 702$abcdf 712$abcdef
  date: 100$a/09-12
  format: 215$acd
  identifier: 010$a 011$a 013$a 856$u
  source: 324$a
  language: 101$a
  relation: 225$av 4XX$t 4XX>200$a
  coverage: 620$a-d
  rights: 371$a
mab:
  title: 331 335
  creator: 100$_a 200$_a
  subject: 710$_a 902$_ps 907$_ps
  description: "501"
  publisher: "412"
  contributor: 104$_a 108$_a 204$_a 208$_a
  date: "425"
  format: "433"
  identifier: 540 542 655$u
  language: "037"
  relation: "451"
