"""Where a title is held, and the state of each copy."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Item:
    barcode: str = ""
    available: bool = True
    due: str = ""
    restrictions: str = ""
    enumeration: str = ""
    temporary_location: str = ""


@dataclass(frozen=True)
class Place:
    institution: str = ""
    library: str = ""
    shelving: str = ""
    call_number: str = ""
    copy: str = ""
    note: str = ""


@dataclass(frozen=True)
class Holding:
    place: Place
    #: Which volumes and years are held, as text.
    statements: tuple[str, ...] = ()
    items: tuple[Item, ...] = ()
    #: The leader and field 008 of the holdings record, where there is one.
    leader: str = ""
    coded: str = ""
