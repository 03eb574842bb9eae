"""Makes long jobs rest while other requests are coming in.

A thread that computes in Python holds the GIL, and the reactor must win it back after each of its system calls.
Left alone, one such thread slows every other request tenfold.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

#: In seconds: how long a job runs before it counts as long, and then between rests.
_GRACE, _SLICE = 0.25, 0.005
#: The part of a busy server's time that long jobs share.
_SHARE = 1 / 4


class Pacer:
    def __init__(self, now: Callable[[], float] = time.monotonic, sleep: Callable[[float], None] = time.sleep) -> None:
        self._now, self._sleep = now, sleep
        self._long_jobs: set[object] = set()
        #: The reactor counts its jobs here.
        self.requests = 0

    @contextmanager
    def job(self) -> Iterator[Callable[[], None]]:
        """Gives what the job's thread is to call often."""
        due, seen = self._now() + _GRACE, self.requests

        def pause() -> None:
            nonlocal due, seen
            if self._now() < due:
                return
            self._long_jobs.add(pause)
            is_busy, seen = self.requests != seen, self.requests
            if is_busy:
                self._sleep(_SLICE * (len(self._long_jobs) / _SHARE - 1))
            due = self._now() + _SLICE

        try:
            yield pause
        finally:
            self._long_jobs.discard(pause)
