"""Reads a Type-1 query as a profile declares, into the neutral query tree."""

from collections.abc import Callable

from z3950d.declaration import Dialect
from z3950d.interfaces import IResultSet
from z3950d.query import bib1, ccl, cql
from z3950d.query.rpn import Node, Operation, Prox, Rpn, SetName, Term, Type, walk
from z3950d.query.tree import And, AndNot, InSet, Match, Or, Proximity, Query
from z3950d.refusal import Condition, Refusal

_CONNECTIVES: dict[str, type[And | Or | AndNot]] = {"and": And, "or": Or, "and-not": AndNot}

CCL, Z3958, CQL = 2, 100, 104


def require_type(query_type: int, dialect: Dialect) -> None:
    if query_type not in dialect.declared.query_types:
        raise Refusal(Condition.QUERY_TYPE, query_type)


def parse_text(query_type: int, text: str, dialect: Dialect) -> Rpn:
    declared = dialect.declared
    if query_type == CQL:
        return cql.parse(text, declared.cql, declared.attributes.masking)
    return ccl.parse(text, declared.ccl, declared.attributes.masking, z3958=query_type == Z3958)


def translate(query: Rpn, dialect: Dialect, find_set: Callable[[str], IResultSet]) -> Query:
    limits = dialect.declared.limits
    operands = [node for node in walk(query.root) if not isinstance(node, Operation)]
    if len(operands) > limits.operands:
        raise Refusal(Condition.TOO_MANY_OPERATORS, limits.operands - 1)
    terms = [operand.text for operand in operands if isinstance(operand, Term)]
    if any(len(text) > limits.term_length for text in terms):
        raise Refusal(Condition.TERM_TOO_LONG, limits.term_length)
    if sum(len(text.split()) for text in terms) > limits.words:
        raise Refusal(Condition.TOO_MANY_WORDS, limits.words)
    return _Translation(query.attribute_set, dialect, find_set).node(query.root)


class _Translation:
    def __init__(self, attribute_set: str, dialect: Dialect, find_set: Callable[[str], IResultSet]) -> None:
        self._attribute_set = attribute_set
        self._dialect = dialect
        self._table = dialect.declared.attributes
        self._find_set = find_set

    def node(self, node: Node) -> Query:
        if isinstance(node, Term):
            return self._term(node)
        if isinstance(node, SetName):
            return InSet(self._find_set(node.name))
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

    def _term(self, term: Term) -> Match:
        sent = self._dialect.plugin.adjust(self._table.sent(term.attributes, self._attribute_set), term.text)
        use, label, values = self._table.resolve(sent)
        return Match(
            access_points=use.search,
            text=self._table.with_masks(term.text, values[Type.TRUNCATION]),
            structure=bib1.STRUCTURES[values[Type.STRUCTURE]],
            relation=bib1.RELATIONS[values[Type.RELATION]],
            truncation=bib1.TRUNCATIONS[values[Type.TRUNCATION]],
            first_in=bib1.POSITIONS[values[Type.POSITION]],
            complete=bib1.COMPLETENESS[values[Type.COMPLETENESS]],
            ranked=values[Type.RELATION] == bib1.RELEVANCE,
            label=label,
        )

    def _proximity(self, node: Operation, test: Prox) -> Proximity:
        settings = self._table.proximity
        if not settings.units:
            raise Refusal(Condition.OPERATOR, "prox")
        if test.private_unit or test.unit not in settings.units:
            raise Refusal(Condition.PROXIMITY_UNIT, test.unit)
        if test.relation not in settings.relations or test.relation not in bib1.COMPARISONS:
            raise Refusal(Condition.PROXIMITY_RELATION, test.relation)
        operands = self.node(node.left), self.node(node.right)
        return Proximity(
            operands,
            test.distance,
            bib1.COMPARISONS[test.relation],
            test.ordered,
            settings.units[test.unit],
            test.exclusion,
        )
