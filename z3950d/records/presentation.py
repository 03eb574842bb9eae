"""A record on its way to a client."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from z3950d.records import stored
from z3950d.records.charsets import UTF8, Charset
from z3950d.records.filters import ElementSet, Filter, XmlSchema
from z3950d.records.holdings.mapping import FamilyMapping
from z3950d.records.holdings.model import Holding
from z3950d.records.holdings.reading import holdings_of, with_holdings
from z3950d.records.model import Family, Flavour, Record
from z3950d.records.selectors import Selectors
from z3950d.settings import Name, Positive


@dataclass(frozen=True)
class ObjectIdentifier:
    dotted: str

    @classmethod
    def parse(cls, text: str) -> "ObjectIdentifier":
        if not re.fullmatch(r"[0-2]\.[1-3]?[0-9](\.(0|[1-9][0-9]*))+", text):
            raise ValueError(f"{text!r} is not an object identifier such as 1.2.840.10003.5.1000.9.1")
        return cls(text)


@dataclass(frozen=True)
class RecordSettings:
    """The `records` part of a profile."""

    syntaxes: tuple[Name, ...]
    element_sets: Mapping[str, ElementSet]
    default_element_set: Name
    #: Without one, each record goes out in its own MARC.
    default_syntax: Name | None = None
    charset: Charset = UTF8
    xml_schema: XmlSchema = "marcxml"
    database_specific_element_sets: bool = True
    #: Replaces the mapping of each Dublin Core element that it names.
    dublin_core: Mapping[Family, Mapping[Name, Selectors]] = field(default_factory=dict)

    #: Object identifiers for syntaxes that have no registered one.
    oids: Mapping[Name, ObjectIdentifier] = field(default_factory=dict)
    #: The full name of each institution, library and shelving code.
    location_names: Mapping[str, str] = field(default_factory=dict)
    #: The only folder from which files that field 856 links are served.
    media_folder: Path | None = None
    text_page_size: Positive = 2_000

    def __post_init__(self) -> None:
        for name in filter(None, (each.syntax for each in self.element_sets.values())):
            name.among(self.syntaxes, "record syntax")
        self.default_element_set.among(self.element_sets, "element set")
        if self.default_syntax:
            self.default_syntax.among(self.syntaxes, "record syntax")


class Hit(NamedTuple):
    """A record as a catalogue hands it out: in stored form, less what is suppressed."""

    database: str
    flavour: Flavour
    data: bytes
    mapping: FamilyMapping
    #: Fetches the holdings records that are linked to it.
    linked: Callable[[], Sequence[Record]]


@dataclass
class Presentation:
    """What a record syntax is asked to render."""

    hit: Hit
    settings: RecordSettings
    element_set: ElementSet
    charset: Charset
    filters: Sequence[Filter] = ()
    #: The national ISO 2709 syntax that the record's database says its records are in.
    national_syntax: str | None = None
    #: Whether the fields of linked holdings records are to be part of the record.
    embeds_holdings: bool = False

    @property
    def flavour(self) -> Flavour:
        return self.hit.flavour

    @property
    def is_as_stored(self) -> bool:
        """Whether the stored bytes are the answer in ISO 2709."""
        return (
            self.charset is UTF8
            and not (self.filters or self.embeds_holdings)
            and self.hit.flavour.family not in self.element_set.keep
            and stored.is_iso2709(self.hit.data)
        )

    @cached_property
    def _filtered(self) -> Record:
        record = stored.unpack(self.hit.data)
        for each in self.filters:
            record = each.apply(record)
        return record

    @cached_property
    def record(self) -> Record:
        """The record after the filters and the element set."""
        record = with_holdings(self._filtered, self._linked) if self.embeds_holdings else self._filtered
        for each in self.element_set.filters(self.flavour.family):
            record = each.apply(record)
        return record

    @cached_property
    def holdings(self) -> list[Holding]:
        """Every holding, whatever the element set. What a filter drops is not read."""
        return holdings_of([self._filtered, *self._linked], self.hit.mapping)

    @cached_property
    def _linked(self) -> Sequence[Record]:
        linked = self.hit.linked()
        for each in self.filters:
            linked = [each.dropping(record) for record in linked]
        return linked
