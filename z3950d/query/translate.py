"""Reads a Type-1 query as a profile declares, into the neutral query tree."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from z3950d.catalog.database import Database
from z3950d.declaration import Dialect
from z3950d.interfaces import IResultSet
from z3950d.query import bib1, ccl, cql
from z3950d.query.rpn import Node, Operation, Prox, Rpn, SetName, Term, Type, walk
from z3950d.query.tree import ANY_RUN, And, AndNot, InSet, Match, Or, Proximity, Query, Truncation, Unit, leaves
from z3950d.refusal import Condition, Refusal

_CONNECTIVES: dict[str, type[And | Or | AndNot]] = {"and": And, "or": Or, "and-not": AndNot}

_WORDS = 2

CCL, Z3958, CQL = 2, 100, 104


def require_type(query_type: int, dialect: Dialect) -> None:
    if query_type not in dialect.declared.query_types:
        raise Refusal(Condition.QUERY_TYPE, query_type)


def parse_text(query_type: int, text: str, dialect: Dialect) -> Rpn:
    declared = dialect.declared
    if query_type == CQL:
        return cql.parse(text, declared.cql, declared.attributes.masking)
    return ccl.parse(text, declared.ccl, declared.attributes.masking, z3958=query_type == Z3958)


def translate(
    query: Rpn, dialect: Dialect, find_set: Callable[[str], IResultSet], databases: Sequence[Database] = ()
) -> Query:
    limits = dialect.declared.limits
    operands = [node for node in walk(query.root) if not isinstance(node, Operation)]
    if len(operands) > limits.operands:
        raise Refusal(Condition.TOO_MANY_OPERATORS, limits.operands - 1)
    if len(operands) > limits.nesting and _depth(query.root) > limits.nesting:
        raise Refusal(Condition.TOO_MANY_OPERATORS, f"nested deeper than {limits.nesting}")
    terms = [operand.text for operand in operands if isinstance(operand, Term)]
    if any(len(text) > limits.term_length for text in terms):
        raise Refusal(Condition.TERM_TOO_LONG, limits.term_length)
    if sum(len(text.split()) for text in terms) > limits.words:
        raise Refusal(Condition.TOO_MANY_WORDS, limits.words)
    tree = _Translation(query, dialect, find_set, databases).node(query.root)
    expanding = (each for each in leaves(tree) if isinstance(each, Match) and each.truncation is not Truncation.NONE)
    if sum(len(match.text.split()) for match in expanding) > limits.expansions:
        raise Refusal(Condition.TOO_MANY_EXPANSIONS, limits.expansions)
    return tree


def _depth(root: Node) -> int:
    """How many operators lie above the deepest operand."""
    depth, level = 0, [root]
    while level := [side for node in level if isinstance(node, Operation) for side in (node.left, node.right)]:
        depth += 1
    return depth


class _Translation:
    def __init__(
        self, query: Rpn, dialect: Dialect, find_set: Callable[[str], IResultSet], databases: Sequence[Database]
    ) -> None:
        self._query = query
        self._databases = databases
        self._dialect = dialect
        self._table = dialect.declared.attributes
        self._find_set = find_set

    def node(self, node: Node) -> Query:
        if isinstance(node, Term):
            return self._term(node)
        if isinstance(node, SetName):
            return InSet(self._find_set(node.name), node.name)
        if isinstance(node.operator, Prox):
            return self._proximity(node, node.operator)
        # A chain of one operator becomes one node. AND-NOT chains only to the left.
        operands: list[Query] = []
        waiting = [node.right, node.left]
        while waiting:
            each = waiting.pop()
            if (
                isinstance(each, Operation)
                and each.operator == node.operator
                and not (operands and node.operator == "and-not")
            ):
                waiting += each.right, each.left
            else:
                operands.append(self.node(each))
        return _CONNECTIVES[node.operator](tuple(operands))

    def _term(self, term: Term) -> Query:
        table = self._table
        sent = self._dialect.plugin.adjust(table.sent(term.attributes, self._query.attribute_set), term.text)
        use, label, values = table.resolve(sent)
        use.check_kinds(self._databases, label)
        relation, structure = values[Type.RELATION], values[Type.STRUCTURE]
        of_headings = any(each.within(values) for each in table.headings_when)
        points = use.registers.get(structure) or (use.headings if of_headings else ()) or use.search
        match = Match(
            access_points=table.expand(points),
            text=ANY_RUN if relation == bib1.ALWAYS_MATCHES else table.with_masks(term.text, values[Type.TRUNCATION]),
            structure=table.structures.get(structure) or bib1.STRUCTURES[structure],
            relation=bib1.RELATIONS[relation],
            truncation=bib1.TRUNCATIONS[values[Type.TRUNCATION]],
            first_in=bib1.POSITIONS[values[Type.POSITION]],
            complete=bib1.COMPLETENESS[values[Type.COMPLETENESS]],
            ranked=relation == bib1.RELEVANCE or structure in table.ranked,
            truncates_each=table.truncate_each_word,
            must_reach=use.without_fields == "refusal",
            label=label,
        )
        if not any(name in table.indexes for name in points):
            return match
        # Each of the profile's own indexes answers the whole term by itself.
        alone = match.must_reach and len(points) == 1
        matches = tuple(
            replace(match, access_points=table.expand([name]), index=name, must_reach=alone) for name in points
        )
        return matches[0] if len(matches) == 1 else Or(matches)

    def _proximity(self, node: Operation, test: Prox) -> Proximity:
        settings = self._table.proximity
        units = {_WORDS: Unit.WORD, **settings.units} if self._query.from_ccl else settings.units
        if not settings.units:
            raise Refusal(Condition.OPERATOR, "prox")
        if test.private_unit or test.unit not in units:
            raise Refusal(Condition.PROXIMITY_UNIT, test.unit)
        if test.relation not in settings.relations or test.relation not in bib1.COMPARISONS:
            raise Refusal(Condition.PROXIMITY_RELATION, test.relation)
        if settings.terms_only and any(isinstance(each, Operation) for each in (node.left, node.right)):
            raise Refusal(Condition.PROXIMITY_OPERANDS, "the operands must be terms")
        operands = self.node(node.left), self.node(node.right)
        return Proximity(
            operands,
            test.distance,
            bib1.COMPARISONS[test.relation],
            test.ordered,
            units[test.unit],
            test.exclusion,
        )
