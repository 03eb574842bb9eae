"""A database at one moment, and the carrying out of steps against it."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import tantivy
from tantivy import Occur

from z3950d.budget import Budget
from z3950d.catalog import sorting
from z3950d.catalog.database import Database
from z3950d.catalog.embedded import ranges
from z3950d.catalog.embedded.generation import EVERY, ID, Generation
from z3950d.catalog.embedded.offering import Offering
from z3950d.catalog.embedded.state import IndexState
from z3950d.catalog.embedded.store import DatabaseRow, Store
from z3950d.catalog.entry import keys_field, order_field, words_field
from z3950d.catalog.patterns import Form, Pattern
from z3950d.catalog.planner import Planner
from z3950d.catalog.steps import All, Checked, Key, Range, Some, Step, Words
from z3950d.catalog.values import Value, tags_for, values_of
from z3950d.query.tree import SortKey
from z3950d.records.model import Flavour
from z3950d.refusal import Condition, Refusal

#: A query is quick while its terms times the records of the database stay under this.
_QUICK_WORK = 2_000_000
_QUICK_TERMS = 32
_QUICK_PREFIX = 3
#: Tantivy recurses through a query on the C stack, so a deeper part is first reduced to its ids.
_MAX_DEPTH = 40
#: The same for a query that has grown from result set to result set.
_MAX_INHERITED_TERMS = 256
_BATCH = 256
_MAX_ENDINGS = 5_000
#: Estimates of the memory that Tantivy keeps for a term, an id, and each character of a regular expression.
_TERM_BYTES, _ID_BYTES, _STATE_BYTES = 256, 64, 8_192


class Compiled(NamedTuple):
    query: tantivy.Query
    terms: int = 1
    depth: int = 0
    #: False if it expands terms without a useful bound.
    simple: bool = True
    #: About how many bytes it holds.
    size: int = _TERM_BYTES
    #: The field and the text, if it looks for just one term.
    term: tuple[str, str] | None = None


class View:
    """Holds one Tantivy searcher, which later commits do not change."""

    def __init__(self, store: Store, row: DatabaseRow, state: IndexState, generation: Generation) -> None:
        self.uid = row.uid
        self.state = state
        self.generation = generation
        self.rules = generation.rules
        self.offering = Offering(store, row.id, row.name, self.rules)
        generation.index.reload()
        self._searcher = generation.index.searcher()
        self._schema = generation.schema
        flavours = frozenset(map(Flavour, state.flavours))
        # Any access point finds nothing, truly, in a database with no records.
        reach = self.rules.reach(flavours or Flavour)
        self.planner = Planner(self.rules, reach)
        self.database = Database(row.name, True, self._searcher.num_docs, flavours, frozenset(reach))
        self._quick_terms = min(_QUICK_TERMS, _QUICK_WORK // max(1, self.database.size))
        # Tantivy counts a replaced or deleted record under its terms until a merge.
        self._has_deletions = self._searcher.doc_freq(EVERY, True) != self.database.size

    def frequency(self, field: str, text: str) -> int | None:
        """The number of records with a term, where that can be had without a search."""
        count = self._searcher.doc_freq(field, text)
        return None if count and self._has_deletions else count

    def top(
        self, compiled: Compiled, limit: int, offset: int, ranked: bool, budget: Budget
    ) -> tuple[int, list[int], list[float]]:
        """The count, and a window of ids in load order or by rank. If by rank, with their scores."""
        if not compiled.simple or compiled.terms > self._quick_terms or limit + offset > 2_000:
            budget.slow()
        try:
            if ranked:
                result = self._searcher.search(compiled.query, limit, offset=offset)
            else:
                result = self._searcher.search(
                    compiled.query, limit, order_by_field=ID, offset=offset, order=tantivy.Order.Asc
                )
        except ValueError as error:
            if "max expansions" in str(error) or "size limit" in str(error):
                raise _too_wide() from None
            raise
        hits, count = result.hits, result.count  # type: ignore[attr-defined]
        if not ranked:
            return count, [id_ for id_, _ in hits], []
        ids = self._searcher.fast_field_values(ID, [address for _, address in hits])
        return count, [int(id_ or 0) for id_ in ids], [score for score, _ in hits]

    def count(self, compiled: Compiled, budget: Budget) -> int:
        return self.top(compiled, 1, 0, False, budget)[0]

    def ids(self, compiled: Compiled, budget: Budget) -> list[int]:
        """Every id that the query finds, in load order."""
        budget.slow()
        count, ids, _ = self.top(compiled, 1_000, 0, False, budget)
        return ids if count == len(ids) else self.top(compiled, count, 0, False, budget)[1]

    def values(
        self, ids: Sequence[int], points: tuple[str, ...], budget: Budget
    ) -> Iterator[tuple[int, dict[str, list[Value]]]]:
        """The values of some access points in each record. A record since deleted has none."""
        for start in range(0, len(ids), _BATCH):
            batch = ids[start : start + _BATCH]
            rows = self.offering.store.get(batch)
            for id_ in batch:
                budget.slow()
                row = rows.get(id_) if points else None
                record = row and self.offering.searchable(row, tags_for(self.rules, row.flavour, points))
                yield id_, values_of(record, row.flavour, self.rules, points) if row and record else {}

    def filing(self, ids: Sequence[int], key: SortKey, budget: Budget) -> list[str | None]:
        """What each record files by. None for one that files last."""
        of_words, of_keys = self.planner.members[key.access_points.get(self.database.name, ())]
        members = (*of_words, *of_keys)
        if members and sorting.is_presorted(members, self.rules, key):
            forms = sorting.best_of([self.generation.terms.filing(name, ids) for name in members])
        else:
            forms = [
                sorting.filing_value(each, members, self.rules, key) for _, each in self.values(ids, members, budget)
            ]
        if None in forms and (stand_in := sorting.stand_in(members, self.rules, key)) is not None:
            return [stand_in if form is None else form for form in forms]
        return forms

    def of_ids(self, ids: Sequence[int]) -> Compiled:
        return Compiled(
            tantivy.Query.term_set_query(self._schema, ID, ids), simple=len(ids) <= 1_000, size=_ID_BYTES * len(ids)
        )

    def inherited(self, compiled: Compiled, source: "View", budget: Budget) -> Compiled:
        """A query that finds here just what an earlier one found in its own view."""
        if source is self and compiled.terms <= _MAX_INHERITED_TERMS:
            return compiled
        return self.of_ids(source.ids(compiled, budget))

    def compile(self, step: Step, budget: Budget) -> Compiled:
        if isinstance(step, Words):
            if len(step.words) > 1:
                return self._phrase(step, budget)
            field, pattern = words_field(step.point), step.words[0][1]
            by_ending = pattern.form is Form.REGEX and self._by_ending(field, pattern, budget)
            return by_ending or self._term(field, pattern, budget)
        if isinstance(step, Key):
            return self._term(keys_field(step.point), step.pattern, budget)
        if isinstance(step, All):
            return self._all(step, budget)
        if isinstance(step, Some):
            return self.combined([(Occur.Should, self.compile(each, budget)) for each in step.steps], budget)
        if isinstance(step, Range):
            return self._range(step, budget)
        if isinstance(step, Checked):
            return self._checked(step, [], budget)
        return step.result_set.query_in(self, budget)  # type: ignore[attr-defined, no-any-return]

    def combined(self, clauses: Sequence[tuple[Occur, Compiled]], budget: Budget) -> Compiled:
        if len(clauses) == 1:
            return clauses[0][1]
        if not clauses:
            return Compiled(tantivy.Query.empty_query())
        queries, terms, depth, simple, size = [], 0, 0, True, 0
        for occur, each in clauses:
            queries.append((occur, each.query))
            terms, depth, size = terms + each.terms, max(depth, each.depth), size + each.size
            simple &= each.simple
        whole = Compiled(tantivy.Query.boolean_query(queries), terms, depth + 1, simple, size)
        return whole if whole.depth < _MAX_DEPTH else self.of_ids(self.ids(whole, budget))

    def _all(self, step: All, budget: Budget) -> Compiled:
        """Steps that must read records go last, and read only what the others leave."""
        wanted = [(Occur.Must, each) for each in step.steps] + [(Occur.MustNot, each) for each in step.without]
        clauses = [(occur, self.compile(each, budget)) for occur, each in wanted if not isinstance(each, Checked)]
        for occur, each in wanted:
            if isinstance(each, Checked):
                clauses.append((occur, self._checked(each, clauses, budget)))
        return self.combined(clauses, budget)

    def _checked(self, step: Checked, within: list[tuple[Occur, Compiled]], budget: Budget) -> Compiled:
        budget.slow()
        candidates = self.compile(step.candidates, budget)
        ids = self.ids(self.combined([*within, (Occur.Must, candidates)], budget), budget)
        passed = [
            id_
            for id_, values in self.values(ids, (step.point,), budget)
            if any(map(step.test, values.get(step.point, ())))
        ]
        # The candidates' query stays, to give the scores.
        return self.combined([(Occur.Must, self.of_ids(passed)), (Occur.Must, candidates)], budget)

    def _term(self, field: str, pattern: Pattern, budget: Budget) -> Compiled:
        if pattern.form is Form.LITERAL:
            query = tantivy.Query.term_query(self._schema, field, pattern.text, "freq")
            return Compiled(query, term=(field, pattern.text))
        if pattern.form is Form.REGEX:
            return self._regex(field, pattern.text, budget)
        # With no errors allowed, the fuzzy query is a prefix query that is quicker than a regex.
        prefix = pattern.form is Form.PREFIX
        query = tantivy.Query.fuzzy_term_query(self._schema, field, pattern.text, 0 if prefix else 1, False, prefix)
        return Compiled(query, simple=prefix and _QUICK_PREFIX <= len(pattern.text) <= 200)

    def _by_ending(self, field: str, pattern: Pattern, budget: Budget) -> Compiled | None:
        """Left truncation as the list of the words that it stands for. A regular expression reads every word."""
        suffix = pattern.text.removeprefix(".*")
        if suffix == pattern.text or not suffix.isalnum():
            return None
        budget.slow()
        found = self.generation.terms.ending_in(suffix, _MAX_ENDINGS)
        if len(found) == _MAX_ENDINGS:
            return None
        query = tantivy.Query.term_set_query(self._schema, field, found)
        return Compiled(query, simple=False, size=_TERM_BYTES + _ID_BYTES * len(found))

    def _regex(self, field: str, expression: str, budget: Budget) -> Compiled:
        budget.slow()
        try:
            return Compiled(
                tantivy.Query.regex_query(self._schema, field, expression),
                simple=False,
                size=_STATE_BYTES * min(len(expression), 1_000),
            )
        except ValueError:
            raise _too_wide() from None

    def _phrase(self, step: Words, budget: Budget) -> Compiled:
        field = words_field(step.point)
        if all(pattern.form is Form.LITERAL for _, pattern in step.words):
            query = tantivy.Query.phrase_query(self._schema, field, [(at, pattern.text) for at, pattern in step.words])
            return Compiled(query, len(step.words))
        # Not phrase_prefix_query, which drops matches in silence when a prefix has many expansions.
        budget.slow()
        query = tantivy.Query.regex_phrase_query(
            self._schema, field, [(at, pattern.expression) for at, pattern in step.words]
        )
        return Compiled(query, len(step.words), simple=False)

    def _range(self, step: Range, budget: Budget) -> Compiled:
        kind = self.rules[step.point].key
        field = order_field(step.point) if kind and kind.order else keys_field(step.point)
        assert step.high is None or not step.low, "a relation bounds one side only"
        return self._regex(field, ranges.at_least(step.low) if step.high is None else ranges.below(step.high), budget)


def _too_wide() -> Refusal:
    return Refusal(Condition.TOO_MANY_EXPANSIONS, "a term stands for too many words, or its pattern is too intricate")
