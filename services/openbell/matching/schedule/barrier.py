"""The barrier: a request that is answered once all five services have finished reacting.

Tests and scenarios use it to step a live exchange. Matching puts a BarrierRound event in the
stream. Risk, the halt-monitor and market-data each answer with a BarrierAck, behind any reactions
of their own (a pause, or another market's answer). Reactions may cause more, so if there were any,
another round begins.

Reactions that arrive during a round are held, and then run in a fixed order, so that the events do
not depend on which process was quicker.
"""

from typing import final

from openbell.domain.commands import Barrier, BarrierAck, Reaction, RouteAnswer
from openbell.domain.events import BarrierRound, Settled
from openbell.domain.follower import BARRIER_SERVICES
from openbell.matching.state import EngineState


@final
class Barriers:
    def __init__(self, state: EngineState) -> None:
        self._state = state
        self.waiting: list[Barrier] = []
        self.until = 0  # The latest time that any barrier has asked the clock to reach.
        self.round = 0
        self.yet_to_pass: set[str] = set()
        self.held: list[Reaction] = []
        self.saw_reactions = False  # In this round.

    def add(self, barrier: Barrier) -> None:
        self.waiting.append(barrier)
        self.until = max(self.until, barrier.until)
        self.begin_round()

    def hold(self, reaction: Reaction) -> None:
        self.held.append(reaction)
        if not self.waiting:
            self.release()

    def release(self) -> None:
        """Run the held reactions: the halt-monitor's first, and then the other markets' answers."""
        if not self.held:
            return
        state, held = self._state, self.held
        self.held, self.saw_reactions = [], True
        for reaction in sorted(held, key=lambda each: isinstance(each, RouteAnswer)):
            state.rules.on_command(reaction)
            if state.cascade.watchers:
                state.cascade.run()

    def begin_round(self) -> None:
        self.round += 1
        self.yet_to_pass = set(BARRIER_SERVICES)
        self.saw_reactions = False
        self._state.events.append(BarrierRound(self._state.now, self.round))

    def completes_round(self, passed: BarrierAck) -> bool:
        if passed.round != self.round or passed.service not in self.yet_to_pass:
            return False
        self.yet_to_pass.remove(passed.service)
        return not self.yet_to_pass

    def settle(self) -> None:
        """Answer the barriers whose time has been reached."""
        now = self._state.now
        for barrier in self.waiting:
            if barrier.until <= now:
                self._state.events.append(Settled(now, barrier.account, barrier.id))
        self.waiting = [barrier for barrier in self.waiting if barrier.until > now]
