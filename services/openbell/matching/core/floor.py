"""The trading floor: what all symbols share, and the few ways in which an order can change.

The rules decide what happens. Each method here makes one change and records its event.
"""

from typing import final

from openbell.domain.events import Cancelled, Event, Rejected, Shown, Traded, Unshown
from openbell.domain.prices import NO_PRICE
from openbell.domain.rules import Rules
from openbell.domain.terms import Action, CancelReason, Cross, RejectReason, Side
from openbell.matching.core.book import Order, Slot
from openbell.matching.core.market import Market
from openbell.matching.core.timers import Timers


@final
class Floor:
    def __init__(self) -> None:
        self.now = 0
        self.rules = Rules()
        self.timers = Timers()
        self.events: list[Event] = []
        self._last_ref = 0
        self._last_match = 0

    def next_ref(self) -> int:
        self._last_ref += 1
        return self._last_ref

    def post(self, market: Market, order: Order) -> None:
        """Put an order's open shares at the back of the queue at its price."""
        market.ladder(order.side).add(order, order.ref, order.open)
        self.events.append(
            Shown(self.now, market.symbol, order.ref, order.side, order.price, order.open)
        )

    def lift(self, market: Market, order: Order) -> None:
        """Take an order from wherever it waits. Its shares stay open."""
        if order.lit is not None:
            self._unshow(market, order.lit, order.lit.size)
        elif market.waiting:
            market.waiting.pop(order.ref, None)

    def shrink(self, market: Market, order: Order, size: int) -> None:
        """Remove some of an order's open shares. It keeps its place."""
        order.open -= size
        if order.lit is not None:
            self._unshow(market, order.lit, size)

    def cancel(
        self, market: Market, order: Order, reason: CancelReason, next_price: int = NO_PRICE
    ) -> None:
        account = order.blotter.account
        self.events.append(
            Cancelled(self.now, market.symbol, account, order.id, order.open, 0, reason, next_price)
        )
        self.lift(market, order)
        order.open = 0
        del order.blotter.orders[order.id]

    def fill(self, market: Market, order: Order, slot: Slot | None, size: int) -> int:
        """Take traded shares from one side. Returns the displayed ref that they had, or 0."""
        order.open -= size
        if order.open == 0:
            del order.blotter.orders[order.id]
        if slot is None:
            return 0
        market.ladder(order.side).take(slot, size)
        return slot.ref

    def trade(
        self,
        market: Market,
        buy: Order,
        buy_slot: Slot | None,
        sell: Order,
        sell_slot: Slot | None,
        size: int,
        price: int,
        taker: Side,
        cross: Cross,
    ) -> None:
        buy_shown = self.fill(market, buy, buy_slot, size)
        sell_shown = self.fill(market, sell, sell_slot, size)
        market.last_sale = price
        self._last_match += 1
        self.events.append(
            Traded(
                self.now,
                market.symbol,
                self._last_match,
                size,
                price,
                taker,
                cross,
                buy.blotter.account,
                buy.id,
                buy.open,
                buy_shown,
                sell.blotter.account,
                sell.id,
                sell.open,
                sell_shown,
            )
        )

    def reject(
        self, symbol: str, account: str, id: str, action: Action, reason: RejectReason
    ) -> None:
        self.events.append(Rejected(self.now, symbol, account, id, action, reason))

    def _unshow(self, market: Market, slot: Slot, size: int) -> None:
        market.ladder(slot.order.side).take(slot, size)
        self.events.append(Unshown(self.now, market.symbol, slot.ref, size))
