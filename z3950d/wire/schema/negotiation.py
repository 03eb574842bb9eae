"""Character set and language negotiation, version 3."""

from z3950d.wire.notation import (
    ANY,
    BOOLEAN,
    EXTERNAL,
    NULL,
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

_Iso10646 = sequence(optional("collections", OID, 1), required("encodingLevel", OID, 2))
_PrivateCharacterSet = choice(
    alternative("viaOid", sequence_of(OID), 1),
    alternative("externallySpecified", EXTERNAL, 2),
    alternative("previouslyAgreedUpon", NULL, 3),
)
_character_sets = (
    alternative("iso2022", explicit(1, ANY)),  # never selected, so never looked into
    alternative("iso10646", _Iso10646, 2),
    alternative("private", explicit(3, _PrivateCharacterSet)),
)
_OriginProposal = sequence(
    optional("proposedCharSets", sequence_of(choice(*_character_sets)), 1),
    optional("proposedlanguages", sequence_of(STRING), 2),
    optional("recordsInSelectedCharSets", BOOLEAN, 3),
)
_TargetResponse = sequence(
    optional("selectedCharSets", explicit(1, choice(*_character_sets, alternative("none", NULL, 4)))),
    optional("selectedLanguage", STRING, 2),
    optional("recordsInSelectedCharSets", BOOLEAN, 3),
)
Negotiation = choice(alternative("proposal", _OriginProposal, 1), alternative("response", _TargetResponse, 2))
