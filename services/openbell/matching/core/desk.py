"""The order desk: admits new orders, and finds the ones to cancel or replace."""

from typing import final

from openbell.domain.commands import UNCHANGED, Cancel, NewOrder, Replace
from openbell.domain.events import Accepted, Replaced
from openbell.domain.prices import NO_PRICE
from openbell.domain.terms import Action, CancelReason, RejectReason, State
from openbell.domain.times import DAY, MARKET_CLOSE, MARKET_OPEN, SYSTEM_OPEN
from openbell.matching.core import collar, continuous
from openbell.matching.core.book import Blotter, Order
from openbell.matching.core.floor import Floor
from openbell.matching.core.market import Directory, Market


@final
class Desk:
    def __init__(self, floor: Floor, markets: Directory) -> None:
        self._floor = floor
        self._markets = markets
        self._blotters: dict[str, Blotter] = {"": Blotter("")}
        self._latest = self._blotters[""]

    def __del__(self) -> None:
        for blotter in self._blotters.values():
            blotter.orders.clear()  # Its orders point back at it.

    def enter(self, entry: NewOrder) -> None:
        floor = self._floor
        blotter = self._blotter(entry.account)
        market = self._markets.by_symbol.get(entry.symbol)
        if market is None:
            return self._reject(entry, RejectReason.UNKNOWN_SYMBOL)
        if entry.id in blotter.used_ids:
            return self._reject(entry, RejectReason.DUPLICATE_ID)
        opens = MARKET_OPEN if entry.price == NO_PRICE else SYSTEM_OPEN
        if not opens <= floor.now % DAY < MARKET_CLOSE:
            return self._reject(entry, RejectReason.CLOSED)

        order = Order(entry, blotter, market.locate, floor.next_ref())
        blotter.orders[order.id] = order
        blotter.used_ids.add(order.id)
        accepted = Accepted(
            floor.now,
            market.symbol,
            blotter.account,
            order.id,
            entry.firm,
            order.ref,
            order.side,
            order.size,
            order.price,
            order.tif,
        )
        if order.price == NO_PRICE and market.state is State.TRADING:
            collar.pin(market, order, entry, accepted)
        floor.events.append(accepted)
        return continuous.enter(floor, market, order)

    def cancel(self, cancel: Cancel) -> None:
        order = self._find(cancel.account, cancel.id, Action.CANCEL)
        if order is not None:
            self._floor.cancel(self._markets.by_locate[order.locate], order, CancelReason.USER)

    def replace(self, replace: Replace) -> None:
        floor = self._floor
        order = self._find(replace.account, replace.id, Action.REPLACE)
        if order is None:
            return
        market = self._markets.by_locate[order.locate]
        size = replace.size or order.size
        price = replace.price or order.price
        cut = order.size - size
        if order.price == NO_PRICE and replace.price != UNCHANGED:
            reason = RejectReason.BAD_COMBINATION
            floor.reject(market.symbol, replace.account, order.id, Action.REPLACE, reason)
        elif cut >= order.open:
            floor.cancel(market, order, CancelReason.USER)
        elif cut >= 0 and price == order.price:
            order.size = size
            if cut:
                floor.shrink(market, order, cut)
            self._replaced(market, order)
        else:
            floor.lift(market, order)
            order.ref = floor.next_ref()
            order.size = size
            order.open -= cut
            order.price = price
            self._replaced(market, order)
            continuous.enter(floor, market, order)

    def _blotter(self, account: str) -> Blotter:
        # Commands come in runs from one connection, and comparing is cheaper than hashing.
        if self._latest.account != account:
            if account not in self._blotters:
                self._blotters[account] = Blotter(account)
            self._latest = self._blotters[account]
        return self._latest

    def _find(self, account: str, id: str, action: Action) -> Order | None:
        order = self._blotter(account).orders.get(id)
        if order is None:
            self._floor.reject("", account, id, action, RejectReason.UNKNOWN_ORDER)
        return order

    def _reject(self, entry: NewOrder, reason: RejectReason) -> None:
        self._floor.reject(entry.symbol, entry.account, entry.id, Action.ORDER, reason)

    def _replaced(self, market: Market, order: Order) -> None:
        self._floor.events.append(
            Replaced(
                self._floor.now,
                market.symbol,
                order.blotter.account,
                order.id,
                order.ref,
                order.size,
                order.open,
                order.price,
            )
        )
