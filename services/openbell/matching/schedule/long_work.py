"""Long commands, done a slice at a time so that the other symbols go on trading.

A command that would trade with, or cancel, more than `slice_size` orders leaves a job behind, and
each NextSlice command takes one job further. Until then the job holds its books, so that nothing
else changes them, and the clock stands still. Each symbol therefore gets the same events as if the
command had run in one piece. Only their place among the other symbols' events differs.

No snapshot is taken meanwhile. After a crash, the journal's replay brings the jobs back.
"""

from __future__ import annotations

from collections import deque
from typing import TYPE_CHECKING, Final, final

from openbell.matching.book.order_book import OrderBook

if TYPE_CHECKING:
    from openbell.matching.state import EngineState

ALL_STEPS: Final = 1 << 60
"""A slice of this size finishes every job, and runs every command that waits."""
WHOLE_JOB: Final = ALL_STEPS - 1
"""One of this size finishes the next job. With no job, it runs commands until one makes one."""


class Job:
    """What is left of a long command. A step is one trade or one cancellation."""

    def advance(self, steps: int) -> bool:
        """Returns whether it has finished. It frees each book that it is done with."""
        raise NotImplementedError

    def finish_book(self, book: OrderBook, steps: int) -> int:
        """Finish with one of its books early, if these steps are enough. Returns those used."""
        return 0

    def abandon(self) -> None:
        """Free its books, and leave the rest undone."""
        raise NotImplementedError


@final
class LongWork:
    def __init__(self, state: EngineState) -> None:
        self._state = state
        self.is_allowed = False  # Only a caller that sends NextSlice commands may set it.
        self.jobs: deque[Job] = deque()
        self.held: dict[int, Job] = {}  # By locate.
        self.is_busy = False  # There is a job, or a command that waited for one has yet to run.
        self.has_new_job = False  # Until whoever ran its command or timer has seen it.

    def slice_size(self) -> int:
        size = self._state.settings.slice_size
        return size if self.is_allowed and size else ALL_STEPS

    def add(self, job: Job) -> None:
        self.jobs.append(job)
        self.has_new_job = True

    def hold(self, book: OrderBook, job: Job) -> None:
        self.held[book.locate] = job

    def free(self, book: OrderBook) -> None:
        del self.held[book.locate]
        self._state.cascade.touch(book)

    def advance(self, steps: int) -> None:
        """The jobs take turns, so that a short one does not wait for a long one."""
        job = self.jobs.popleft()
        if not job.advance(steps):
            self.jobs.append(job)

    def finish_new_job(self) -> None:
        """For a caller that has to go on from where the job that it has just begun ends."""
        if self.has_new_job:
            self.has_new_job = False
            self.jobs.pop().advance(ALL_STEPS)
