"""When each of a flow's steps is due. A step that is sent late keeps the time it was due."""

from collections.abc import Iterator
from typing import Final, final

from openbell.load.core.blotter import UNTIMED
from openbell.load.core.line import Line
from openbell.load.core.native import NativeLine
from openbell.load.core.tally import note
from openbell.synthetic.steps import Amend, Enter, Operate, Quote, Step, Withdraw

_BATCH: Final = 256  # Then the answers get a turn, or they would look slower than they were.


@final
class Schedule:
    """Times are nanoseconds from the start. With a `phase`, steps are evenly spaced from there."""

    def __init__(
        self,
        flow: Iterator[Step],
        gap: float,
        phase: float | None,
        end: int,
        line: Line,
        operator: NativeLine | None,
    ) -> None:
        self.skipped = 0  # Steps for an operator, where we have none.
        self.due = 0
        self._flow = flow
        self._gap = gap
        self._phase = phase
        self._end = end
        self._line = line
        self._operator = operator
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
        if operator is None:
            return False
        if isinstance(step, (Quote, Operate)):
            return step.in_order and self._line.blotter.waiting > 0
        return operator.journaled < self._awaited

    def hold(self, nanoseconds: int) -> None:
        """For so long the exchange would take no more."""
        self._held += nanoseconds

    def send_due(self, now: int) -> None:
        line, blotter = self._line, self._line.blotter
        last = min(now, self._end - 1)
        self._held = min(self._held, max(now - self.due, 0))
        for _ in range(_BATCH):
            step, due = self._step, self.due
            if due > last or self.is_waiting():
                break
            if isinstance(step, Enter):
                line.enter(step, due)
            elif isinstance(step, Withdraw):
                line.withdraw(blotter.ticket_for(step.id, step.symbol, step.side), due)
            elif isinstance(step, Amend):
                line.amend(blotter.ticket_for(step.id, step.symbol, step.side), step, due)
            elif self._operator is None:
                self.skipped += 1
                self._step = self._advance()
                continue
            else:
                self._operator.operate(step, due)
                if step.in_order:
                    self._awaited = self._operator.written()
                if isinstance(step, Quote):
                    self._quotes.add((step.symbol, step.venue))
            blotter.tally.counts.sent += 1
            note(blotter.tally.lateness, now - due - self._held, 1)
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
                self._operator.operate(Quote(0.0, symbol, venue, 0, 0, 0, 0), UNTIMED)

    def _advance(self) -> Step:
        step = next(self._flow)
        phase = self._phase
        self.due = int((step.at if phase is None else self._taken + phase) * self._gap)
        self._taken += 1
        return step


def _cancel_leftovers(line: Line) -> None:
    for ticket in line.blotter.leftovers():
        if not ticket.asks:
            line.withdraw(ticket, UNTIMED)
