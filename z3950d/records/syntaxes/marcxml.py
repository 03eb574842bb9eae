"""MARCXML."""

import re

from z3950d.records.charsets import UTF8, declaring
from z3950d.records.model import DELIMITER, Family, Field, Flavour, Record

NAMESPACE = "http://www.loc.gov/MARC21/slim"

_SPECIAL = re.compile('[&<>"\x00-\x1f\ufffe\uffff]')
#: Indicators and subfields in which nothing needs escaping, as in most fields.
_PLAIN_FIELD = re.compile('[ 0-9a-z]{2}(?:\x1f[0-9a-z][^&<>"\x00-\x1f\ufffe\uffff]*+)++')
_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\t": "&#9;", "\n": "&#10;", "\r": "&#13;"}


def escaped(text: str) -> str:
    """Text for an element or an attribute. A character that XML forbids becomes U+FFFD."""
    return _SPECIAL.sub(lambda match: _ESCAPES.get(match[0], "\ufffd"), text)


def element(name: str, content: str = "", /, **attributes: str) -> str:
    """An element around content that is XML already. Empty attributes are left out."""
    written = "".join(f' {key}="{escaped(value)}"' for key, value in attributes.items() if value)
    return f"<{name}{written}>{content}</{name}>" if content else f"<{name}{written}/>"


def _field(field: Field) -> str:
    tag, data = field
    if tag.isdigit() and _PLAIN_FIELD.fullmatch(data):
        parts = data[3:].split(DELIMITER)
        subfields = "".join([f'    <subfield code="{part[0]}">{part[1:]}</subfield>\n' for part in parts])
        return f'  <datafield tag="{tag}" ind1="{data[0]}" ind2="{data[1]}">\n{subfields}  </datafield>\n'
    tag = escaped(tag)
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
