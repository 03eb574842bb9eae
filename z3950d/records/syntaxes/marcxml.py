"""MARCXML."""

import re

from z3950d.records.charsets import UTF8, declaring
from z3950d.records.model import Family, Field, Flavour, Record

NAMESPACE = "http://www.loc.gov/MARC21/slim"

_SPECIAL = re.compile('[&<>"\x00-\x1f\ufffe\uffff]')
_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\t": "&#9;", "\n": "&#10;", "\r": "&#13;"}


def escaped(text: str) -> str:
    """Text for an element or an attribute. A character that XML forbids becomes U+FFFD."""
    return _SPECIAL.sub(lambda match: _ESCAPES.get(match[0], "\ufffd"), text)


def element(name: str, content: str = "", /, **attributes: str) -> str:
    """An element around content that is XML already. Empty attributes are left out."""
    written = "".join(f' {key}="{escaped(value)}"' for key, value in attributes.items() if value)
    return f"<{name}{written}>{content}</{name}>" if content else f"<{name}{written}/>"


def _field(field: Field) -> str:
    tag = escaped(field.tag)
    if field.is_control:
        return f'  <controlfield tag="{tag}">{escaped(field.data)}</controlfield>\n'
    first, second = map(escaped, field.indicators)
    subfields = "".join(
        f'    <subfield code="{escaped(code)}">{escaped(text)}</subfield>\n' for code, text in field.subfields
    )
    return f'  <datafield tag="{tag}" ind1="{first}" ind2="{second}">\n{subfields}  </datafield>\n'


def as_marcxml(record: Record, flavour: Flavour) -> str:
    if flavour.family is Family.MARC21:
        record = declaring(record, flavour, UTF8)
    fields = "".join(map(_field, record.fields))
    return f'<record xmlns="{NAMESPACE}">\n  <leader>{escaped(record.leader)}</leader>\n{fields}</record>\n'
