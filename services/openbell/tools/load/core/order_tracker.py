"""One connection's open orders: which answers are owed, and where each share has gone.

Other order trackers believe the exchange's count of open shares. This one keeps its own, and
records a mismatch wherever a report disagrees.
"""

from typing import Final, final

from openbell.domain.terms import Side
from openbell.tools.load.core.counters import LoadCounters, record_time
from openbell.tools.synthetic.steps import EnterStep

UNTIMED: Final = -1
"""The due time of a request that cleans up after the run, and is left out of the result."""

_MAX_SILENT_IDS: Final = 1 << 16


@final
class UnansweredRequest:
    def __init__(self, id: str, due: int, size: int) -> None:
        self.id = id
        self.due = due
        self.size = size  # Zero for a cancel.


@final
class LoadOrder:
    def __init__(self, step: EnterStep, id: str) -> None:
        self.flow_id = step.id
        self.id = id  # The id that the exchange knows it by. An OUCH or FIX replace changes it.
        self.next_id = id  # Its id once the replaces in flight have been accepted.
        self.symbol = step.symbol
        self.side = step.side
        self.terms = step.terms
        self.size = step.size
        self.open = 0
        self.filled = 0
        self.uncancellable = False  # As an on-open order is after the cut-off.
        self.pending: list[UnansweredRequest] = []


@final
class LoadOrderTracker:
    """It forgets an order that is done, so a long run needs no more memory than a short one."""

    def __init__(self, prefix: str, counters: LoadCounters) -> None:
        self.prefix = prefix
        self.counters = counters
        self.now = 0  # When the bytes being handled were read.
        self.answered_at = 0
        self.unanswered = 0
        self.by_flow_id: dict[str, LoadOrder] = {}
        self.by_id: dict[str, LoadOrder] = {}
        self._silent_ids: dict[str, None] = {}  # Those given up on lately, oldest first.
        self._ids = 0
        self._match = 0
        self._match_shares = 0

    def count_from(self, first: int) -> None:
        """Makes its ids plain numbers, as OUCH 5.0 needs. Its client passes over lower ones."""
        self.prefix, self._ids = "", first - 1

    def new_id(self) -> str:
        self._ids += 1
        return self.prefix + str(self._ids)

    def enter(self, step: EnterStep, due: int) -> LoadOrder:
        order = self.by_flow_id[step.id] = LoadOrder(step, self.new_id())
        self.add_pending(order, order.id, due, step.size)
        return order

    def replace_id(self, order: LoadOrder, size: int, due: int) -> str:
        """Notes an OUCH or FIX replace, and returns the new id that it gives the order."""
        order.next_id = self.new_id()
        self.add_pending(order, order.next_id, due, size)
        return order.next_id

    def add_pending(self, order: LoadOrder, id: str, due: int, size: int) -> None:
        order.pending.append(UnansweredRequest(id, due, size))
        self.by_id[id] = order
        self.unanswered += 1

    def find(self, id: str) -> LoadOrder | None:
        """Ignores ids with another prefix: those are the account's other connections' or runs'."""
        order = self.by_id.get(id)
        if order is None and id.startswith(self.prefix):
            self.counters.mismatch(f"{id} got a report after it was done")
        return order

    def answer(self, order: LoadOrder, at: int = 0) -> UnansweredRequest:
        """Settles the oldest pending request, as matching answers in order, or the one `at`."""
        if not order.pending:
            self.counters.mismatch(f"{order.id} got an answer to no request")
            return UnansweredRequest(order.id, UNTIMED, order.size)
        request = self._take(order, at)
        self.time_answer(request.due)
        return request

    def time_answer(self, due: int) -> None:
        if due != UNTIMED:
            self.answered_at = self.now
            self.counters.answered += 1
            record_time(self.counters.latency, self.now - due, 1)

    def expect_no_answer(self, order: LoadOrder, start: int = 0) -> None:
        """Drops the pending requests from `start` on, which OUCH will rightly not answer."""
        while len(order.pending) > start:
            request = self._take(order, start)
            if request.due != UNTIMED:
                self.counters.silent += 1
            if len(self._silent_ids) >= _MAX_SILENT_IDS:
                self._silent_ids = dict.fromkeys(list(self._silent_ids)[_MAX_SILENT_IDS // 2 :])
            self._silent_ids[request.id] = None
        order.next_id = order.pending[-1].id if order.pending else order.id

    def ouch_rejected(self, id: str, why: str, is_cancel: bool) -> None:
        """An OUCH rejection may be for any pending request, and not only for the oldest.

        While a shard is down the gateway rejects new requests at once, ahead of the answers to
        those that are already waiting for the shard.
        """
        order = self.by_id.get(id)
        pending = [] if order is None else order.pending
        found = [n for n, r in enumerate(pending) if r.id == id and (r.size == 0) == is_cancel]
        if order is not None and found:
            self.rejected(order, why, found[-1])
            if not is_cancel:
                self.expect_no_answer(order, found[-1])  # They name the rejected token.
            self.retire_if_done(order)
        elif id.startswith(self.prefix) and id not in self._silent_ids:
            self.counters.mismatch(f"{id} got an answer to no request")

    def accepted(self, order: LoadOrder, shares: int) -> None:
        self.answer(order)
        self._opened(order, order.size, shares)

    def replaced(self, order: LoadOrder, size: int, open: int) -> None:
        request = self.answer(order)
        if request.id != order.id:
            self.by_id.pop(order.id, None)
            order.id = request.id
            self.by_id[request.id] = order
        expected = order.open + size - order.size
        order.size = size
        self._opened(order, expected, open)

    def rejected(self, order: LoadOrder, why: str, at: int = 0) -> None:
        self.answer(order, at)
        self.counters.rejection(why)
        order.uncancellable = order.uncancellable or why == "too_late"
        if not order.pending:
            order.next_id = order.id

    def filled(self, order: LoadOrder, shares: int, match: int, away: bool) -> None:
        """`match` is the trade's number, or 0. If both sides are ours, they arrive in a row."""
        counters = self.counters
        signed = shares if order.side is Side.BUY else -shares
        if away:
            counters.away += shares
        elif signed > 0:
            counters.bought += shares
        else:
            counters.sold += shares
        if match and match == self._match and signed != -self._match_shares:
            self.counters.mismatch(f"the two sides of trade {match} are not for the same shares")
        self._match, self._match_shares = match, signed
        order.filled += shares
        self._reduce(order, shares)

    def broken(self, id: str, shares: int) -> None:
        """The order may have ended long ago. Its shares still count as bought or sold."""
        if (order := self.by_id.get(id)) is not None:
            order.filled -= shares

    def cancelled(self, order: LoadOrder, shares: int) -> None:
        self.counters.cancelled += shares
        self._reduce(order, shares)

    def check(self, order: LoadOrder, what: str, ours: int, theirs: int) -> None:
        if ours != theirs:
            self.counters.mismatch(f"{order.id} has {theirs:,} shares {what}, not {ours:,}")

    def retire_if_done(self, order: LoadOrder) -> None:
        if order.open == 0 and not order.pending:
            self.by_id.pop(order.id, None)
            self.by_flow_id.pop(order.flow_id, None)

    def open_orders(self) -> list[LoadOrder]:
        return [order for order in self.by_flow_id.values() if order.open]

    def _take(self, order: LoadOrder, at: int) -> UnansweredRequest:
        request = order.pending.pop(at)
        if request.id != order.id and not any(each.id == request.id for each in order.pending):
            self.by_id.pop(request.id, None)
        self.unanswered -= 1
        return request

    def _opened(self, order: LoadOrder, expected: int, open: int) -> None:
        self.check(order, "open", expected, open)
        self.counters.entered += open - order.open
        order.open = open

    def _reduce(self, order: LoadOrder, shares: int) -> None:
        if shares > order.open:
            self.counters.mismatch(f"{order.id} lost {shares:,} shares, but had {order.open:,}")
        order.open = max(order.open - shares, 0)
