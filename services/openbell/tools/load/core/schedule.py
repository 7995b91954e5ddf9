"""When each of a flow's steps is due. A step that is sent late keeps the time it was due."""

from collections import deque
from collections.abc import Iterator
from typing import Final, final

from openbell.domain.rules import RuleSettings
from openbell.domain.terms import Tif
from openbell.domain.times import DAY
from openbell.tools.load.core.counters import record_time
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

_BATCH: Final = 256  # Then we read answers, or they would look slower than they were.
_OPEN_CUTOFF: Final = RuleSettings().market_open - RuleSettings().open_cutoff_ns


@final
class SendSchedule:
    """Sends one connection's flow. Times are nanoseconds from the start of the run.

    `gap` is the mean time between steps. With no `phase` the steps keep the flow's own bursts. With
    one they are evenly spaced, starting that fraction of a gap in.

    The flow is written blind, so a step that the answers so far show to be pointless, such as the
    cancel of a filled order, is left out.
    """

    def __init__(
        self,
        flow: Iterator[FlowStep],
        gap: float,
        phase: float | None,
        end: int,
        client: ProtocolClient,
        operator: NativeClient | None,
        moves_clock: bool = True,
    ) -> None:
        self.skipped = 0  # Operator's steps that were left out, as we have no operator's login.
        self.due = 0
        self._flow = flow
        self._gap = gap
        self._phase = phase
        self._end = end
        self._client = client
        self._operator = operator
        self._moves_clock = moves_clock
        self._last_entered = ""
        # Pairs of an unanswered taker, and an order to cancel if that taker does not fill it.
        self._deferred_cancels: deque[tuple[LoadOrder, LoadOrder]] = deque()
        self._taken = 0
        self._blocked_ns = 0  # How much of our delay is because the exchange would take no more.
        self._quotes: set[tuple[str, str]] = set()
        self._awaited = 0  # The request number of our latest `ordered` operator's step.
        self._step = self._advance()

    def is_over(self) -> bool:
        return self.due >= self._end

    def behind(self, now: int) -> int:
        return max(min(now, self._end) - self.due, 0)

    def is_waiting(self) -> bool:
        """Whether the next step must wait for an answer.

        The operator has a connection of its own. To keep an `ordered` step in its place, we wait
        for the trader's answers before sending it, and for its own before sending more.
        """
        step, operator = self._step, self._operator
        if isinstance(step, ReplaceStep):
            order = self._client.tracker.by_flow_id.get(step.id)
            if order is not None and not self._client.can_replace(order):
                return True
        if operator is None:
            return False
        if isinstance(step, OperatorStep) and step.relative:
            return operator.barrier != ""
        if isinstance(step, OperatorStep) and "cancel" in step.request:
            return operator.journaled < self._awaited
        if isinstance(step, (AwayQuoteStep, OperatorStep)):
            return step.ordered and self._client.tracker.unanswered > 0
        return operator.journaled < self._awaited

    def add_blocked_time(self, nanoseconds: int) -> None:
        """Time in which we could not send. It counts as latency, but not as our own lateness."""
        self._blocked_ns += nanoseconds

    def send_due(self, now: int) -> None:
        counters = self._client.tracker.counters
        last = min(now, self._end - 1)
        self._blocked_ns = min(self._blocked_ns, max(now - self.due, 0))
        self._send_deferred_cancels(now)
        for _ in range(_BATCH):
            step, due = self._step, self.due
            if due > last or self.is_waiting():
                break
            if self._send(step, due):
                counters.sent += 1
                record_time(counters.lateness, now - due - self._blocked_ns, 1)
            else:
                self._taken -= 1  # If steps are evenly spaced, the next one takes its place.
            self._step = self._advance()

    def give_up(self, now: int) -> int:
        """Ends the schedule, and returns about how many steps were due and never sent.

        The time that they have waited so far counts as their latency.
        """
        behind, counters = self.behind(now), self._client.tracker.counters
        unsent = round(behind / self._gap)
        parts = min(unsent, 1000)
        for part in range(parts):
            count = unsent * (part + 1) // parts - unsent * part // parts
            waited = now - self.due - behind * part // parts
            record_time(counters.latency, waited, count)
            record_time(counters.lateness, waited - self._blocked_ns, count)
        self._end = self.due
        return unsent

    def clean_up(self) -> None:
        """Take our orders off the book, and our quotes off the other markets."""
        _cancel_open_orders(self._client)
        if self._operator is not None:
            _cancel_open_orders(self._operator)
            for symbol, venue in sorted(self._quotes):
                no_quote = AwayQuoteStep(0.0, symbol, venue, 0, 0, 0, False)
                self._operator.send_as_operator(no_quote, UNTIMED)

    def _send(self, step: FlowStep, due: int) -> bool:
        """Returns whether it was sent."""
        client = self._client
        if isinstance(step, EnterStep):
            if step.terms.tif is Tif.OPEN and self._is_past_open_cutoff():
                return False
            client.enter(step, due)
            self._last_entered = step.id
            return True
        if isinstance(step, (AwayQuoteStep, OperatorStep)):
            return self._operate(step, due)
        order = client.tracker.by_flow_id.get(step.id)
        if order is None:
            return False
        if isinstance(step, ReplaceStep):
            client.replace(order, step, due)
            return True
        taker = client.tracker.by_flow_id.get(self._last_entered) if step.may_be_filled else None
        if taker is not None and taker.pending:
            self._deferred_cancels.append((taker, order))
            return False
        client.cancel(order, due)
        return True

    def _operate(self, step: AwayQuoteStep | OperatorStep, due: int) -> bool:
        operator = self._operator
        if operator is None:
            self.skipped += 1
            self._taken += 1  # Undoes the caller's decrement, so its time slot stays empty.
            return False
        if isinstance(step, AwayQuoteStep):
            self._quotes.add((step.symbol, step.venue))
        elif "cancel" in step.request:
            if step.request["cancel"]["id"] not in operator.tracker.by_flow_id:
                return False
        elif "move_clock" in step.request and not self._moves_clock:
            return False
        elif step.relative:
            match, operator.last_match = operator.last_match, 0
            if not match and not step.skip():  # The operator's orders made no trade to break.
                return False
            step = OperatorStep(step.at, step.resolved(operator.clock, match), step.ordered)
        operator.send_as_operator(step, due)
        if step.ordered:
            self._awaited = operator.written()
        return True

    def _is_past_open_cutoff(self) -> bool:
        return self._operator is not None and self._operator.clock % DAY >= _OPEN_CUTOFF

    def _send_deferred_cancels(self, now: int) -> None:
        while self._deferred_cancels and not self._deferred_cancels[0][0].pending:
            order = self._deferred_cancels.popleft()[1]
            if order.open:
                self._client.cancel(order, now)
                self._client.tracker.counters.sent += 1

    def _advance(self) -> FlowStep:
        step = next(self._flow)
        phase = self._phase
        self.due = int((step.at if phase is None else self._taken + phase) * self._gap)
        self._taken += 1
        return step


def _cancel_open_orders(client: ProtocolClient) -> None:
    for order in client.tracker.open_orders():
        if not order.pending:
            client.cancel(order, UNTIMED)
