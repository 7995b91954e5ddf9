"""When each of a flow's steps is due. A step that is sent late keeps the time it was due."""

from collections import deque
from collections.abc import Iterator
from typing import Final, final

from openbell.domain.rules import Rules
from openbell.domain.terms import Tif
from openbell.domain.times import DAY
from openbell.tools.load.core.counters import note
from openbell.tools.load.core.native import NativeClient
from openbell.tools.load.core.order_tracker import UNTIMED, LoadOrder
from openbell.tools.load.core.protocol_client import ProtocolClient
from openbell.tools.synthetic.steps import (
    AwayQuoteStep,
    EnterStep,
    FlowStep,
    OperatorStep,
    ReplaceStep,
)

_BATCH: Final = 256  # Then the answers get a turn, or they would look slower than they were.
_OPEN_CUTOFF: Final = Rules().market_open - Rules().open_cutoff_ns


@final
class SendSchedule:
    """Times are nanoseconds from the start. With a `phase`, steps are evenly spaced from there.

    The flow hears no answers, so a step that they show would be rejected is left out.
    """

    def __init__(
        self,
        flow: Iterator[FlowStep],
        gap: float,
        phase: float | None,
        end: int,
        line: ProtocolClient,
        operator: NativeClient | None,
        moves_clock: bool = True,
    ) -> None:
        self.skipped = 0  # Steps for an operator, where we have none.
        self.due = 0
        self._flow = flow
        self._gap = gap
        self._phase = phase
        self._end = end
        self._line = line
        self._operator = operator
        self._moves_clock = moves_clock
        self._last_entered = ""
        # Cancels in doubt: the order whose answer will tell, and the one to cancel.
        self._doubts: deque[tuple[LoadOrder, LoadOrder]] = deque()
        self._taken = 0
        self._held = 0  # How much of our being behind is the exchange's doing.
        self._quotes: set[tuple[str, str]] = set()
        self._awaited = 0  # The number of our latest operator's request that is in order.
        self._step = self._advance()

    def is_over(self) -> bool:
        return self.due >= self._end

    def behind(self, now: int) -> int:
        return max(min(now, self._end) - self.due, 0)

    def is_waiting(self) -> bool:
        """The operator has another connection, so only an answer keeps a step in its place."""
        step, operator = self._step, self._operator
        if isinstance(step, ReplaceStep):
            ticket = self._line.blotter.by_id.get(step.id)
            if ticket is not None and not self._line.can_amend(ticket):
                return True
        if operator is None:
            return False
        if isinstance(step, OperatorStep) and "cancel" in step.request:
            return operator.journaled < self._awaited
        if isinstance(step, (AwayQuoteStep, OperatorStep)):
            return step.in_order and self._line.blotter.waiting > 0
        return operator.journaled < self._awaited

    def hold(self, nanoseconds: int) -> None:
        """For so long the exchange would take no more."""
        self._held += nanoseconds

    def send_due(self, now: int) -> None:
        tally = self._line.blotter.tally
        last = min(now, self._end - 1)
        self._held = min(self._held, max(now - self.due, 0))
        self._settle_doubts(now)
        for _ in range(_BATCH):
            step, due = self._step, self.due
            if due > last or self.is_waiting():
                break
            if self._send(step, due):
                tally.counts.sent += 1
                note(tally.lateness, now - due - self._held, 1)
            else:
                self._taken -= 1  # If steps are evenly spaced, the next one takes its place.
            self._step = self._advance()

    def give_up(self, now: int) -> int:
        """About how many steps are due and unsent. Their wait so far counts as their latency."""
        behind, tally = self.behind(now), self._line.blotter.tally
        unsent = round(behind / self._gap)
        parts = min(unsent, 1000)
        for part in range(parts):
            count = unsent * (part + 1) // parts - unsent * part // parts
            waited = now - self.due - behind * part // parts
            note(tally.latency, waited, count)
            note(tally.lateness, waited - self._held, count)
        self._end = self.due
        return unsent

    def clear_up(self) -> None:
        """Take our orders off the book, and our quotes off the other markets."""
        _cancel_leftovers(self._line)
        if self._operator is not None:
            _cancel_leftovers(self._operator)
            for symbol, venue in sorted(self._quotes):
                self._operator.operate(AwayQuoteStep(0.0, symbol, venue, 0, 0, 0, 0), UNTIMED)

    def _send(self, step: FlowStep, due: int) -> bool:
        """Returns whether it was sent."""
        line = self._line
        if isinstance(step, EnterStep):
            if step.tif is Tif.OPEN and self._is_past_open_cutoff():
                return False
            line.enter(step, due)
            self._last_entered = step.id
            return True
        if isinstance(step, (AwayQuoteStep, OperatorStep)):
            return self._operate(step, due)
        ticket = line.blotter.by_id.get(step.id)
        if ticket is None:
            return False
        if isinstance(step, ReplaceStep):
            line.amend(ticket, step, due)
            return True
        taker = line.blotter.by_id.get(self._last_entered) if step.in_doubt else None
        if taker is not None and taker.asks:
            self._doubts.append((taker, ticket))
            return False
        line.withdraw(ticket, due)
        return True

    def _operate(self, step: AwayQuoteStep | OperatorStep, due: int) -> bool:
        operator = self._operator
        if operator is None:
            self.skipped += 1
            self._taken += 1  # Its place stays empty.
            return False
        if isinstance(step, AwayQuoteStep):
            self._quotes.add((step.symbol, step.venue))
        elif "cancel" in step.request:
            if step.request["cancel"]["id"] not in operator.blotter.by_id:
                return False
        elif "move_clock" in step.request and not self._moves_clock:
            return False
        operator.operate(step, due)
        if step.in_order:
            self._awaited = operator.written()
        return True

    def _is_past_open_cutoff(self) -> bool:
        return self._operator is not None and self._operator.clock % DAY >= _OPEN_CUTOFF

    def _settle_doubts(self, now: int) -> None:
        while self._doubts and not self._doubts[0][0].asks:
            ticket = self._doubts.popleft()[1]
            if ticket.open:
                self._line.withdraw(ticket, now)
                self._line.blotter.tally.counts.sent += 1

    def _advance(self) -> FlowStep:
        step = next(self._flow)
        phase = self._phase
        self.due = int((step.at if phase is None else self._taken + phase) * self._gap)
        self._taken += 1
        return step


def _cancel_leftovers(line: ProtocolClient) -> None:
    for ticket in line.blotter.leftovers():
        if not ticket.asks:
            line.withdraw(ticket, UNTIMED)
