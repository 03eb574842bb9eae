"""Scan: walks the term lists, and counts each term by searching for it."""

import heapq
from collections.abc import Iterator, Sequence
from itertools import groupby, islice

from z3950d.budget import Budget
from z3950d.catalog.embedded.generation import keys_field, words_field
from z3950d.catalog.embedded.terms import Listed
from z3950d.catalog.embedded.view import View
from z3950d.catalog.text import joined, words
from z3950d.query.tree import Browse, Match, ScanEntry, Structure, Unit
from z3950d.refusal import Condition, Refusal

_QUICK_TERMS = 64


class Scan:
    def __init__(self, views: Sequence[View], browse: Browse, budget: Budget) -> None:
        self._views, self._browse, self._budget = views, browse, budget
        members = [(view, *view.planner.members(browse.access_points)) for view in views]
        self._of_words = any(of_words for _, of_words, _ in members)
        self._points = [
            (view, name) for view, of_words, of_keys in members for name in (of_words if self._of_words else of_keys)
        ]
        have_headings = all(view.rules[name].has_headings for view, name in self._points)
        if self._of_words and browse.unit is Unit.FIELD and not have_headings:
            raise Refusal(Condition.TERM_LIST, f"{browse.label} has a list of words, and none of headings")
        self._of_headings = self._of_words and have_headings and browse.unit is not Unit.WORD
        self._counted = 0

    def entries(self) -> tuple[list[ScanEntry], list[ScanEntry]]:
        before = list(islice(self._walk(forwards=False), self._browse.before))
        return before[::-1], list(islice(self._walk(forwards=True), self._browse.after))

    def _list(self, view: View, name: str, forwards: bool) -> Iterator[Listed]:
        if kind := view.rules[name].key:
            try:
                start = kind.of_term(self._browse.text) if not kind.single else kind.of_fragment(self._browse.text)
            except ValueError:
                start = kind.of_fragment(self._browse.text)
            start = kind.order(start) if kind.order else start
        else:
            start = " ".join(words(self._browse.text))
        field = keys_field(name) if kind or self._of_headings else words_field(name)
        return view.generation.terms.walk(field, start if self._browse.inclusive else start + "\x01", forwards)

    def _walk(self, forwards: bool) -> Iterator[ScanEntry]:
        merged = heapq.merge(*(self._list(view, name, forwards) for view, name in self._points), reverse=not forwards)
        for term, same in groupby(merged, key=lambda listed: listed.term):
            display = next(same).display
            if count := self._count(term):
                yield ScanEntry(joined(term) if self._of_words else term, display, count)

    def _count(self, term: str) -> int:
        self._counted += len(self._views)
        if self._counted > _QUICK_TERMS:
            self._budget.slow()
        complete = Unit.FIELD if self._of_headings else None
        match = Match(self._browse.access_points, term, Structure.PHRASE, complete=complete)
        try:
            steps = [(view, view.planner.plan(match)) for view in self._views]
        except Refusal:  # a record's damaged date, say, which no search can name
            return 0
        return sum(view.count(view.compile(step, self._budget), self._budget) for view, step in steps)
