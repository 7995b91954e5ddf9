"""The barrier: a marker that returns once all five services have finished reacting.

Matching raises it in the event stream. Each follower passes it on its own link, behind whatever
it had to say. If anything happened in the meantime, it goes round again.

What they say while it is up is held, and then run in a fixed order, so that the events do not
depend on which process was quicker.
"""

from typing import final

from openbell.domain.commands import Barrier, Command, PassBarrier, Pause
from openbell.domain.events import BarrierRaised, Settled
from openbell.domain.follower import BARRIER_SERVICES
from openbell.matching.state import EngineState


@final
class Barriers:
    def __init__(self, state: EngineState) -> None:
        self.until = 0
        self.stirred = False  # A follower has sent a command since the barrier went up.
        self.held: list[Command] = []
        self._state = state
        self.waiting: list[Barrier] = []
        self.round = 0
        self.yet_to_pass: set[str] = set()

    def add(self, barrier: Barrier) -> None:
        self.waiting.append(barrier)
        self.until = max(self.until, barrier.until)
        self.go_round()

    def is_up(self) -> bool:
        return bool(self.waiting)

    def release(self) -> list[Command]:
        held, self.held = self.held, []
        self.stirred = self.stirred or bool(held)
        return sorted(held, key=lambda command: not isinstance(command, Pause))

    def go_round(self) -> None:
        self.round += 1
        self.yet_to_pass = set(BARRIER_SERVICES)
        self.stirred = False
        self._state.events.append(BarrierRaised(self._state.now, self.round))

    def completes_round(self, passed: PassBarrier) -> bool:
        if passed.round != self.round or passed.service not in self.yet_to_pass:
            return False
        self.yet_to_pass.remove(passed.service)
        return not self.yet_to_pass

    def settle(self) -> None:
        """Answer those whose time has been reached."""
        now = self._state.now
        for barrier in self.waiting:
            if barrier.until <= now:
                self._state.events.append(Settled(now, barrier.account, barrier.id))
        self.waiting = [barrier for barrier in self.waiting if barrier.until > now]

    def take_walking(self) -> list[Barrier]:
        """Remove those whose time is still to come."""
        now = self._state.now
        walking = [barrier for barrier in self.waiting if barrier.until > now]
        self.waiting = [barrier for barrier in self.waiting if barrier.until <= now]
        return walking
