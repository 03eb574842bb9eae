"""What is indexed for records, in a form that suits any back end."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from z3950d.catalog.keys import KeyKind
from z3950d.catalog.rules import AccessPoint, Rules
from z3950d.catalog.steps import BLANK
from z3950d.catalog.text import words
from z3950d.catalog.values import Reader, Value, readers_for, values_in
from z3950d.records.model import Field, Flavour, Record
from z3950d.records.selectors import addressable

#: A key is cut here. Terms are shorter, so a cut key still starts with any that it started with.
MAX_KEY = 12_000
#: Most fields recur from record to record, so the analysis of this many is remembered.
_REMEMBERED = 20_000


class Entry(NamedTuple):
    """Both tables are by access point."""

    #: The words of each field, joined by spaces.
    texts: dict[str, list[str]]
    #: Keys, and headings with and without their article. A heading ends in a space.
    keys: dict[str, list[str]]


@dataclass
class Terms:
    """What Scan lists, by access point."""

    words: defaultdict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    #: Keys and headings, each with its display form.
    keys: defaultdict[str, dict[str, str]] = field(default_factory=lambda: defaultdict(dict))


class _Analysis(NamedTuple):
    """What one field adds to an entry."""

    texts: list[tuple[str, str]]
    keys: list[tuple[str, str]]
    #: Candidates for the access points that take one value from a record, with their ranks.
    singles: list[tuple[str, int, str]]


class Analyser:
    def __init__(self, rules: Rules) -> None:
        self._rules = rules
        self._points: dict[str, AccessPoint] = {str(name): point for name, point in rules.access_points.items()}
        self._remembered: defaultdict[Flavour, dict[Field, _Analysis]] = defaultdict(dict)
        self._terms = Terms()

    def take_terms(self) -> Terms:
        """The terms of all the entries since the last call, less some that an earlier call gave."""
        terms, self._terms = self._terms, Terms()
        return terms

    def entry(self, record: Record, flavour: Flavour) -> Entry:
        readers, remembered = readers_for(self._rules, flavour, None), self._remembered[flavour]
        if len(remembered) > _REMEMBERED:
            remembered.clear()
        texts: dict[str, list[str]] = defaultdict(list)
        keys: dict[str, list[str]] = defaultdict(list)
        singles: dict[str, tuple[int, str]] = {}
        for each in addressable(record, flavour.family):
            if each.tag not in readers:
                continue
            if (analysis := remembered.get(each)) is None:
                analysis = remembered[each] = self._analyse(each, flavour, readers[each.tag])
            for name, text in analysis.texts:
                texts[name].append(text)
            for name, key in analysis.keys:
                keys[name].append(key)
            for name, rank, key in analysis.singles:
                if name not in singles or rank < singles[name][0]:
                    singles[name] = rank, key
        for name, (_, key) in singles.items():
            keys[name].append(key)
            self._terms.keys[name][key] = key
        return Entry(texts, keys)

    def _analyse(self, each: Field, flavour: Flavour, readers: list[Reader]) -> _Analysis:
        analysis = _Analysis([], [], [])
        analysed: dict[str, list[str]] = {}  # several access points often choose the same subfields
        for name, rank, selector in readers:
            if (selector.conditional and not selector.admits(each)) or not (parts := selector.parts(each)):
                continue
            point = self._points[name]
            for value in values_in(point, rank, flavour, each, parts):
                if point.key:
                    self._add_keys(analysis, name, point.key, value)
                    continue
                if (text := value.text) not in analysed:
                    analysed[text] = words(text)
                if found := analysed[text]:
                    self._add_words(analysis, name, point, value, found)
        return analysis

    def _add_words(self, analysis: _Analysis, name: str, point: AccessPoint, value: Value, found: list[str]) -> None:
        heading = " ".join(found)
        spaced = value.spaced and f" {BLANK} ".join(filter(None, (" ".join(words(part[1:])) for part in value.parts)))
        analysis.texts.append((name, spaced or heading))
        self._terms.words[name].update(found)
        if point.has_headings:
            analysis.keys.append((name, (heading + " ")[:MAX_KEY]))
            if skipped := value.article_words(len(found)):
                heading = " ".join(found[skipped:])
                analysis.keys.append((name, (heading + " ")[:MAX_KEY]))
            self._terms.keys[name][heading] = value.display(point.subdivisions)

    def _add_keys(self, analysis: _Analysis, name: str, kind: KeyKind, value: Value) -> None:
        for text in value.key_texts(kind):
            forms = kind.of_value(text)
            if kind.single:
                analysis.singles.extend((name, value.rank, form) for form in forms)
                continue
            for form in forms:
                analysis.keys.append((name, form[:MAX_KEY]))
            for form in forms if kind.several else forms[:1]:
                self._terms.keys[name][form] = text.strip()
