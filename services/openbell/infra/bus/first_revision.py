"""Fills in the total and filled shares, which the first revision of the events does not carry.

Recorded events are never rewritten, so on the day of an upgrade the followers read old ones. The
shares are counted here, by the arithmetic of revision 1, so that no follower needs its own count.
"""

from collections.abc import Collection

from openbell.domain.events import (
    EngineEvent,
    OrderAccepted,
    OrderCancelled,
    OrderReplaced,
    OrderRepriced,
    StartOfDay,
    Traded,
)
from openbell.domain.order_tracker import OrderKey
from openbell.domain.terms import CancelReason
from openbell.protocols.internal.columns import EVENTS


class MissingShareCounts:
    """Counts for one shard. In that revision, shares lost to anti-internalization are filled."""

    def __init__(self, follows: Collection[type[EngineEvent]]) -> None:
        self.needed = all(
            kind in follows for kind in (OrderAccepted, Traded, OrderCancelled, OrderReplaced)
        )
        self._orders: dict[OrderKey, tuple[int, int]] = {}  # The total and open shares.
        self._replaced_filled = 0  # Of the order whose replacement is accepted next.

    def complete(self, events: list[EngineEvent]) -> None:
        """Changes the events in place, and stops for good at the first that has its counts."""
        for event in events:
            if not self.needed or _has_counts(event):
                self.needed = False
                self._orders.clear()
                return
            self._complete(event)

    def _complete(self, event: EngineEvent) -> None:
        if isinstance(event, OrderAccepted):
            event.filled, self._replaced_filled = self._replaced_filled, 0
            event.total = event.size + event.filled
            self._note((event.account, event.id), event.total, event.size)
        elif isinstance(event, Traded):
            buy, sell = (event.buy_account, event.buy_id), (event.sell_account, event.sell_id)
            event.buy_total, event.buy_filled = self._fill(buy, event.buy_open)
            event.sell_total, event.sell_filled = self._fill(sell, event.sell_open)
        elif isinstance(event, OrderCancelled):
            self._cancel(event)
        elif isinstance(event, OrderReplaced):
            event.filled = event.size - event.open
            self._note((event.account, event.id), event.size, event.open)
        elif isinstance(event, OrderRepriced):
            event.total, event.open = self._orders.get((event.account, event.id), (0, 0))
            event.filled = event.total - event.open
        elif isinstance(event, StartOfDay):
            self._restate(event)

    def _fill(self, key: OrderKey, open: int) -> tuple[int, int]:
        """Nothing is known of another market's order, or of one from before the reading began."""
        if key not in self._orders:
            return 0, 0
        total = self._orders[key][0]
        self._note(key, total, open)
        return total, total - open

    def _cancel(self, event: OrderCancelled) -> None:
        key = (event.account, event.id)
        total, was_open = self._orders.get(key, (event.size + event.open,) * 2)
        if event.open and event.reason is CancelReason.USER:
            total -= event.size
        event.total, event.filled = total, total - (event.open or was_open)
        if event.reason is CancelReason.REPLACED:
            self._replaced_filled = event.filled
        self._note(key, total, event.open)

    def _restate(self, start_of_day: StartOfDay) -> None:
        self._orders.clear()
        orders = EVENTS.decode(start_of_day.restated, [OrderAccepted])
        self.needed = not any(map(_has_counts, orders))
        if not (orders and self.needed):
            return
        restated = EVENTS.decode(start_of_day.restated)
        for event in restated:
            if isinstance(event, OrderCancelled):
                event.total, event.filled = event.size + event.open, event.size
                self._note((event.account, event.id), event.total, event.open)
            else:
                self._complete(event)
        start_of_day.restated = EVENTS.encode(restated)

    def _note(self, key: OrderKey, total: int, open: int) -> None:
        if open:
            self._orders[key] = total, open
        else:
            self._orders.pop(key, None)


def _has_counts(event: EngineEvent) -> bool:
    if isinstance(event, Traded):
        return bool(event.buy_total or event.sell_total)
    if isinstance(event, OrderReplaced):
        return bool(event.filled)
    return isinstance(event, OrderAccepted | OrderCancelled | OrderRepriced) and bool(event.total)
