import shutil
import sqlite3
from contextlib import closing

from zope.interface.verify import verifyObject

from tests.support import AUTHORITY, BOOKS, HOLDINGS, TestCase, config_from, load, numbers, record, search
from z3950d.budget import UNLIMITED
from z3950d.catalog.database import CatalogError
from z3950d.catalog.editing import Outcome
from z3950d.catalog.embedded import indexer, state
from z3950d.catalog.embedded.catalog import EmbeddedCatalog
from z3950d.catalog.embedded.writer import Busy
from z3950d.interfaces import ICatalog, IResultSet
from z3950d.records.readers.incoming import Incoming
from z3950d.refusal import Condition


def titled(number, title):
    return record(f"001 {number}", f"245 00 $a{title}")


class EmbeddedTests(TestCase):
    def setUp(self):
        self.data = self.folder()
        self.catalog = self.catalog_of(self.data, books=BOOKS)

    def found(self, query, **kwargs):
        return numbers(search(self.catalog, query, **kwargs))

    def test_interfaces(self):
        self.assertTrue(verifyObject(ICatalog, self.catalog))
        self.assertTrue(verifyObject(IResultSet, search(self.catalog, "dog")))

    def test_identity(self):
        records = [
            BOOKS[0],
            titled("b2", "New"),
            record("001 b2", "003 Other", "245 00 $aAnother agency's"),
            record("001 b2", "100 1_ $aAn authority", leader=AUTHORITY),
            record("245 00 $aNo number"),
            record("245 00 $aNo number"),
            record("245 00 $aNo number either"),
        ]
        with self.catalog.writing() as writer:
            outcomes = writer.put("BOOKS", [Incoming.of(each) for each in records])
        added, replaced, unchanged = Outcome.ADDED, Outcome.REPLACED, Outcome.UNCHANGED
        self.assertEqual(outcomes, [unchanged, replaced, added, added, added, unchanged, added])

    def test_another_writers_load_is_seen_and_keeps_its_place(self):
        self.assertEqual(self.found("dog"), "b1 b2")
        self.catalog_of(self.data, books=[titled("b6", "Dog"), titled("b2", "Parrot"), titled("b1", "Dog again")])
        self.assertEqual(self.found("dog"), "b1 b6")

    def test_a_result_set_does_not_shift(self):
        load(self.catalog, many=[titled(n, "Dog") for n in range(700)])
        before = search(self.catalog, "dog", ["many"])
        load(self.catalog, many=[titled(n, "Cat") for n in range(0, 700, 2)] + [titled("new", "Dog")])
        with self.catalog.writing() as writer:
            writer.catch_up(rebuild=lambda name: True)
        self.assertEqual(numbers(before), " ".join(map(str, range(700))))
        self.assertEqual(search(self.catalog, "@set 1", ["many"], {"1": before}).count, 700)
        self.assertEqual(search(self.catalog, "@and @set 1 dog", ["many"], {"1": before}).count, 350)

    def test_several_databases(self):
        load(self.catalog, names=[record("001 a1", "100 1_ $aSmith", leader=AUTHORITY)])
        both = ["names", "BOOKS", "books"]
        self.assertEqual(self.found("@attr 1=1003 smith", databases=both), "a1 b1 b2 b3")
        self.assertEqual(self.found("@attr 1=31 1990", databases=both), "b2")
        self.assertEqual(self.found("@attr 1=1003 @attr 2=102 smith", databases=both).split()[-1], "a1")
        self.assertRefused(Condition.USE, self.found, "@attr 1=31 1990", databases=["names"])
        sets = {"n": search(self.catalog, "smith", ["names"])}
        self.assertEqual(self.found("@or @set n kennel", sets=sets), "b1 a1")
        self.assertEqual(self.found("@and @set n smith", sets=sets), "")

    def test_one_writer_at_a_time_and_readers_do_not_wait(self):
        with self.catalog.writing(), closing(EmbeddedCatalog(self.data)) as other:
            self.assertRaises(Busy, other.writing(wait=False).__enter__)
            self.assertEqual(search(other, "dog").count, 2)

    def test_catching_up_after_a_crash_before_indexing(self):
        with self.catalog.writing() as writer:
            writer.put("books", [Incoming.of(titled("b6", "Dog"))])
        self.assertTrue(self.catalog.is_behind())
        load(self.catalog)
        self.assertEqual((self.found("dog"), self.catalog.is_behind()), ("b1 b2 b6", False))

    def test_catching_up_after_a_crash_between_commit_and_state(self):
        patch = self.patch(state.StateFile, "write", lambda *args: None)
        load(self.catalog, books=[titled("b6", "Dog")])
        patch.restore()
        load(self.catalog)
        self.assertEqual(self.found("dog"), "b1 b2 b6")

    def test_the_index_is_rebuilt_from_sqlite_alone(self):
        for damage in (
            lambda: shutil.rmtree(self.data / "index"),
            lambda: (self.data / "index/state.json").write_text("{"),
            lambda: next(self.data.glob("index/*/search/meta.json")).write_text("x"),
            lambda: next(self.data.glob("index/*/search/*.term")).unlink(),
            lambda: next(self.data.glob("index/*/terms.sqlite")).unlink(),
        ):
            self.catalog.close()
            damage()
            self.assertRefused(Condition.DATABASE_UNAVAILABLE, self.found, "dog")
            load(self.catalog)
            self.assertEqual(self.found("dog"), "b1 b2")
            self.assertEqual(len(list(self.data.glob("index/*/search"))), 1)

    def test_records_restored_from_an_older_copy(self):
        self.catalog.close()
        older = (self.data / "catalog.sqlite").read_bytes()
        load(self.catalog, books=[titled("b6", "Dog")])
        self.catalog.close()
        (self.data / "catalog.sqlite").write_bytes(older)
        load(self.catalog, books=[titled("b7", "Parrot")])
        self.assertEqual((self.found("dog"), self.found("parrot")), ("b1 b2", "b7"))

    def test_a_newer_format_is_refused(self):
        with closing(sqlite3.connect(self.data / "catalog.sqlite")) as sql:
            sql.execute("PRAGMA user_version = 99")
        self.assertIn("format 99", str(self.assertRaises(CatalogError, EmbeddedCatalog, self.data)))

    def test_an_administrators_access_points_are_kept_with_the_records(self):
        config = config_from("access-points: {kennel-club: {marc21: 520$a}, title: {marc21: 245$c}}")
        with self.catalog.writing() as writer:
            writer.define(config.index_overrides)
        shutil.rmtree(self.data / "index")
        load(self.catalog)
        self.assertEqual((self.found("@attr 1=kennel-club animals"), self.found("@attr 1=4 smith")), ("b1", "b1"))

    def test_indexing_in_worker_processes(self):
        self.patch(indexer, "_PARALLEL_FROM", 1)
        self.patch(indexer, "_BATCH", 2)
        load(self.catalog, copy=BOOKS)
        self.assertEqual(self.found("history", databases=["copy"]), "b3 b4 b5")


class LinkTests(TestCase):
    def copy(self, link, barcode="777", *more):
        return record("001 b1", f"004 {link}", f"852 __ $bANNEX$p{barcode}", *more, leader=HOLDINGS)

    def test_holdings_link_up_in_either_order(self):
        for first, second in (([self.copy("b2")], BOOKS), (BOOKS, [self.copy("b2")])):
            catalog = self.catalog_of(books=first)
            load(catalog, books=second)
            self.assertEqual(numbers(search(catalog, "@attr 1=barcode 777")), "b2")
            self.assertEqual(catalog.databases(UNLIMITED)["books"].size, len(BOOKS))

    def test_holdings_move_and_stand_alone_without_their_record(self):
        catalog = self.catalog_of(books=[*BOOKS, self.copy("b2")])
        load(catalog, books=[self.copy("b3")])
        self.assertEqual(numbers(search(catalog, "annex")), "b3")
        load(catalog, books=[self.copy("absent")])
        (hit,) = search(catalog, "annex").hits(0, 9, UNLIMITED)
        self.assertEqual(hit.flavour, "marc21-holdings")

    def test_what_is_suppressed_is_neither_found_nor_sent(self):
        with_items = record("001 k", "245 00 $aKept", "852 __ $bMAIN", "876 __ $p111", "876 __ $p222$jSuppressed")
        catalog = self.catalog_of(books=[*BOOKS, with_items, self.copy("b2", "777", "STA __ $aSUPPRESSED")])
        earlier = search(catalog, "dog")
        load(catalog, books=[record("001 b1", "245 00 $aDog", "942 __ $n1")])
        self.assertEqual((numbers(search(catalog, "dog")), numbers(earlier)), ("b2", "- b2"))
        self.assertEqual(search(catalog, "@attr 1=barcode @or 777 222").count, 0)
        (hit,) = search(catalog, "@attr 1=barcode 111").hits(0, 1, UNLIMITED)
        self.assertNotIn(b"222", hit.data)
        self.assertEqual(len(list(catalog.export("books"))), len(BOOKS) + 2)
