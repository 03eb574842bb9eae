import random
import unicodedata

from tests.support import TestCase
from z3950d.records.charsets import ISO5426, MARC8, UTF8, Charset

SCRIPTS = [
    "Dvořák Łódź Việt Nam ờ ß€ H₂O m²",
    "Война и мир Ђђ й",
    "Οδύσσεια",
    "שָׁלום",
    "ألف ليلة پ",
    "中國歷史 がな 한국",
]


def same(text):
    return unicodedata.normalize("NFC", text)


class CharsetTests(TestCase):
    def test_marks_go_before_their_letter(self):
        for text in ("é ç", "e\u0301 c\u0327"):
            self.assertEqual((MARC8.encode(text), ISO5426.encode(text)), (b"\xe2e \xf0c", b"\xc2e \xd0c"))
        self.assertEqual(MARC8.encode("t\u0361s"), b"\xebt\xecs")
        self.assertEqual(
            MARC8.decode(b"\xebt\xecs \xfan\xfbg \xebi\xe5\xecu \xebx"), "t\u0361s n\u0360g i\u0361u\u0304 x\ufe20"
        )

    def test_marc8_is_ascii_again_at_each_delimiter(self):
        self.assertEqual(MARC8.encode("10\x1faДа\x1fbя"), b"10\x1fa\x1b(NdA\x1b(B\x1fb\x1b(NQ\x1b(B")

    def test_marc8_has_its_scripts_without_references(self):
        for text in SCRIPTS:
            self.assertNotIn(b"&#x", MARC8.encode(text))

    def test_what_a_set_lacks_is_a_reference(self):
        for charset in (MARC8, ISO5426, Charset.parse("latin1")):
            self.assertEqual(charset.encode("a☃😀"), b"a&#x2603;&#x1F600;")

    def test_nothing_is_lost(self):
        rng = random.Random(1)
        alphabet = [*"".join(SCRIPTS), "\u0301", "\u0489", "☃", "\x1fa", "\x98"]
        for _ in range(500):
            text = "".join(rng.choices(alphabet, k=8))
            for charset in (MARC8, ISO5426):
                self.assertEqual(same(charset.decode(charset.encode(text))), same(text))

    def test_a_reference_cannot_become_a_delimiter(self):
        self.assertEqual(MARC8.decode(b"&#x001E;&#xD800;"), "&#x001E;&#xD800;")

    def test_bad_bytes_are_errors(self):
        for charset, data in [(MARC8, b"\xff"), (MARC8, b"\x1b(Z"), (MARC8, b"\x1b$1!0"), (ISO5426, b"\xff")]:
            self.assertRaises(UnicodeDecodeError, charset.decode, data)

    def test_names(self):
        self.assertEqual([Charset.parse(name) for name in ("UTF8", "MARC-8", "ISO 5426")], [UTF8, MARC8, ISO5426])
        self.assertEqual(Charset.parse("windows-1251").encode("я"), b"\xff")
        for name in ("utf-16", "shift_jis", "cp500", "rot13", "utf-7", "unicode_escape", "idna", "a\0"):
            self.assertRaises(ValueError, Charset.parse, name)
        self.assertIn("'marc-8'", str(self.assertRaises(ValueError, Charset.parse, "mark-8")))
