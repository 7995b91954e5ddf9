"""Gives each login to `itch_snapshot` a snapshot, at a bounded cost in time and disk."""

import time
from collections.abc import Callable, Iterator

from openbell.infra.net.soup_session import SoupSession, SoupStream

REST_FACTOR = 4
"""After it writes a snapshot, it waits this many times as long as that took before it writes
another. The logins that come meanwhile share the next."""

MAX_MESSAGES = 10_000_000
"""The most on disk, in all the snapshots being read. Past it, the oldest's readers are cut off."""


class ItchSnapshots:
    def __init__(
        self, new_stream: Callable[[], SoupStream], fill: Callable[[SoupStream], Iterator[None]]
    ) -> None:
        """Each poll takes one step of `fill`, so that a large book does not stall the feeds."""
        self._new_stream = new_stream
        self._fill = fill
        self._waiting: list[SoupSession] = []
        self._readers: list[tuple[SoupStream, list[SoupSession]]] = []  # Oldest first.
        self._writing: Iterator[None] | None = None
        self._resting_until = 0

    def add(self, session: SoupSession) -> None:
        """It has logged in to an empty stream, so it reads from 1 whatever number it asked for."""
        self._waiting.append(session)

    def is_behind(self) -> bool:
        return bool(self._waiting) or self._writing is not None

    def poll(self, now: int) -> None:
        self._waiting = [each for each in self._waiting if not each.connection.closed]
        if self._writing is None and self._waiting and now >= self._resting_until:
            self._writing = self._write_one()
        if self._writing is not None:
            next(self._writing, None)
        for _, readers in self._readers:
            for finished in [each for each in readers if not each.lag()]:
                readers.remove(finished)
                if finished.stream is not None:
                    finished.stream = self._new_stream()  # So that the file can be freed.
        self._readers = [each for each in self._readers if each[1]]
        while len(self._readers) > 1 and self._messages() > MAX_MESSAGES:
            for slow in self._readers.pop(0)[1]:
                slow.connection.cut_off_as_slow("newer snapshots needed the room that its own took")

    def _messages(self) -> int:
        return sum(stream.messages.count for stream, _ in self._readers)

    def _write_one(self) -> Iterator[None]:
        sessions, self._waiting = self._waiting, []
        began, took, stream = time.thread_time_ns(), 0, self._new_stream()
        for _ in self._fill(stream):
            took += time.thread_time_ns() - began
            yield
            began = time.thread_time_ns()
        took += time.thread_time_ns() - began
        self._resting_until = time.monotonic_ns() + REST_FACTOR * took
        sessions = [each for each in sessions if not each.connection.closed]
        for session in sessions:
            session.stream = stream
        self._readers.append((stream, sessions))
        self._writing = None
