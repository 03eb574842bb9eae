"""Queries, their terms and their attributes."""

from z3950d.wire.notation import (
    ANY,
    BOOLEAN,
    EXTERNAL,
    INTEGER,
    NULL,
    OCTETS,
    OID,
    STRING,
    TIME,
    alternative,
    choice,
    complete,
    explicit,
    implicit,
    optional,
    required,
    sequence,
    sequence_of,
)
from z3950d.wire.schema.common import IntUnit, ResultSetId, StringOrNumeric

Term = choice(
    alternative("general", OCTETS, 45),
    alternative("numeric", INTEGER, 215),
    alternative("characterString", STRING, 216),
    alternative("oid", OID, 217),
    alternative("dateTime", TIME, 218),
    alternative("external", EXTERNAL, 219),
    alternative("integerAndUnit", IntUnit, 220),
    alternative("null", NULL, 221),
)

_ComplexValue = sequence(
    required("list", sequence_of(StringOrNumeric), 1), optional("semanticAction", sequence_of(INTEGER), 2)
)
_AttributeElement = sequence(
    optional("attributeSet", OID, 1),
    required("attributeType", INTEGER, 120),
    required(
        "attributeValue", choice(alternative("numeric", INTEGER, 121), alternative("complex", _ComplexValue, 224))
    ),
)
AttributeList = implicit(44, sequence_of(_AttributeElement))
AttributesPlusTerm = implicit(102, sequence(required("attributes", AttributeList), required("term", Term)))

_Operand = choice(
    alternative("attrTerm", AttributesPlusTerm),
    alternative("resultSet", ResultSetId),
    alternative("resultAttr", sequence(required("resultSet", ResultSetId), required("attributes", AttributeList)), 214),
)
_ProximityOperator = sequence(
    optional("exclusion", BOOLEAN, 1),
    required("distance", INTEGER, 2),
    required("ordered", BOOLEAN, 3),
    required("relationType", INTEGER, 4),
    required(
        "proximityUnitCode", explicit(5, choice(alternative("known", INTEGER, 1), alternative("private", INTEGER, 2)))
    ),
)
_Operator = choice(
    alternative("and", NULL, 0),
    alternative("or", NULL, 1),
    alternative("and-not", NULL, 2),
    alternative("prox", _ProximityOperator, 3),
)

_RpnRpnOp = implicit(1, sequence())
_RPNStructure = choice(alternative("op", explicit(0, _Operand)), alternative("rpnRpnOp", _RpnRpnOp))
complete(
    _RpnRpnOp,
    sequence(required("rpn1", _RPNStructure), required("rpn2", _RPNStructure), required("op", explicit(46, _Operator))),
)
_RPNQuery = sequence(required("attributeSet", OID), required("rpn", _RPNStructure))

Query = choice(
    alternative("type-0", explicit(0, ANY)),
    alternative("type-1", _RPNQuery, 1),
    alternative("type-2", explicit(2, OCTETS)),
    alternative("type-100", explicit(100, OCTETS)),
    alternative("type-101", _RPNQuery, 101),
    alternative("type-102", explicit(102, OCTETS)),
    alternative("type-104", EXTERNAL, 104),
)
