"""Compiles a pyasn1 type into a function from plain values to definite-length BER."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

from pyasn1.type import univ

from z3950d.wire.ber import base128, identifier, length_octets
from z3950d.wire.notation import Type

Encoder = Callable[[Any], bytes]

_SHORT_LENGTHS = [length_octets(length) for length in range(0x80)]


def compile_encoder(spec: Type) -> Encoder:
    return _Compiler().element(spec)


class _Compiler:
    def __init__(self) -> None:
        self._compiled: dict[int, Encoder] = {}

    def element(self, spec: Type) -> Encoder:
        key = id(spec)
        if key not in self._compiled:
            # A type that contains itself meets this stand-in, which calls the finished encoder.
            self._compiled[key] = lambda value: self._compiled[key](value)
            encode = self._contents(spec)
            for tag in spec.tagSet:  # innermost first
                encode = _tagged(identifier(tag.tagClass, tag.tagId, bool(tag.tagFormat)), encode)
            self._compiled[key] = encode
        return self._compiled[key]

    def _contents(self, spec: Type) -> Encoder:
        if isinstance(spec, univ.Choice):
            alternatives = {c.name: self.element(c.asn1Object) for c in spec.componentType.namedTypes}
            return lambda value: alternatives[value[0]](value[1])
        if isinstance(spec, univ.Sequence):
            return self._sequence(spec)
        if isinstance(spec, univ.SequenceOf):
            item = self.element(spec.componentType)
            return lambda values: b"".join([item(value) for value in values])
        return next(encode for kind, encode in _PRIMITIVES if isinstance(spec, kind))

    def _sequence(self, spec: Type) -> Encoder:
        components = [(c.name, self.element(c.asn1Object), c.isOptional) for c in spec.componentType.namedTypes]

        def encode(value: dict[str, Any]) -> bytes:
            parts = [part(value[name]) for name, part, optional in components if not optional or name in value]
            if len(parts) != len(value):
                raise KeyError(*value.keys() - {name for name, _, _ in components})
            return b"".join(parts)

        return encode


def _tagged(prefix: bytes, contents: Encoder) -> Encoder:
    def encode(value: Any) -> bytes:
        body = contents(value)
        length = len(body)
        return prefix + (_SHORT_LENGTHS[length] if length < 0x80 else length_octets(length)) + body

    return encode


def _integer(value: int) -> bytes:
    return value.to_bytes((value if value >= 0 else ~value).bit_length() // 8 + 1, signed=True)


def _bit_string(bits: str) -> bytes:
    unused = -len(bits) % 8
    return unused.to_bytes() + (int(bits or "0", 2) << unused).to_bytes((len(bits) + unused) // 8)


@lru_cache(maxsize=256)
def _object_identifier(dotted: str) -> bytes:
    first, second, *rest = map(int, dotted.split("."))
    return b"".join(map(base128, [first * 40 + second, *rest]))


# Subclasses come before their bases.
_PRIMITIVES: list[tuple[Any, Encoder]] = [
    (univ.Boolean, lambda value: b"\x01" if value else b"\x00"),
    (univ.Integer, _integer),
    (univ.Null, lambda value: b""),
    (univ.OctetString, lambda value: value),
    (univ.BitString, _bit_string),
    (univ.ObjectIdentifier, _object_identifier),
]
