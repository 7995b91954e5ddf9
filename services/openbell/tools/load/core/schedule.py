"""When each of a flow's steps is due. A step that is sent late keeps the time it was due."""

from collections import deque
from collections.abc import Iterator
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from openbell.domain.rules import RuleSettings
from openbell.domain.terms import Tif
from openbell.domain.times import DAY
from openbell.protocols.native.values import Fields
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

MAX_UNANSWERED: Final = 200_000
"""With this many unanswered we stop sending, to bound our memory. Steps still fall due."""

_BATCH: Final = 512  # Then we read answers, or they would look slower than they were.
_ON_OPEN: Final = Tif.OPEN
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
        end: i64,
        client: ProtocolClient,
        operator: NativeClient | None,
        moves_clock: bool = True,
    ) -> None:
        self.skipped = 0  # Operator's steps that were left out, as we have no operator's login.
        self.due: i64 = 0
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
        self._taken: i64 = 0
        self._blocked_ns: i64 = 0  # How much of our delay is the exchange's doing.
        # When each step of the last `send_due` is timed from.
        self._timed_from = vec[i64]([0] * _BATCH)
        self._written: i64 = 0
        self._quotes: dict[str, set[str]] = {}  # The symbols that we have quoted, by venue.
        self._awaited: i64 = 0  # The request number of our latest `ordered` operator's step.
        self._step = self._advance()

    def is_over(self) -> bool:
        return self.due >= self._end

    def behind(self, now: int) -> int:
        return max(min(now, int(self._end)) - int(self.due), 0)

    def unanswered(self) -> i64:
        return self._client.tracker.unanswered

    def is_full(self) -> bool:
        """Whether the exchange will take no more for now."""
        return _is_full(self._client) or (self._operator is not None and _is_full(self._operator))

    def is_ready(self) -> bool:
        """Whether there is a next step, and it can go once it is due."""
        return not (self.is_over() or self.is_full() or self._is_waiting())

    def _is_waiting(self) -> bool:
        """Whether the next step must wait for an answer.

        The operator has a connection of its own. To keep an `ordered` step in its place, we wait
        for the trader's answers before sending it, and for its own before sending more.
        """
        step, operator = self._step, self._operator
        if not self._client.chains_replaces and isinstance(step, ReplaceStep):
            order = self._client.tracker.by_flow_id.get(step.id)
            if order is not None and order.next_id != order.id:
                return True
        if operator is None:
            return False
        if isinstance(step, OperatorStep) and step.relative:
            return operator.barrier != 0
        if isinstance(step, OperatorStep) and "cancel" in step.request:
            return operator.journaled < self._awaited
        if isinstance(step, (AwayQuoteStep, OperatorStep)):
            return step.ordered and self._client.tracker.unanswered > 0
        return operator.journaled < self._awaited

    def add_blocked_time(self, nanoseconds: i64) -> None:
        """Time in which the exchange held us up. It counts as latency, but not as our lateness."""
        self._blocked_ns += nanoseconds

    def send_due(self, now: i64, until: i64) -> i64:
        """Sends the steps that are due by `until`, and returns how many."""
        last = min(until, self._end - 1)
        self._blocked_ns = min(self._blocked_ns, max(now - self.due, 0))
        cancels = self._send_deferred_cancels(now)
        self._written = 0
        for _ in range(i64(_BATCH)):
            if self.due > last or self._is_waiting():
                break
            timed_from = min(self.due, now)
            if self._send(self._step, timed_from):
                self._timed_from[self._written] = timed_from
                self._written += 1
            else:
                self._taken -= 1  # If steps are evenly spaced, the next one takes its place.
            self._step = self._advance()
        self._client.tracker.counters.sent += int(cancels + self._written)
        return cancels + self._written

    def count_lateness(self, now: i64) -> None:
        """Call it as the steps of `send_due` leave, so that the time to write them counts too."""
        lateness = self._client.tracker.counters.lateness
        for at in range(self._written):
            lateness.record(now - self._timed_from[at] - self._blocked_ns, 1)
        self._written = 0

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
            counters.latency.record(waited, count)
            counters.lateness.record(waited - self._blocked_ns, count)
        self._end = self.due
        return unsent

    def clean_up(self) -> None:
        """Take our orders off the book, and our quotes off the other markets."""
        _cancel_open_orders(self._client)
        if self._operator is not None:
            _cancel_open_orders(self._operator)
            for venue, symbols in sorted(self._quotes.items()):
                for symbol in sorted(symbols):
                    self._operator.quote(AwayQuoteStep(0.0, symbol, venue, 0, 0, 0, False), UNTIMED)

    def _send(self, step: FlowStep, due: i64) -> bool:
        """Returns whether it was sent."""
        client = self._client
        if isinstance(step, EnterStep):
            if step.terms.tif is _ON_OPEN and self._is_past_open_cutoff():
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
        if taker is not None and taker.pending is not None:
            self._deferred_cancels.append((taker, order))
            return False
        client.cancel(order, due)
        return True

    def _operate(self, step: AwayQuoteStep | OperatorStep, due: i64) -> bool:
        operator = self._operator
        if operator is None:
            self.skipped += 1
            self._taken += 1  # Undoes the caller's decrement, so its time slot stays empty.
            return False
        if isinstance(step, AwayQuoteStep):
            if step.venue not in self._quotes:
                self._quotes[step.venue] = set()
            self._quotes[step.venue].add(step.symbol)
            operator.quote(step, due)
        elif (request := self._request_of(step, operator)) is not None:
            operator.send_as_operator(request, due)
        else:
            return False
        if step.ordered:
            self._awaited = operator.written
        return True

    def _request_of(self, step: OperatorStep, operator: NativeClient) -> Fields | None:
        """None if it is to be left out."""
        if "cancel" in step.request:
            if step.request["cancel"]["id"] not in operator.tracker.by_flow_id:
                return None
        elif "move_clock" in step.request and not self._moves_clock:
            return None
        elif step.relative:
            match, operator.last_match = operator.last_match, 0
            if not match and not step.skip():  # The operator's orders made no trade to break.
                return None
            return step.resolved(operator.clock, match)
        return step.request

    def _is_past_open_cutoff(self) -> bool:
        return self._operator is not None and self._operator.clock % DAY >= _OPEN_CUTOFF

    def _send_deferred_cancels(self, now: i64) -> i64:
        sent: i64 = 0
        while self._deferred_cancels and self._deferred_cancels[0][0].pending is None:
            order = self._deferred_cancels.popleft()[1]
            if order.open:
                self._client.cancel(order, now)
                sent += 1
        return sent

    def _advance(self) -> FlowStep:
        step = next(self._flow)
        phase = self._phase
        self.due = int((step.at if phase is None else int(self._taken) + phase) * self._gap)
        self._taken += 1
        return step


def _is_full(client: ProtocolClient) -> bool:
    return client.is_socket_full or client.tracker.unanswered >= MAX_UNANSWERED


def _cancel_open_orders(client: ProtocolClient) -> None:
    for order in client.tracker.open_orders():
        if order.pending is None:
            client.cancel(order, UNTIMED)
