"""The PDUs that open, supervise and end a Z-association: Init, Close, access and resource control."""

from z3950d.wire.notation import (
    BOOLEAN,
    EXTERNAL,
    INTEGER,
    NULL,
    OCTETS,
    OID,
    STRING,
    VISIBLE,
    alternative,
    bits,
    choice,
    explicit,
    extensible,
    optional,
    required,
    sequence,
)
from z3950d.wire.schema.common import DiagRec, ReferenceId, other_info, reference_id

VERSIONS = {"version-1": 0, "version-2": 1, "version-3": 2}
OPTIONS = {
    "search": 0,
    "present": 1,
    "delSet": 2,
    "resourceReport": 3,
    "triggerResourceCtrl": 4,
    "resourceCtrl": 5,
    "accessCtrl": 6,
    "scan": 7,
    "sort": 8,
    "extendedServices": 10,
    "level-1Segmentation": 11,
    "level-2Segmentation": 12,
    "concurrentOperations": 13,
    "namedResultSets": 14,
    "encapsulation": 15,
    "resultCount": 16,
    "negotiationModel": 17,
    "duplicateDetection": 18,
    "queryType104": 19,
}

_IdAuthentication = choice(
    alternative("open", VISIBLE),
    alternative(
        "idPass",
        sequence(optional("groupId", STRING, 0), optional("userId", STRING, 1), optional("password", STRING, 2)),
    ),
    alternative("anonymous", NULL),
    alternative("other", EXTERNAL),
)
_negotiated = (
    reference_id,
    required("protocolVersion", bits(VERSIONS), 3),
    required("options", bits(OPTIONS), 4),
    required("preferredMessageSize", INTEGER, 5),
    required("exceptionalRecordSize", INTEGER, 6),
)
_identified = (
    optional("implementationId", STRING, 110),
    optional("implementationName", STRING, 111),
    optional("implementationVersion", STRING, 112),
    optional("userInformationField", explicit(11, EXTERNAL)),
    other_info,
)
InitializeRequest = extensible(*_negotiated, optional("idAuthentication", explicit(7, _IdAuthentication)), *_identified)
InitializeResponse = extensible(*_negotiated, required("result", BOOLEAN, 12), *_identified)

Close = sequence(
    reference_id,
    required("closeReason", INTEGER, 211),
    optional("diagnosticInformation", STRING, 3),
    optional("resourceReportFormat", OID, 4),
    optional("resourceReport", explicit(5, EXTERNAL)),
    other_info,
)

_externally_defined = alternative("externallyDefined", explicit(0, EXTERNAL))
AccessControlRequest = sequence(
    reference_id,
    required("securityChallenge", choice(alternative("simpleForm", OCTETS, 37), _externally_defined)),
    other_info,
)
AccessControlResponse = sequence(
    reference_id,
    optional("securityChallengeResponse", choice(alternative("simpleForm", OCTETS, 38), _externally_defined)),
    optional("diagnostic", explicit(223, DiagRec)),
    other_info,
)

ResourceControlRequest = sequence(
    reference_id,
    optional("suspendedFlag", BOOLEAN, 39),
    optional("resourceReport", explicit(40, EXTERNAL)),
    optional("partialResultsAvailable", INTEGER, 41),
    required("responseRequired", BOOLEAN, 42),
    optional("triggeredRequestFlag", BOOLEAN, 43),
    other_info,
)
ResourceControlResponse = sequence(
    reference_id, required("continueFlag", BOOLEAN, 44), optional("resultSetWanted", BOOLEAN, 45), other_info
)
TriggerResourceControlRequest = sequence(
    reference_id,
    required("requestedAction", INTEGER, 46),
    optional("prefResourceReportFormat", OID, 47),
    optional("resultSetWanted", BOOLEAN, 48),
    other_info,
)
ResourceReportRequest = sequence(
    reference_id, optional("opId", ReferenceId, 210), optional("prefResourceReportFormat", OID, 49), other_info
)
ResourceReportResponse = sequence(
    reference_id,
    required("resourceReportStatus", INTEGER, 50),
    optional("resourceReport", explicit(51, EXTERNAL)),
    other_info,
)
