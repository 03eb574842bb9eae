"""A record on its way to a client."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from z3950d.records import stored
from z3950d.records.charsets import UTF8, Charset
from z3950d.records.filters import ElementSet, Filter, XmlSchema
from z3950d.records.holdings.mapping import FamilyMapping
from z3950d.records.holdings.model import Holding
from z3950d.records.holdings.reading import holdings_of
from z3950d.records.model import Family, Flavour, Record
from z3950d.records.selectors import Selectors
from z3950d.settings import Name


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

    def __post_init__(self) -> None:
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

    @property
    def flavour(self) -> Flavour:
        return self.hit.flavour

    @property
    def is_as_stored(self) -> bool:
        """Whether the stored bytes are the answer in ISO 2709."""
        return (
            self.charset is UTF8
            and not self.filters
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
        record = self._filtered
        for each in self.element_set.filters(self.flavour.family):
            record = each.apply(record)
        return record

    @cached_property
    def holdings(self) -> list[Holding]:
        """Every holding, whatever the element set. What a filter drops is not read."""
        linked = self.hit.linked()
        for each in self.filters:
            linked = [each.dropping(record) for record in linked]
        return holdings_of([self._filtered, *linked], self.hit.mapping)
