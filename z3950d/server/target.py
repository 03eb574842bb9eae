"""What one listener offers: a dialect, over a catalogue, under the names that the configuration gives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from z3950d.budget import Budget
from z3950d.declaration import Dialect
from z3950d.interfaces import ICatalog
from z3950d.records.charsets import Charset
from z3950d.records.filters import Filter
from z3950d.refusal import Condition, Refusal
from z3950d.settings import Name
from z3950d.wire import oids


@dataclass(frozen=True)
class DatabaseSettings:
    aliases: tuple[Name, ...] = ()
    description: str = ""
    filter: Filter | None = None
    #: The national ISO 2709 syntax that the records are in, if they are in one.
    syntax: Name | None = None

    def __post_init__(self) -> None:
        if self.syntax:
            self.syntax.among(oids.ISO2709_SYNTAXES, "ISO 2709 syntax")


_PLAIN = DatabaseSettings()


@dataclass(frozen=True)
class Target:
    dialect: Dialect
    catalog: ICatalog
    charset: Charset
    filter: Filter | None = None
    databases: Mapping[Name, DatabaseSettings] = field(default_factory=dict)

    @cached_property
    def _settings(self) -> dict[str, DatabaseSettings]:
        return {name.casefold(): settings for name, settings in self.databases.items()}

    @cached_property
    def _aliases(self) -> dict[str, str]:
        return {alias.casefold(): name for name, settings in self._settings.items() for alias in settings.aliases}

    def settings_for(self, database: str) -> DatabaseSettings:
        return self._settings.get(database.casefold(), _PLAIN)

    def key_for(self, name: str) -> str:
        """The case-folded name of the database that a client means."""
        return self._aliases.get(name.casefold(), name.casefold())

    def resolve(self, names: Sequence[str], budget: Budget) -> list[str]:
        """The catalogue's own names for the databases of a request."""
        known = self.catalog.databases(budget)
        keys = {self.key_for(name): name for name in names}
        if len(keys) > (most := self.dialect.declared.limits.databases):
            raise Refusal(Condition.TOO_MANY_DATABASES, most)
        for key, name in (keys or {"": ""}).items():
            if key not in known:
                raise Refusal(Condition.NO_SUCH_DATABASE, name)
        return [known[key].name for key in keys]
