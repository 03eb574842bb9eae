"""The OPAC and GRS-1 record syntaxes, and the two resource report formats."""

from z3950d.wire.notation import (
    BOOLEAN,
    EXTERNAL,
    INTEGER,
    NULL,
    OCTETS,
    STRING,
    Type,
    alternative,
    choice,
    complete,
    explicit,
    optional,
    required,
    sequence,
    sequence_of,
)
from z3950d.wire.schema.common import IntUnit, StringOrNumeric


def _strings(first: int, names: str) -> list[Type]:
    """A run of optional strings with consecutive tags."""
    return [optional(name, STRING, number) for number, name in enumerate(names.split(), first)]


_Volume = sequence(*_strings(1, "enumeration chronology enumAndChron"))
_CircRecord = sequence(
    required("availableNow", BOOLEAN, 1),
    *_strings(2, "availabilityDate availableThru restrictions itemId"),
    required("renewable", BOOLEAN, 6),
    required("onHold", BOOLEAN, 7),
    *_strings(8, "enumAndChron midspine temporaryLocation"),
)
_HoldingsAndCircData = sequence(
    *_strings(1, "typeOfRecord encodingLevel format receiptAcqStatus generalRetention completeness"),
    *_strings(7, "dateOfReport nucCode localLocation shelvingLocation callNumber shelvingData copyNumber"),
    *_strings(14, "publicNote reproductionNote termsUseRepro enumAndChron"),
    optional("volumes", sequence_of(_Volume), 18),
    optional("circulationData", sequence_of(_CircRecord), 19),
)
_HoldingsRecord = choice(
    alternative("marcHoldingsRecord", EXTERNAL, 1), alternative("holdingsAndCirc", _HoldingsAndCircData, 2)
)
OPACRecord = sequence(
    optional("bibliographicRecord", EXTERNAL, 1), optional("holdingsData", sequence_of(_HoldingsRecord), 2)
)

# GRS-1 and Explain are only ever sent, so their types have just the components that are filled.
GenericRecord = sequence_of(None)
_ElementData = choice(
    alternative("octets", OCTETS),
    alternative("numeric", INTEGER),
    alternative("string", STRING),
    alternative("elementEmpty", NULL, 3),
    # A tag makes a copy, so the recursion goes through a CHOICE of one, which adds no bytes.
    alternative("subtree", explicit(6, choice(alternative("elements", GenericRecord)))),
)
_TaggedElement = sequence(
    optional("tagType", INTEGER, 1),
    required("tagValue", explicit(2, StringOrNumeric)),
    required("content", explicit(4, _ElementData)),
)
complete(GenericRecord, sequence_of(_TaggedElement))

_Estimate1 = sequence(
    required("type", INTEGER, 1), required("value", INTEGER, 2), optional("currency-code", INTEGER, 3)
)
ResourceReport1 = sequence(required("estimates", sequence_of(_Estimate1), 1), required("message", STRING, 2))
_Estimate2 = sequence(required("type", explicit(1, StringOrNumeric)), required("value", IntUnit, 2))
ResourceReport2 = sequence(optional("estimates", sequence_of(_Estimate2), 1), optional("message", STRING, 2))
