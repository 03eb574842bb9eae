"""The named result sets of one session."""

from collections import deque
from dataclasses import dataclass
from typing import Generic, TypeVar

from z3950d.declaration import Limits
from z3950d.interfaces import IResultSet
from z3950d.refusal import Condition, Refusal
from z3950d.server.target import Selection

T = TypeVar("T")

#: The result set that every target must allow. A limit that refuses does not count it.
DEFAULT_NAME = "default"


@dataclass(frozen=True)
class Found:
    """A result set, with the databases as the client named them."""

    hits: IResultSet
    selection: Selection

    @property
    def count(self) -> int:
        return self.hits.count


class ResultSets(Generic[T]):
    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._sets: dict[str, T] = {}  # least recently used first
        self._evicted: deque[str] = deque(maxlen=limits.result_sets)

    def __contains__(self, name: str) -> bool:
        return name in self._sets

    def get(self, name: str) -> T:
        if name not in self._sets:
            raise Refusal(
                Condition.RESULT_SET_EVICTED if self.was_evicted(name) else Condition.NO_SUCH_RESULT_SET, name
            )
        self._sets[name] = self._sets.pop(name)
        return self._sets[name]

    def was_evicted(self, name: str) -> bool:
        return name in self._evicted

    def check_room(self, name: str) -> None:
        limits = self._limits
        if len(name) > limits.result_set_name_length:
            raise Refusal(Condition.RESULT_SET_NAME, name)
        named = len(self._sets) - (DEFAULT_NAME in self._sets)
        if (
            limits.result_sets_full == "refuse"
            and name not in (*self._sets, DEFAULT_NAME)
            and named >= limits.result_sets
        ):
            raise Refusal(Condition.TOO_MANY_RESULT_SETS, limits.result_sets)

    def put(self, name: str, result_set: T) -> None:
        self.check_room(name)
        self.discard(name)
        if self._limits.result_sets_full == "evict" and len(self._sets) >= self._limits.result_sets:
            oldest = next(iter(self._sets))
            del self._sets[oldest]
            self._evicted.append(oldest)
        self._sets[name] = result_set

    def discard(self, name: str) -> None:
        self._sets.pop(name, None)
        if name in self._evicted:
            self._evicted.remove(name)

    def clear(self) -> None:
        self._sets.clear()
        self._evicted.clear()
