"""The dialect of Index Data's Zebra."""

from collections.abc import Mapping
from pathlib import Path

from z3950d.plugin import Profile

_USE, _STRUCTURE = 1, 4
_LOCAL_NUMBER_USE, _LOCAL_NUMBER_STRUCTURE = 12, 107


class Zebra(Profile):
    def adjust(self, attributes: Mapping[int, int | str], term: str) -> Mapping[int, int | str]:
        # This structure names the record's identifier, whatever the Use.
        if attributes.get(_STRUCTURE) == _LOCAL_NUMBER_STRUCTURE:
            return {**attributes, _USE: _LOCAL_NUMBER_USE}
        return attributes


profile = Zebra("zebra", Path(__file__).with_name("profile.yaml"))
