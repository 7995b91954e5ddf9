"""One connection's open orders: which answers are owed, and where each share has gone.

Other order trackers believe the exchange's count of open shares. This one keeps its own, and
records a mismatch wherever a report disagrees. An id here is a number: see `request_ids`.
"""

from typing import Final, final

from mypy_extensions import i64, mypyc_attr

from openbell.domain.terms import Side
from openbell.tools.load.core.counters import LoadCounters
from openbell.tools.load.core.request_ids import NOT_OURS, RequestIds
from openbell.tools.synthetic.steps import EnterStep

UNTIMED: Final = -(1 << 60)
"""The due time of a request that cleans up after the run, and is left out of the result."""

_MAX_SILENT_IDS: Final = 1 << 16
_BUY: Final = Side.BUY


@final
@mypyc_attr(acyclic=True)
class UnansweredRequest:
    def __init__(self, id: i64, due: i64, size: i64) -> None:
        self.id = id
        self.due = due
        self.size = size  # Zero for a cancel.
        self.next: UnansweredRequest | None = None  # For the same order.


@final
@mypyc_attr(acyclic=True)
class LoadOrder:
    def __init__(self, step: EnterStep, id: i64, due: i64) -> None:
        self.flow_id = step.id
        self.id = id  # The id that the exchange knows it by. An OUCH or FIX replace changes it.
        self.next_id = id  # Its id once the replaces in flight have been accepted.
        self.symbol = step.symbol
        self.buys = step.side is _BUY
        self.terms = step.terms
        self.size: i64 = step.size
        self.open: i64 = 0
        self.filled: i64 = 0
        self.uncancellable = False  # As an on-open order is after the cut-off.
        self.pending: UnansweredRequest | None = UnansweredRequest(id, due, step.size)  # Oldest.

    def latest_pending(self, id: i64, is_cancel: bool) -> UnansweredRequest | None:
        found, request = None, self.pending
        while request is not None:
            if request.id == id and (request.size == 0) == is_cancel:
                found = request
            request = request.next
        return found


@final
class LoadOrderTracker:
    """It forgets an order that is done, so a long run needs no more memory than a short one."""

    def __init__(self, ids: RequestIds, counters: LoadCounters) -> None:
        self.ids = ids
        self.counters = counters
        self.now: i64 = 0  # When the bytes being handled were read.
        self.answered_at: i64 = 0
        self.unanswered: i64 = 0
        self.by_flow_id: dict[str, LoadOrder] = {}
        self.by_id: dict[int, LoadOrder] = {}
        self._silent_ids: dict[int, None] = {}  # Those given up on lately, oldest first.
        self._last_id: i64 = 0
        self._sends_numbers = False
        self._match: i64 = 0
        self._match_shares: i64 = 0

    def count_from(self, first: i64) -> None:
        """For OUCH 5.0, which sends the numbers themselves. Its client passes over lower ones."""
        self._sends_numbers, self._last_id = True, first - 1

    def new_id(self) -> i64:
        self._last_id += 1
        return self._last_id

    def enter(self, step: EnterStep, due: i64) -> LoadOrder:
        order = LoadOrder(step, self.new_id(), due)
        self.by_flow_id[step.id] = order
        self.by_id[order.id] = order
        self.unanswered += 1
        return order

    def replace_id(self, order: LoadOrder, size: i64, due: i64) -> i64:
        """Notes an OUCH or FIX replace, and returns the new id that it gives the order."""
        order.next_id = self.new_id()
        self.add_pending(order, order.next_id, due, size)
        return order.next_id

    def add_pending(self, order: LoadOrder, id: i64, due: i64, size: i64) -> None:
        request, last = UnansweredRequest(id, due, size), order.pending
        if last is None:
            order.pending = request
        else:
            while last.next is not None:
                last = last.next
            last.next = request
        if id != order.id:
            self.by_id[id] = order
        self.unanswered += 1

    def find(self, id: i64) -> LoadOrder | None:
        order = self.by_id.get(id)
        if order is None and id != NOT_OURS:
            self.mismatch(id, "got a report after it was done")
        return order

    def mismatch(self, id: i64, what: str) -> None:
        self.counters.mismatch(f"{int(id) if self._sends_numbers else self.ids.text(id)} {what}")

    def answer(self, order: LoadOrder) -> UnansweredRequest:
        """Settles the oldest pending request, as matching answers in order."""
        request = order.pending
        if request is None:
            self.mismatch(order.id, "got an answer to no request")
            return UnansweredRequest(order.id, UNTIMED, order.size)
        self._take(order, request)
        self.time_answer(request.due)
        return request

    def time_answer(self, due: i64) -> None:
        if due != UNTIMED:
            self.answered_at = self.now
            self.counters.answered += 1
            self.counters.latency.record(self.now - due, 1)

    def expect_no_answer(self, order: LoadOrder, request: UnansweredRequest | None) -> None:
        """Drops the pending requests from this one on, which OUCH will rightly not answer."""
        while request is not None:
            self._take(order, request)
            if request.due != UNTIMED:
                self.counters.silent += 1
            if len(self._silent_ids) >= _MAX_SILENT_IDS:
                self._silent_ids = dict.fromkeys(list(self._silent_ids)[_MAX_SILENT_IDS // 2 :])
            self._silent_ids[request.id] = None
            request = request.next
        order.next_id, request = order.id, order.pending
        while request is not None:
            order.next_id, request = request.id, request.next

    def ouch_rejected(self, id: i64, why: str, is_cancel: bool) -> None:
        """An OUCH rejection may be for any pending request, and not only for the oldest.

        While a shard is down the gateway rejects new requests at once, ahead of the answers to
        those that are already waiting for the shard.
        """
        order = self.by_id.get(id)
        request = None if order is None else order.latest_pending(id, is_cancel)
        if order is not None and request is not None:
            self._take(order, request)
            self.time_answer(request.due)
            self._count_rejection(order, why)
            if not is_cancel:
                self.expect_no_answer(order, request.next)  # They name the rejected token.
            self.retire_if_done(order)
        elif id != NOT_OURS and id not in self._silent_ids:
            self.mismatch(id, "got an answer to no request")

    def accepted(self, order: LoadOrder, shares: i64) -> None:
        self.answer(order)
        self._opened(order, order.size, shares)

    def replaced(self, order: LoadOrder, size: i64, open: i64) -> None:
        request = self.answer(order)
        if request.id != order.id:
            self.by_id.pop(order.id, None)
            order.id = request.id
            self.by_id[request.id] = order
        expected = order.open + size - order.size
        order.size = size
        self._opened(order, expected, open)

    def rejected(self, order: LoadOrder, why: str) -> None:
        self.answer(order)
        self._count_rejection(order, why)

    def filled(self, order: LoadOrder, shares: i64, match: i64, away: bool) -> None:
        """`match` is the trade's number, or 0. If both sides are ours, they arrive in a row."""
        counters = self.counters
        signed = shares if order.buys else -shares
        if away:
            counters.away += int(shares)
        elif order.buys:
            counters.bought += int(shares)
        else:
            counters.sold += int(shares)
        if match and match == self._match and signed != -self._match_shares:
            counters.mismatch(f"the two sides of trade {match} are not for the same shares")
        self._match, self._match_shares = match, signed
        order.filled += shares
        self._reduce(order, shares)

    def broken(self, id: i64, shares: i64) -> None:
        """The order may have ended long ago. Its shares still count as bought or sold."""
        if (order := self.by_id.get(id)) is not None:
            order.filled -= shares

    def cancelled(self, order: LoadOrder, shares: i64) -> None:
        self.counters.cancelled += int(shares)
        self._reduce(order, shares)

    def check(self, order: LoadOrder, what: str, ours: i64, theirs: i64) -> None:
        if ours != theirs:
            self.mismatch(order.id, f"has {theirs:,} shares {what}, not {ours:,}")

    def retire_if_done(self, order: LoadOrder) -> None:
        if order.open == 0 and order.pending is None:
            del self.by_id[order.id]
            del self.by_flow_id[order.flow_id]

    def open_orders(self) -> list[LoadOrder]:
        return [order for order in self.by_flow_id.values() if order.open]

    def _take(self, order: LoadOrder, request: UnansweredRequest) -> None:
        """Takes it out of the order's pending requests. Its own `next` stays as it was."""
        before = order.pending
        if before is request:
            order.pending = request.next
        else:
            while before is not None:
                if before.next is request:
                    before.next = request.next
                before = before.next
        self.unanswered -= 1
        if request.id != order.id:
            other = order.pending
            while other is not None and other.id != request.id:
                other = other.next
            if other is None:
                self.by_id.pop(request.id, None)

    def _count_rejection(self, order: LoadOrder, why: str) -> None:
        self.counters.rejection(why)
        order.uncancellable = order.uncancellable or why == "too_late"
        if order.pending is None:
            order.next_id = order.id

    def _opened(self, order: LoadOrder, expected: i64, open: i64) -> None:
        self.check(order, "open", expected, open)
        self.counters.entered += int(open - order.open)
        order.open = open

    def _reduce(self, order: LoadOrder, shares: i64) -> None:
        if shares > order.open:
            self.mismatch(order.id, f"lost {shares:,} shares, but had {order.open:,}")
        order.open = max(order.open - shares, 0)
