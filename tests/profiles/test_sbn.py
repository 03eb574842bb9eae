from tests.profiles.support import EveryUse, ProfileCase, table
from tests.server.support import init_request
from tests.support import UNIMARC, UNIMARC_100, record
from z3950d.wire import oids

_FIELDS = """
    1 1002 1003 1004: 701$a; 2 1005: 710(0_)$a; 3 1006: 710(1_)$a; 4 57 1000 1036 3028: 200$a; 5: 225$a; 6: 500$a
    7: 010$a=8806123459; 8: 011$a=0028-0836; 13: 676$a=711.4; 20: 686$a; 21: 606$a; 29: 610$a; 30 31: 100$a@9=1066
    35: 510$a; 41: 517$a; 42: 520$a; 48: 020$b; 51: 071$a; 54: 101$a=wel; 55: 660$a; 59: 620$d; 63: 300$a
    1001: LDR@6=c; 1007: 017$a; 1011: 100$a@0=19991231; 1012: 005=20010203040506; 1016 1035: 215$a; 1018: 210$c
    1021 3000: LDR@7=s; 1025: 929$e; 1026: 430$t; 1032: 001; 1033: 461$t; 1034: 181$c; 1044 3088: 899$1
    1092 3004: 013$a; 3006: 929$c; 3008: 012$a; 3010: 929$d; 3012: 102$a; 3014: 928$a; 3016 3018: 928$c; 3020: 928$b
    3022: 128$c; 3024 3026: 128$b; 3030: 200$c; 3032: 929$g; 3034: 929$h; 3038: 929$i; 3040: 926$s; 3041: 926$c
    3042 3044 3046: 517$a; 3050: 927$c; 3056: 702$4; 3072: 205$a; 3074: 210$e; 3086: 200$f; 3087: 921$e; 3089: 922$r
    3090: 208$a; 3091: 899$c; 4014: 676$9; 4051: 712$a
"""


class SbnTests(EveryUse, ProfileCase):
    name = "sbn"
    marc = oids.ISO2709_SYNTAXES["unimarc"]
    fields = {use: "u/" + place for use, place in table(_FIELDS).items()}
    matrix = dict.fromkeys(fields, "3 / 3 / 1 2 6 108 / 1 100 / 1") | table("""
        13 20 54 55 1001 1021 1025 1032 1034 1044 3000 3010 3014 3088: 3 6 / 1 2 / 1 2 108 / 1 100 / 3
        30 31 1011 1012: 1 2 3 4 5 6 / 1 2 3 / 4 5 / 100 / 1 3
    """)
    databases = {
        "books": [
            record(
                "001 u1", UNIMARC_100, "101 __ $aita", "200 1_ $aLa storia della città", "300 __ $aNota", leader=UNIMARC
            ),
            record("001 u2", UNIMARC_100, "101 __ $aeng", "200 1_ $aCittà e storia", leader=UNIMARC),
        ]
    }

    def test_defaults_notes_and_proximity(self):
        client = self.open()
        for query, expected in {
            '1=4 "storia citta"': "u1 u2",
            "storia": 116,
            "1=4 5=1 6=3 stor": "u1 u2",
            "1=54 2=6 3=3 ita": "u2",
            "1=31 3=3 6=1 1985": "u1 u2",
            "1=4 @prox 0 2 1 2 k 2 storia citta": "u1",
            "1=4 @prox 0 2 1 2 k 2 storia @or citta e": 201,
        }.items():
            self.assertEqual(self.found(client, query), expected, query)
        self.assertEqual(self.found(client, "1=4 @prox 0 2 1 2 k 2 storia @set 1", name="2"), 30)
        client.search("@attr 1=4 storia")
        self.assertEqual(self.found(client, "1=4 @prox 0 2 1 2 k 2 storia @set 1", name="2"), 129)

    def test_brief_sutrs_in_latin_1_by_default(self):
        text = self.open().fetch("@attr 1=4 della")
        self.assertEqual((text[0], b"della citt\xe0\n" in text, b"Nota" in text), (0x1B, True, False))

    def test_any_size_and_any_login(self):
        self.add_user("ann", books="search")
        for proposed, agreed in ((64 << 20, 64 << 20), (0, 1 << 20)):
            response = self.connect().ask(init_request(size=proposed, idAuthentication=("open", b"ann/wrong")))
            self.assertEqual((response["result"], response["preferredMessageSize"]), (True, agreed))
