"""MARC-8, in all its scripts. The code tables are pymarc's."""

import re
import unicodedata
from collections.abc import Iterator
from functools import cache

from z3950d.records.charsets.combining import composed, marks_first, marks_last

_ESCAPE = 0x1B
# A set is known by the last byte of the escape sequence that selects it.
_ASCII, _ANSEL, _EACC = b"BE1"
_SHORT_ESCAPES = b"bpg"  # subscripts, superscripts and Greek symbols
_PREFERENCE = b"BENQS2341bp"
_SEQUENCE = re.compile(rb"\x1b(?:([bpgs])|(?:\$?[(,]|\$|\$?([)-]))!?([BENQS234bpg1]))")
_CONTROLS = {0x88: "\x98", 0x89: "\x9c", 0x8D: "\u200d", 0x8E: "\u200c"}
# MARC-8 draws a mark over two letters in halves. Unicode has the halves too, and the whole.
_DOUBLE_MARK = re.compile("([\u0360\u0361])(.)")
_HALVES = {"\u0361": "\ufe20\ufe21", "\u0360": "\ufe22\ufe23"}


@cache
def _sets() -> dict[int, dict[int, tuple[str, bool]]]:
    """For each set, its characters by seven-bit code, and whether each is a mark."""
    from pymarc.marc8_mapping import CODESETS, ODD_MAP  # large, and most servers never need it

    sets = {
        name: {
            code & 0x7F7F7F: (chr(point), bool(mark)) for code, (point, mark) in table.items() if code & 0x7F7F7F > 0x20
        }
        for name, table in CODESETS.items()
    }
    sets[_ANSEL] |= {0x47: ("ß", False), 0x48: ("€", False)}
    return sets | {0: {code: (chr(point), False) for code, point in ODD_MAP.items()}}


@cache
def _repertoire() -> tuple[dict[str, tuple[int | None, bytes]], frozenset[str]]:
    """For each character, the set that G0 must hold (None for any) and its bytes. Then the marks."""
    codes: dict[str, tuple[int | None, bytes]] = {
        chr(byte): (_ASCII, bytes([byte])) for byte in range(0x21) if byte != _ESCAPE
    }
    codes |= {character: (None, bytes([byte])) for byte, character in _CONTROLS.items()}
    marks = set()
    written: tuple[int | None, bytes]
    for name in _PREFERENCE:
        for code, (character, is_mark) in _sets()[name].items():
            written = (
                (None, bytes([code | 0x80])) if name == _ANSEL else (name, code.to_bytes(3 if name == _EACC else 1))
            )
            codes.setdefault(character, written)
            if is_mark:
                marks.add(character)
    for character, written in list(codes.items()):
        codes.setdefault(unicodedata.normalize("NFC", character), written)
    return codes, frozenset(marks)


def _select(new: int, old: int) -> bytes:
    leave = b"\x1bs" if old in _SHORT_ESCAPES else b""
    if new == _ASCII and leave:
        return leave
    return leave + (b"\x1b" if new in _SHORT_ESCAPES else b"\x1b$" if new == _EACC else b"\x1b(") + bytes([new])


def encode(text: str) -> bytes:
    """G1 always holds ANSEL, and G0 is ASCII again before each delimiter and at the end."""
    if text.isascii() and text.find("\x1b") == text.find("\x7f") == -1:
        return text.encode()
    codes, marks = _repertoire()
    text = _DOUBLE_MARK.sub(
        lambda match: match[2].join(_HALVES[match[1]]) if match[2] > " " else match[0], composed(text)
    )
    characters = marks_first(text, codes, marks)
    data = bytearray()
    current = _ASCII
    for at, character in enumerate(characters):
        needed, code = codes[character]
        if needed is None:
            # Nothing may come between a mark and its letter, so the letter's set is selected first.
            letter = next((codes[c][0] for c in characters[at : at + 8] if c not in marks), None)
            needed = _ASCII if letter is None else letter
        if needed != current:
            data += _select(needed, current)
            current = needed
        data += code
    return bytes(data if current == _ASCII else data + _select(_ASCII, current))


def _characters(data: bytes) -> Iterator[tuple[str, bool]]:
    sets = _sets()
    graphic = [_ASCII, _ANSEL]
    at = 0
    while at < len(data):
        byte = data[at]
        size = 1
        if byte == _ESCAPE:
            if not (sequence := _SEQUENCE.match(data, at)):
                raise UnicodeDecodeError("marc-8", data, at, at + 1, "bad escape sequence")
            graphic[bool(sequence[2])] = _ASCII if sequence[1] == b"s" else sequence[0][-1]
            size = len(sequence[0])
        elif byte == 0x1F:  # a subfield code is ASCII whatever the sets
            yield data[at : at + 2].decode("ascii"), False
            size = 2
        elif byte <= 0x20 or byte in _CONTROLS:
            yield _CONTROLS.get(byte, chr(byte)), False
        else:
            name = graphic[byte >> 7]
            size = 3 if name == _EACC else 1
            code = int.from_bytes(data[at : at + size]) & 0x7F7F7F
            if not (found := sets[name].get(code) or sets[0].get(code)):
                raise UnicodeDecodeError("marc-8", data, at, at + size, "no such character")
            yield found
        at += size


def decode(data: bytes) -> str:
    if data.isascii() and _ESCAPE not in data and b"&#x" not in data:
        return data.decode()
    return marks_last(_characters(data))
