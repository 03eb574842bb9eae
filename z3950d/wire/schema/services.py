"""The PDUs of Delete, Scan, Sort and Extended Services."""

from z3950d.wire.notation import (
    EXTERNAL,
    INTEGER,
    NULL,
    OCTETS,
    OID,
    STRING,
    alternative,
    choice,
    explicit,
    optional,
    required,
    sequence,
    sequence_of,
)
from z3950d.wire.schema.common import (
    DatabaseName,
    DiagRec,
    ElementSetName,
    IntUnit,
    OtherInformation,
    ResultSetId,
    Specification,
    other_info,
    reference_id,
)
from z3950d.wire.schema.query import AttributeList, AttributesPlusTerm, Term

DeleteResultSetRequest = sequence(
    reference_id,
    required("deleteFunction", INTEGER, 32),
    optional("resultSetList", sequence_of(ResultSetId)),
    other_info,
)
_ListStatuses = sequence_of(sequence(required("id", ResultSetId), required("status", INTEGER, 33)))
DeleteResultSetResponse = sequence(
    reference_id,
    required("deleteOperationStatus", INTEGER, 0),
    optional("deleteListStatuses", _ListStatuses, 1),
    optional("numberNotDeleted", INTEGER, 34),
    optional("bulkStatuses", _ListStatuses, 35),
    optional("deleteMessage", STRING, 36),
    other_info,
)

ScanRequest = sequence(
    reference_id,
    required("databaseNames", sequence_of(DatabaseName), 3),
    optional("attributeSet", OID),
    required("termListAndStartPoint", AttributesPlusTerm),
    optional("stepSize", INTEGER, 5),
    required("numberOfTermsRequested", INTEGER, 6),
    optional("preferredPositionInResponse", INTEGER, 7),
    other_info,
)
_InDatabase = sequence(
    required("db", DatabaseName), optional("num", INTEGER, 1), optional("otherDbInfo", OtherInformation)
)
_Occurrences = sequence(
    required("attributes", explicit(1, AttributeList)),
    optional(
        "occurrences",
        choice(alternative("global", explicit(2, INTEGER)), alternative("byDatabase", sequence_of(_InDatabase), 3)),
    ),
    optional("otherOccurInfo", OtherInformation),
)
_TermInfo = sequence(
    required("term", Term),
    optional("displayTerm", STRING, 0),
    optional("suggestedAttributes", AttributeList),
    optional("alternativeTerm", sequence_of(AttributesPlusTerm), 4),
    optional("globalOccurrences", INTEGER, 2),
    optional("byAttributes", sequence_of(_Occurrences), 3),
    optional("otherTermInfo", OtherInformation),
)
_Entry = choice(alternative("termInfo", _TermInfo, 1), alternative("surrogateDiagnostic", explicit(2, DiagRec)))
_ListEntries = sequence(
    optional("entries", sequence_of(_Entry), 1), optional("nonsurrogateDiagnostics", sequence_of(DiagRec), 2)
)
ScanResponse = sequence(
    reference_id,
    optional("stepSize", INTEGER, 3),
    required("scanStatus", INTEGER, 4),
    required("numberOfEntriesReturned", INTEGER, 5),
    optional("positionOfTerm", INTEGER, 6),
    optional("entries", _ListEntries, 7),
    optional("attributeSet", OID, 8),
    other_info,
)

_SortKey = choice(
    alternative("sortfield", STRING, 0),
    alternative("elementSpec", Specification, 1),
    alternative("sortAttributes", sequence(required("id", OID), required("list", AttributeList)), 2),
)
_SortElement = choice(
    alternative("generic", explicit(1, _SortKey)),
    alternative(
        "databaseSpecific",
        sequence_of(sequence(required("databaseName", DatabaseName), required("dbSort", _SortKey))),
        2,
    ),
)
_MissingValueAction = choice(
    alternative("abort", NULL, 1), alternative("null", NULL, 2), alternative("missingValueData", OCTETS, 3)
)
_SortKeySpec = sequence(
    required("sortElement", _SortElement),
    required("sortRelation", INTEGER, 1),
    required("caseSensitivity", INTEGER, 2),
    optional("missingValueAction", explicit(3, _MissingValueAction)),
)
SortRequest = sequence(
    reference_id,
    required("inputResultSetNames", sequence_of(STRING), 3),
    required("sortedResultSetName", STRING, 4),
    required("sortSequence", sequence_of(_SortKeySpec), 5),
    other_info,
)
SortResponse = sequence(
    reference_id,
    required("sortStatus", INTEGER, 3),
    optional("resultSetStatus", INTEGER, 4),
    optional("diagnostics", sequence_of(DiagRec), 5),
    optional("resultCount", INTEGER, 6),
    other_info,
)

Permissions = sequence_of(
    sequence(optional("userId", STRING, 1), required("allowableFunctions", sequence_of(INTEGER), 2))
)
ExtendedServicesRequest = sequence(
    reference_id,
    required("function", INTEGER, 3),
    required("packageType", OID, 4),
    optional("packageName", STRING, 5),
    optional("userId", STRING, 6),
    optional("retentionTime", IntUnit, 7),
    optional("permissions", Permissions, 8),
    optional("description", STRING, 9),
    optional("taskSpecificParameters", EXTERNAL, 10),
    required("waitAction", INTEGER, 11),
    optional("elements", ElementSetName),
    other_info,
)
ExtendedServicesResponse = sequence(
    reference_id,
    required("operationStatus", INTEGER, 3),
    optional("diagnostics", sequence_of(DiagRec), 4),
    optional("taskPackage", EXTERNAL, 5),
    other_info,
)
