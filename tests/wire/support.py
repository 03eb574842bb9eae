"""Random values of a pyasn1 type, and the same values as pyasn1 objects."""

from pyasn1.type import univ, useful


def _has_nothing_required(spec):
    """pyasn1 writes such a SEQUENCE even when it is absent."""
    return isinstance(spec, univ.Sequence) and all(part.isOptional for part in spec.componentType.namedTypes)


def random_value(spec, rng, depth=0):
    if isinstance(spec, univ.Choice):
        choices = spec.componentType.namedTypes
        chosen = choices[0] if depth > 9 else rng.choice(choices)
        return chosen.name, random_value(chosen.asn1Object, rng, depth + 1)
    if isinstance(spec, univ.Sequence):
        # pyasn1 leaves out an optional component that is empty, so none is made empty.
        value = {
            part.name: random_value(part.asn1Object, rng, depth + 1)
            for part in spec.componentType.namedTypes
            if not part.isOptional or rng.random() < 0.6 or _has_nothing_required(part.asn1Object)
        }
        first = spec.componentType.namedTypes[0]
        return value or {first.name: random_value(first.asn1Object, rng, depth + 1)}
    if isinstance(spec, univ.SequenceOf):
        return [random_value(spec.componentType, rng, depth + 1) for _ in range(rng.randint(1, 2))]
    if isinstance(spec, univ.Boolean):
        return rng.random() < 0.5
    if isinstance(spec, univ.Integer):
        # pyasn1 spends a needless octet on -128, -32768 and so on. IntegerTests covers those.
        return rng.choice([0, 1, -1, 127, 128, -129, 255, 256, 2**31, rng.randrange(-(2**40), 2**40)])
    if isinstance(spec, univ.Null):
        return None
    if isinstance(spec, univ.Any):
        return b"\x04\x02" + rng.randbytes(2)
    if isinstance(spec, useful.GeneralizedTime):
        return b"20200101120000Z"
    if isinstance(spec, univ.OctetString):
        size = rng.choice([0, 1, 5, 20, 127, 128, 300])
        ascii_only = getattr(spec, "encoding", "") == "us-ascii"
        return bytes(rng.choices(range(32, 127), k=size)) if ascii_only else rng.randbytes(size)
    if isinstance(spec, univ.BitString):
        return "".join(rng.choices("01", k=rng.randint(1, 25)))
    return ".".join(map(str, [rng.randint(0, 2), rng.randint(0, 39), *(rng.randrange(2**20) for _ in range(3))]))


def plain(value):
    """A pyasn1 object as the fast codec's value."""
    if isinstance(value, univ.Choice):
        return value.getName(), plain(value.getComponent())
    if isinstance(value, univ.Sequence):
        parts = ((name, value.getComponentByName(name, default=None, instantiate=False)) for name in value)
        return {name: plain(part) for name, part in parts if part is not None}
    if isinstance(value, univ.SequenceOf):
        return [plain(item) for item in value]
    if isinstance(value, univ.Boolean):
        return bool(value)
    if isinstance(value, univ.Integer):
        return int(value)
    if isinstance(value, univ.Null):
        return None
    if isinstance(value, univ.OctetString):
        return value.asOctets()
    if isinstance(value, univ.BitString):
        return "".join(map(str, value))
    return str(value)
