"""Scan: walks the term lists, and counts each term by searching for it."""

import heapq
from collections.abc import Iterator, Sequence

from z3950d.budget import Budget
from z3950d.catalog.embedded.view import View
from z3950d.catalog.entry import keys_field, words_field
from z3950d.catalog.text import joined, words
from z3950d.query.tree import Browse, Match, ScanEntry, Structure, Unit
from z3950d.refusal import Condition, Refusal

_QUICK_TERMS = 64


class Scan:
    def __init__(self, views: Sequence[View], browse: Browse, budget: Budget) -> None:
        self._views, self._browse, self._budget = views, browse, budget
        members = [(view, *view.planner.members[browse.access_points]) for view in views]
        self._of_words = any(of_words for _, of_words, _ in members)
        points = [
            (view, name) for view, of_words, of_keys in members for name in (of_words if self._of_words else of_keys)
        ]
        have_headings = all(view.rules[name].has_headings for view, name in points)
        if self._of_words and browse.unit is Unit.FIELD and not have_headings:
            raise Refusal(Condition.TERM_LIST, f"{browse.label} has a list of words, and none of headings")
        self._of_headings = self._of_words and have_headings and browse.unit is not Unit.WORD
        self._counted = 0
        # A search for a word may look among keys too, and one for a key may read it anew.
        self._is_literal = self._of_words and not any(of_keys for _, _, of_keys in members)
        field = keys_field if self._of_headings or not self._of_words else words_field
        self._lists = [(view, name, field(name)) for view, name in points]

    def entries(self) -> tuple[list[ScanEntry], list[ScanEntry]]:
        return self._walk(self._browse.before, forwards=False)[::-1], self._walk(self._browse.after, forwards=True)

    def _list(self, view: View, name: str, field: str, wanted: int, forwards: bool) -> Iterator[tuple[str, str, str]]:
        if kind := view.rules[name].key:
            try:
                start = kind.of_term(self._browse.text) if not kind.single else kind.of_fragment(self._browse.text)
            except ValueError:
                start = kind.of_fragment(self._browse.text)
            start = kind.order(start) if kind.order else start
        else:
            start = " ".join(words(self._browse.text))
        start = start if self._browse.inclusive else start + "\x01"
        return view.generation.terms.walk(field, start, forwards, wanted)

    def _walk(self, wanted: int, forwards: bool) -> list[ScanEntry]:
        entries: list[ScanEntry] = []
        if wanted <= 0:
            return entries
        lists, last = [self._list(*each, wanted, forwards) for each in self._lists], None
        for _, term, display in lists[0] if len(lists) == 1 else heapq.merge(*lists, reverse=not forwards):
            if term == last:
                continue
            last = term
            self._counted += len(self._views)
            if self._counted > _QUICK_TERMS:
                self._budget.slow()
            if (count := self._frequency(term) if self._is_literal else None) is None:
                count = self._count(term)
            if count:
                entries.append(ScanEntry(joined(term) if self._of_words else term, display, count))
                if len(entries) == wanted:
                    break
        return entries

    def _frequency(self, term: str) -> int | None:
        """None where only a search can tell, as when one record might be counted in two lists."""
        found, text = 0, term + " " if self._of_headings else term
        for view, _, field in self._lists:
            if (count := view.frequency(field, text)) is None or (count and found):
                return None
            found += count
        return found

    def _count(self, term: str) -> int:
        complete = Unit.FIELD if self._of_headings else None
        match = Match(self._browse.access_points, term, Structure.PHRASE, complete=complete)
        try:
            steps = [(view, view.planner.plan(match)) for view in self._views]
        except Refusal:  # a record's damaged date, say, which no search can name
            return 0
        return sum(view.count(view.compile(step, self._budget), self._budget) for view, step in steps)
