"""Runs commands while a long one is under way: each at once if it may, and otherwise later.

`long_work.py` says how a command comes to be done in slices, and `waiting_commands.py` which others
must wait for it.
"""

from collections.abc import Callable
from typing import Final, final

from openbell.domain.commands import Command, NextSlice, Reaction
from openbell.domain.rejections import retry_later
from openbell.domain.terms import RejectReason
from openbell.matching.schedule.long_work import ALL_STEPS
from openbell.matching.schedule.waiting_commands import WaitingCommands, user_of
from openbell.matching.state import EngineState

SET_ASIDE: Final = "the request waited among others that crashed matching twice: send it again"


@final
class Slices:
    def __init__(self, state: EngineState, run: Callable[[Command], None]) -> None:
        self._state = state
        self._run = run
        self.waiting = WaitingCommands(state)

    def begin_record(self) -> None:
        """After the record's timers, the last of which may have left a job."""
        work = self._state.work
        if work.has_new_job:
            work.is_busy, work.has_new_job = True, False
        self.waiting.begin_record()

    def note_job(self, command: Command) -> None:
        work = self._state.work
        work.is_busy, work.has_new_job = True, False
        self.waiting.note_unfinished(command)

    def offer(self, command: Command) -> None:
        if not isinstance(command, NextSlice):
            if not self.waiting.takes(command):
                self._run(command)
            return
        if command.set_aside:
            self._set_aside()
        else:
            self._advance(command.steps)
        while command.steps == ALL_STEPS and self._has_work():
            self._advance(ALL_STEPS)
        if not self._has_work():
            self._state.work.is_busy = False
            self.waiting.clear()

    def _advance(self, steps: int) -> None:
        state, waiting = self._state, self.waiting
        # More than have come since the last slice, so that the queue shrinks under any load.
        steps_with_new, waiting.added = steps + waiting.added, 0
        if state.work.jobs:
            state.work.advance(steps)
            self._settle()
            return
        most = len(state.events) + steps_with_new
        while waiting.queue and not state.work.jobs and len(state.events) < most:
            self._run(waiting.queue.popleft())

    def _set_aside(self) -> None:
        """Give up what the next slice would do. The other services' commands get no answer."""
        work, queue = self._state.work, self.waiting.queue
        if work.jobs:
            work.jobs.popleft().abandon()
            self._settle()
            return
        while queue:
            command = queue.popleft()
            if user_of(command) and not isinstance(command, Reaction):
                self._run(retry_later(command, RejectReason.UNAVAILABLE, SET_ASIDE))

    def _settle(self) -> None:
        if self._state.cascade.watchers:
            self._state.cascade.run()

    def _has_work(self) -> bool:
        return bool(self._state.work.jobs) or bool(self.waiting.queue)
