import gzip
import io
import lzma

from tests.support import BOOKS, UNIMARC, UNIMARC_100, TestCase, marc, record
from z3950d.records import iso2709, stored
from z3950d.records.charsets import MARC8, Charset
from z3950d.records.model import Flavour, Record
from z3950d.records.readers import iso2709 as iso2709_reader
from z3950d.records.readers import read_records
from z3950d.records.readers.incoming import Rejected, Unreadable
from z3950d.records.syntaxes.marcxml import NAMESPACE, as_marcxml

DATA = [marc(each) for each in BOOKS]
MARC8_LEADER = "00000nam  2200000 a 4500"


def read(data, charset=None):
    return [each if isinstance(each, Rejected) else each.data for each in read_records(io.BytesIO(data), charset)]


class Iso2709Tests(TestCase):
    def test_clean_records_are_kept_byte_for_byte_odd_leaders_and_all(self):
        odd = [
            DATA[0][:20] + b"45e0" + DATA[0][24:],
            DATA[1][:10] + b"  " + DATA[1][12:],
            DATA[2][:9] + b" " + DATA[2][10:],
        ]
        self.assertEqual(read(b"".join(odd)), odd)

    def test_compression(self):
        for compress in (gzip.compress, lzma.compress):
            self.assertEqual(read(compress(b"".join(DATA))), DATA)
            self.assertIn("damaged", str(self.assertRaises(Unreadable, read, compress(b"".join(DATA))[:-20])))

    def test_what_has_one_reading_is_mended(self):
        good = DATA[3]
        for damaged in (
            b"00010" + good[5:],
            good[:12] + b"00001" + good[17:],
            good[:27] + b"0001" + good[31:],
            good[:-1],
            b"\xef\xbb\xbf" + good + b"\r\n",
            good[:9] + b" " + good[10:],
        ):
            self.assertEqual(read(damaged), [good])
        self.assertEqual(read(marc(record("001 x", "245 1\x1faDog"))), [marc(record("001 x", "245 1_ $aDog"))])

    def test_a_bad_record_is_rejected_with_its_place_and_the_rest_are_read(self):
        first, rejected, last = read(DATA[0] + DATA[1][:-40] + b"\x1d" + DATA[2])
        self.assertEqual((first, last, rejected.position), (DATA[0], DATA[2], f"record 2 at byte {len(DATA[0])}"))
        self.assertIn("directory lists 11 fields", rejected.reason)

    def test_a_huge_record_is_not_held(self):
        self.patch(iso2709_reader, "MAX_RECORD_SIZE", 1 << 20)
        _, rejected, last = read(DATA[0] + b"x" * (3 << 20) + b"\x1d" + DATA[1])
        self.assertEqual((rejected.reason, last), ("larger than 1 MiB", DATA[1]))

    def test_marc8_is_converted(self):
        for text in ("Cafe\u0301", "Война"):
            data = iso2709.serialize(record(f"245 00 $a{text}", leader=MARC8_LEADER), MARC8.encode)
            self.assertEqual(read(data), [marc(record(f"245 00 $a{text}"))])

    def test_another_encoding_is_named_and_never_guessed(self):
        for name, text in (("cp1251", "Война и мир"), ("latin-1", "Café.")):
            data = iso2709.serialize(record(f"245 00 $a{text}", leader=MARC8_LEADER), Charset.parse(name).encode)
            self.assertIn("--encoding", read(data)[0].reason)
            self.assertEqual(read(data, Charset.parse(name)), [marc(record(f"245 00 $a{text}"))])

    def test_flavours(self):
        for each, flavour in [
            (Record(UNIMARC, BOOKS[0].fields), Flavour.MARC21),
            (record("100 1_ $aSmith, Tom"), Flavour.MARC21),
            (record(UNIMARC_100, "200 1_ $aCittà"), Flavour.UNIMARC),
            (
                record("100 __ $a20200101aitaa50      ba0", "200 _1 $aRossi", leader="00000nx  a2200000   45  "),
                Flavour.UNIMARC_AUTHORITY,
            ),
        ]:
            self.assertEqual(next(read_records(io.BytesIO(marc(each)))).flavour, flavour)

    def test_a_file_of_something_else(self):
        self.assertIn("title,author", str(self.assertRaises(Unreadable, read, b"title,author\n")))


class MarcXmlTests(TestCase):
    records = "".join(as_marcxml(each, Flavour.MARC21) for each in BOOKS)

    def test_forms(self):
        bare = self.records.replace(f' xmlns="{NAMESPACE}"', "")
        prefixed = bare.replace("</", "\0").replace("<", "<m:").replace("\0", "</m:")
        wrapped = self.records.replace("<record ", "<record><metadata><record ").replace(
            "</record>", "</record></metadata></record>"
        )
        for document in (
            f"<collection>{bare}</collection>".encode("utf-8-sig"),
            f'<m:collection xmlns:m="{NAMESPACE}">{prefixed}</m:collection>'.encode("utf-16"),
            f'<?xml version="1.0" encoding="ISO-8859-1"?><OAI>{wrapped}</OAI>'.encode("latin-1", "xmlcharrefreplace"),
        ):
            self.assertEqual(read(document), DATA)

    def test_entities_are_not_expanded(self):
        secret = self.write("secret", "hidden")
        document = f'<!DOCTYPE record [<!ENTITY e SYSTEM "{secret.as_uri()}">]>'
        document += '<record><controlfield tag="001">&e;</controlfield></record>'
        self.assertIn("entity", read(document.encode())[0].reason)

    def test_records_before_a_fault_are_kept(self):
        records = read_records(io.BytesIO(f"<collection>{self.records}<record><lea".encode()))
        self.assertEqual([next(records).data for _ in DATA], DATA)
        self.assertIn("not well formed", str(self.assertRaises(Unreadable, next, records)))

    def test_a_record_too_long_for_iso_2709_is_kept_whole(self):
        long = record("001 x", "505 0_ $a" + "é" * 6000)
        self.assertEqual(stored.unpack(read(as_marcxml(long, Flavour.MARC21).encode())[0]), long)


class AlephTests(TestCase):
    def test_sequential(self):
        text = "000000007 LDR   L 00000nam^a2200000^a^4500\r\n000000007 24510 L $$aDog\nand cat\n"
        text += "000000007 Z30-1 L $$51\n000000008 001   L x\n"
        self.assertEqual(read(text.encode())[0], marc(record("001 000000007", "245 10 $aDog and cat", "Z30 -1 $51")))
        self.assertEqual(len(read(text.encode())), 2)
