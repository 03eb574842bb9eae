"""The users in the catalogue's SQLite file. They do not touch the index, so they need no writer's lock."""

import json

from z3950d.catalog.embedded.store import Store
from z3950d.catalog.users import Right, User


def _user(name: str, password_hash: str, grants: str) -> User:
    return User(
        name, password_hash, {base: frozenset(map(Right, rights)) for base, rights in json.loads(grants).items()}
    )


class Accounts:
    def __init__(self, store: Store) -> None:
        self._store = store

    def all(self) -> list[User]:
        return [_user(*row) for row in self._store.sql.execute("SELECT * FROM user ORDER BY name")]

    def get(self, name: str) -> User | None:
        row = self._store.sql.execute("SELECT * FROM user WHERE name = ?", (name,)).fetchone()
        return _user(*row) if row else None

    def exist(self) -> bool:
        return bool(self._store.sql.execute("SELECT 1 FROM user").fetchone())

    def put(self, user: User) -> None:
        grants = json.dumps({base: sorted(rights) for base, rights in user.grants.items()})
        self._store.sql.execute("REPLACE INTO user VALUES (?, ?, ?)", (user.name, user.password_hash, grants))

    def remove(self, name: str) -> None:
        self._store.sql.execute("DELETE FROM user WHERE name = ?", (name,))
