"""Puts records in order by their access points."""

import re
import unicodedata
from collections.abc import Sequence

from z3950d.catalog.rules import AccessPoint, Rules
from z3950d.catalog.text import words
from z3950d.catalog.values import Value
from z3950d.query.tree import SortKey
from z3950d.refusal import Condition, Refusal


def _with_case(text: str) -> str:
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(re.findall(r"\w+", plain))


def _filing_form(point: AccessPoint, values: list[Value], case_sensitive: bool) -> tuple[int, str] | None:
    for value in sorted(values, key=lambda value: value.rank):
        if point.key:
            for keys in filter(None, map(point.key.of_value, value.key_texts(point.key))):
                return value.rank, point.key.order(keys[0]) if point.key.order else keys[0]
        elif found := words(value.text):
            skipped = value.article_words(len(found))
            if not case_sensitive:
                return value.rank, " ".join(found[skipped:])
            return value.rank, _with_case(value.text).removeprefix(_with_case(value.article) if skipped else "").strip()
    return None


def sort_value(values: dict[str, list[Value]], members: Sequence[str], rules: Rules, key: SortKey) -> str | None:
    """What a record files by: the value of the earliest selector, in any of the access points."""
    forms = [form for name in members if (form := _filing_form(rules[name], values.get(name, []), key.case_sensitive))]
    if forms:
        return min(forms, key=lambda form: form[0])[1]
    if key.missing_aborts:
        raise Refusal(Condition.SORT_VALUE_MISSING, f"a record has no value for {key.label}")
    if key.missing is None or not members:
        return key.missing
    if kind := rules[members[0]].key:
        stand_in = kind.of_fragment(key.missing)
        return kind.order(stand_in) if kind.order else stand_in
    return _with_case(key.missing) if key.case_sensitive else " ".join(words(key.missing))


def ordered(rows: Sequence[Sequence[str | None]], keys: Sequence[SortKey]) -> list[int]:
    """The positions of the rows in sorted order. Each row holds a record's value for every key."""
    order = list(range(len(rows)))
    for column, key in reversed(list(enumerate(keys))):
        present = [at for at in order if rows[at][column] is not None]
        present.sort(key=[row[column] or "" for row in rows].__getitem__, reverse=key.descending)
        order = present + [at for at in order if rows[at][column] is None]
    return order
