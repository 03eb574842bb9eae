"""Reads MARCXML as a stream, with any prefix or none, alone or inside another document."""

import re
from collections.abc import Iterator
from typing import BinaryIO

from lxml import etree

from z3950d.records.model import Field, Record
from z3950d.records.readers.incoming import Incoming, Rejected, Unreadable, checked_tag, tidy_leader

_PARTS = ("{*}leader", "{*}controlfield", "{*}datafield")


def _text(element: etree._Element) -> str:
    if any(child.tag is etree.Entity for child in element.iterdescendants()):
        raise ValueError("it uses an entity, and entities are not expanded")
    return "".join(map(str, element.itertext()))


def _indicator(element: etree._Element, name: str) -> str:
    return (element.get(name) or " ")[0]


def _subfield(element: etree._Element) -> tuple[str, str]:
    code = element.get("code", "")
    if len(code) != 1:
        raise ValueError(f"{code!r} is not a subfield code")
    return code, _text(element)


def _record(element: etree._Element) -> Record:
    leader, fields = "", []
    for part in element.iterchildren(*_PARTS):
        tag = part.get("tag", "")
        if part.tag.endswith("leader") or tag == "LDR":
            leader = re.sub(r"^\s*\n\s*", "", _text(part))
        elif part.tag.endswith("controlfield"):
            fields.append(Field(checked_tag(tag), _text(part)))
        else:
            indicators = _indicator(part, "ind1") + _indicator(part, "ind2")
            fields.append(Field.of(checked_tag(tag), indicators, map(_subfield, part.iterchildren("{*}subfield"))))
    if not fields:
        raise ValueError("it has no fields")
    return Record(tidy_leader(leader), tuple(fields))


def read(stream: BinaryIO) -> Iterator[Incoming | Rejected]:
    count = 0
    events = etree.iterparse(
        stream, tag="{*}record", resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True
    )
    try:
        for _, element in events:
            # OAI-PMH and SRU call their wrappers `record` too.
            if next(element.iterchildren(*_PARTS), None) is not None:
                count += 1
                try:
                    yield Incoming.of(_record(element))
                except ValueError as error:
                    yield Rejected(f"record {count} at line {element.sourceline}", str(error))
            element.clear()
            while element.getprevious() is not None and element.getparent() is not None:
                del element.getparent()[0]
    except etree.XMLSyntaxError as error:
        raise Unreadable(f"the XML is not well formed: {error.msg}") from None
