"""The class that a profile's plugin file instantiates. It imports little, for `twistd` loads every plugin."""

from collections.abc import Mapping
from pathlib import Path

from twisted.plugin import IPlugin
from zope.interface import implementer

from z3950d.interfaces import IProfile


@implementer(IPlugin, IProfile)
class Profile:
    """A profile that its YAML says everything of. Subclass it for what a table cannot say."""

    def __init__(self, name: str, declaration: Path) -> None:
        self.name = name
        self.declaration = declaration

    def adjust(self, attributes: Mapping[int, int | str], term: str) -> Mapping[int, int | str]:
        return attributes
