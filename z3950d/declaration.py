"""What a profile's YAML can declare."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from z3950d import __version__
from z3950d.interfaces import IProfile, IRecordSyntax
from z3950d.query.attributes import AttributeList, AttributeTable, Group
from z3950d.query.ccl import CclSettings
from z3950d.query.cql import CqlSettings
from z3950d.records.presentation import RecordSettings
from z3950d.records.syntaxes import known_syntaxes
from z3950d.records.syntaxes.dublin_core import ELEMENTS
from z3950d.refusal import Condition
from z3950d.settings import Name, Positive
from z3950d.wire import diagnostics

Option = Literal[
    "search", "present", "delSet", "resourceReport", "triggerResourceCtrl", "resourceCtrl", "accessCtrl",
    "scan", "sort", "concurrentOperations", "namedResultSets", "resultCount", "negotiationModel", "queryType104",
]  # fmt: skip


@dataclass(frozen=True)
class InitSettings:
    options: tuple[Option, ...]
    versions: tuple[Literal[2, 3], ...] = (2, 3)
    #: The largest sizes that are agreed to, in bytes.
    preferred_message_size: Positive = 8 << 20
    exceptional_record_size: Positive = 32 << 20
    implementation_id: str = "z3950d"
    implementation_name: str = "z3950d"
    implementation_version: str = __version__


@dataclass(frozen=True)
class Limits:
    request_size: Positive = 1 << 20
    requests_in_flight: Positive = 4
    operands: Positive = 1_000
    words: Positive = 5_000
    term_length: Positive = 2_000
    databases: Positive = 32
    result_sets: Positive = 200
    #: What happens to one result set more: the least recently used goes, or the new one is refused.
    result_sets_full: Literal["evict", "refuse"] = "evict"
    result_set_name_length: Positive = 256
    scan_terms: Positive = 1_000
    sort_keys: Positive = 8
    sort_records: Positive = 200_000
    #: Seconds.
    query_time: Positive = 30
    idle_time: Positive = 3_600


@dataclass(frozen=True)
class ScanRule:
    when: AttributeList
    list: Literal["words", "headings"]


@dataclass(frozen=True)
class ScanSettings:
    accepts: Group = Group()
    #: The first rule that fits decides. With none, headings are listed where there are any.
    lists: tuple[ScanRule, ...] = ()


@dataclass(frozen=True)
class SortSettings:
    #: The Use that each sort field, or element set name, stands for.
    fields: Mapping[str, int] = field(default_factory=dict)


@dataclass(frozen=True)
class Declaration:
    init: InitSettings
    attributes: AttributeTable
    records: RecordSettings
    description: str = ""
    extends: Name | None = None
    query_types: tuple[Literal[1, 2, 100, 101, 104], ...] = (1, 101)
    explain: bool = False
    limits: Limits = Limits()
    ccl: CclSettings = field(default_factory=CclSettings)
    cql: CqlSettings = field(default_factory=CqlSettings)
    scan: ScanSettings = ScanSettings()
    sort: SortSettings = field(default_factory=SortSettings)
    diagnostics: Mapping[Condition, Positive] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in self.records.syntaxes:
            name.among(known_syntaxes(), "record syntax")
        for elements in self.records.dublin_core.values():
            for name in elements:
                name.among(ELEMENTS, "Dublin Core element")


@dataclass(frozen=True)
class Dialect:
    """A profile ready for use: its declaration with every override, and the plugin whose code applies."""

    name: str
    declared: Declaration
    plugin: IProfile

    @cached_property
    def syntaxes(self) -> dict[str, IRecordSyntax]:
        """By object identifier."""
        return {syntax.oid: syntax for syntax in (known_syntaxes()[name] for name in self.declared.records.syntaxes)}

    def code(self, condition: Condition) -> int:
        return self.declared.diagnostics.get(condition) or diagnostics.CODES[condition]
