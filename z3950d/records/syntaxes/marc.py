"""MARC 21, UNIMARC and the other syntaxes of ISO 2709."""

from zope.interface import implementer

from z3950d.interfaces import IRecordSyntax
from z3950d.records import iso2709, mab
from z3950d.records.charsets import UTF8, declaring
from z3950d.records.model import Flavour
from z3950d.records.presentation import Presentation
from z3950d.refusal import Condition, Refusal
from z3950d.wire import oids


def native_syntax(presentation: Presentation) -> str:
    return presentation.national_syntax or presentation.flavour.family


def as_iso2709(presentation: Presentation) -> bytes:
    if presentation.is_as_stored:
        return presentation.hit.data
    record, charset = presentation.as_marc(presentation.element_set.system_fields), presentation.charset
    if charset is not UTF8:
        record = declaring(record, presentation.flavour, charset)
    if presentation.flavour is Flavour.MAB:
        return mab.serialize(record, charset.encode)
    try:
        return iso2709.serialize(record, charset.encode)
    except iso2709.TooLong as error:
        raise Refusal(Condition.RECORD_TOO_LONG, f"{error}; ask for XML") from None


@implementer(IRecordSyntax)
class MarcSyntax:
    structured = False

    def __init__(self, name: str) -> None:
        self.name = name
        self.oid = oids.ISO2709_SYNTAXES[name]

    def render(self, presentation: Presentation) -> bytes:
        if self.name not in (presentation.flavour.family, presentation.national_syntax):
            # The standard wants a suggested syntax as addinfo.
            raise Refusal(Condition.RECORD_NOT_IN_SYNTAX, oids.ISO2709_SYNTAXES[native_syntax(presentation)])
        return as_iso2709(presentation)
