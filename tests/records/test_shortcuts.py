"""Each short way with a record gives what the long way does."""

import io
import random

from tests.support import BOOK, BOOKS, TestCase, marc
from z3950d.records import iso2709
from z3950d.records.model import Field, Flavour, Record
from z3950d.records.readers import iso2709 as reader
from z3950d.records.readers import read_records
from z3950d.records.syntaxes.marcxml import as_marcxml, from_stored

PIECES = ["\x1fa", "\x1fb", "\x1f", "\x1f<", "10", "  ", "a", "text", "é", "中", "&", "<", '"', "\n", "\x1b", "\uffff"]


def random_record(rng):
    def field():
        tag = rng.choice(["001", "008", "245", "245", "500", "650", "CAT", "<&>"][: rng.choice([6, 6, 6, 8])])
        text = "".join(rng.choices(PIECES, [8, 8, 1, 1, 4, 4, 9, 9, 4, 4, 4, 4, 4, 1, 1, 1], k=rng.randrange(4)))
        return Field(tag, text if tag < "010" or rng.random() < 0.1 else "1 \x1fa" + text)

    return Record(BOOK, tuple(field() for _ in range(rng.randrange(5))))


def with_first_fields_swapped(data):
    """The directory in another order than the fields, as ISO 2709 allows."""
    return data[:24] + data[36:48] + data[24:36] + data[48:]


class ShortcutTests(TestCase):
    def test_marcxml_from_stored_bytes(self):
        rng, taken = random.Random(1), 0
        for _ in range(2000):
            data = iso2709.serialize(record := random_record(rng))
            self.assertEqual(iso2709.parse(data).fields, record.fields)
            if (short := from_stored(data, Flavour.MARC21)) is not None:
                taken += 1
                self.assertEqual(short.decode(), as_marcxml(iso2709.parse(data), Flavour.MARC21), record)
        self.assertTrue(500 < taken < 1500, taken)

    def test_the_directory_decides_the_order(self):
        data = with_first_fields_swapped(marc(BOOKS[0]))
        self.assertEqual([field.tag for field in iso2709.parse(data).fields[:3]], ["005", "001", "008"])
        self.assertEqual(iso2709.parse(data).control("001"), "b1")
        self.assertIsNone(from_stored(data, Flavour.MARC21))
        self.assertEqual([each.number for each in read_records(io.BytesIO(data))], ["b1"])

    def test_reading_faultless_records(self):
        rng, file = random.Random(2), b""
        for _ in range(1500):
            data = bytearray(marc(rng.choice([random_record(rng), *BOOKS])))
            if rng.random() < 0.5:
                data[rng.randrange(len(data) - 1)] = rng.choice(b"019 a\x1e\x1f\xc3")
            file += data
        short = list(read_records(io.BytesIO(marc(BOOKS[0]) + file)))
        self.patch(reader, "_faultless", lambda position, data: None)
        self.assertEqual(short, list(read_records(io.BytesIO(marc(BOOKS[0]) + file))))
