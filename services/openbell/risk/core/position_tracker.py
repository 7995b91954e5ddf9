"""Keeps the holdings up to date, from matching's events and from the requests that risk passes.

It follows only the accounts and firms that have `cash` or `max_position`, in all shards together.

Ignored events: AuctionCollarSet, AwayPrinted, AwayQuoted, BandsChanged, BarrierRound, BookEnd,
BreakerLevelsSet, BreakerTripped, CancelDetail, Crossed, FlashEnded, ImbalanceIndicator,
IndexChanged, KillSwitched, LimitStateChanged, Listed, Marked, MassCancelled, NoteJournaled,
OrderAdded, OrderFlashed, OrderReduced, OrderRouted, RequestRejected, ReserveRefilled, RestingOrder,
RouteCompleted, RulesSet, SessionChanged, Settled, ShortSaleTestChanged, StartOfDay, StateChanged,
StopTriggered, TradeBroken.
"""

from collections.abc import Callable, Collection
from typing import Final, final

from openbell.domain.accounts import Limits, session_account
from openbell.domain.events import (
    EngineEvent,
    OrderAccepted,
    OrderCancelled,
    OrderReplaced,
    OrderRepriced,
    PositionSet,
    Traded,
)
from openbell.domain.fees import fee
from openbell.domain.money import parse_money
from openbell.domain.order_tracker import OrderKey
from openbell.domain.positions import LedgerPosition
from openbell.domain.rules import RuleSettings
from openbell.domain.terms import CancelReason, Cross, Peg, Side
from openbell.risk.core import ceilings
from openbell.risk.core.holdings import Holder, Holding
from openbell.risk.core.order_versions import CONFIRMED, LimitedOrder, OrderVersion

FOLLOWS: Final[list[type[EngineEvent]]] = [
    OrderAccepted,
    OrderCancelled,
    OrderReplaced,
    OrderRepriced,
    PositionSet,
    Traded,
]


@final
class PositionTracker:
    def __init__(
        self,
        firms: dict[str, Limits],
        accounts: dict[str, Limits],
        firms_elsewhere: Collection[str] = (),
        users_elsewhere: Collection[str] = (),
    ) -> None:
        self.firms = _holders(firms, firms_elsewhere)
        self.accounts = _holders(accounts, users_elsewhere)
        self.is_used = bool(self.firms or self.accounts)
        self._fee = 0  # The highest for a share.
        self._holdings: dict[tuple[str, str, str], Holding] = {}
        self._open: dict[OrderKey, LimitedOrder] = {}
        self._named: dict[OrderKey, list[LimitedOrder]] = {}  # By the ids that are in flight.
        # By reservation, each request's order and the new id that it gives, if any.
        self._held: dict[int, list[tuple[LimitedOrder, OrderKey | None]]] = {}
        self._replaced: LimitedOrder | None = None  # Its replacement is accepted next.

    def new_order(self, account: str, firm: str, symbol: str, side: Side) -> LimitedOrder | None:
        """None if no limit applies. It counts for nothing until it has a version."""
        holding = self._holding(session_account(account).user, firm, symbol)
        if holding is None:
            return None
        holding.orders += 1
        return LimitedOrder(holding, side)

    def find(self, key: OrderKey) -> list[LimitedOrder]:
        """The orders that may have this id when a request sent now arrives."""
        known = self._open.get(key)
        found = [] if known is None else [known]
        for order in self._named.get(key, []):
            if not order.has_ended and order not in found:
                found.append(order)
                if len(found) > 1:
                    break
        return found

    def hold(self, reservation_id: int, order: LimitedOrder, new_id: OrderKey | None) -> None:
        """Keep the order's requested versions until the reservation is released."""
        self._held.setdefault(reservation_id, []).append((order, new_id))
        if new_id is not None:
            self._named.setdefault(new_id, []).append(order)
        for holder in order.holding.holders:
            holder.in_flight += 1

    def release(self, reservation_id: int) -> None:
        for order, new_id in self._held.pop(reservation_id, []):
            for holder in order.holding.holders:
                holder.in_flight -= 1
            if new_id is not None:
                named = self._named[new_id]
                named.remove(order)
                if not named:
                    del self._named[new_id]
            order.requested = [v for v in order.requested if v.reservation_id != reservation_id]
            self.settle(order)

    def recount(self, order: LimitedOrder) -> None:
        shares, was = order.holding.open_shares(order.side), order.lots
        order.lots = order.worst_lots()
        shares.add(order.lots, 1)  # First, so that a price that stays is not removed and put back.
        shares.add(was, -1)
        order.holding.recount(self._fee)

    def settle(self, order: LimitedOrder) -> None:
        """Recount it, and forget it if nothing is left of it."""
        if order.confirmed is None and not order.requested:
            self._end(order)
        elif not order.has_ended:
            self.recount(order)

    def set_fees(self, rules: RuleSettings) -> None:
        self._fee = max(rules.maker_fee, rules.taker_fee, 0)
        for holding in self._holdings.values():
            holding.recount(self._fee)

    def on_event(
        self, event: EngineEvent, rules: RuleSettings, reference: Callable[[str], int]
    ) -> None:
        if isinstance(event, OrderAccepted):
            self._accept(event, reference)
        elif isinstance(event, Traded):
            if (order := self._open.get((event.buy_account, event.buy_id))) is not None:
                _fill(order, event, rules)
                self._update(order, event.buy_total, event.buy_open)
            if (order := self._open.get((event.sell_account, event.sell_id))) is not None:
                _fill(order, event, rules)
                self._update(order, event.sell_total, event.sell_open)
        elif isinstance(event, OrderCancelled):
            if (order := self._open.get((event.account, event.id))) is None:
                return
            if event.reason is CancelReason.REPLACED:
                self._replaced = order
                del self._open[event.account, event.id]
            else:
                self._update(order, event.total, event.open)
        elif isinstance(event, OrderReplaced):
            if (order := self._open.get((event.account, event.id))) is not None:
                _amend(order, event, reference(event.symbol))
                self._update(order, event.size, event.open)
        elif isinstance(event, OrderRepriced):
            if (order := self._open.get((event.account, event.id))) is not None:
                _reprice(order, event.price)
                self.recount(order)
        elif isinstance(event, PositionSet):
            self._set_position(event)

    def _set_position(self, event: PositionSet) -> None:
        if (holding := self._holding(event.user, event.firm, event.symbol)) is not None:
            basis, realized = parse_money(event.basis), parse_money(event.realized)
            holding.position = LedgerPosition(event.size, basis, realized, parse_money(event.fees))
            holding.recount(self._fee)

    def _accept(self, event: OrderAccepted, reference: Callable[[str], int]) -> None:
        order, self._replaced = self._replaced, None
        if (
            event.firm not in self.firms
            and session_account(event.account).user not in self.accounts
        ):
            return
        key, terms = (event.account, event.id), event.terms
        if order is None:
            order = self._in_flight(event)
        if order is None:  # An earlier risk process passed it, or another gateway's.
            order = self.new_order(event.account, event.firm, event.symbol, event.side)
        assert order is not None
        limit = event.price if terms.peg is Peg.NONE else terms.own_limit
        version = OrderVersion(CONFIRMED, event.total, limit, terms.stop, terms)
        version.bound = ceilings.bound(order.side, version, terms.ceiling, reference(event.symbol))
        order.key, order.confirmed = key, version
        self._open[key] = order
        self._update(order, event.total, event.size)

    def _in_flight(self, event: OrderAccepted) -> LimitedOrder | None:
        for order in self._named.get((event.account, event.id), []):
            is_alike = order.side is event.side and order.holding.key[1:] == (
                event.firm,
                event.symbol,
            )
            if order.key is None and not order.has_ended and is_alike:
                return order
        return None

    def _update(self, order: LimitedOrder, total: int, open: int) -> None:
        assert order.confirmed is not None and order.key is not None
        if open:
            order.confirmed.total, order.done = total, total - open
            self.recount(order)
        else:
            del self._open[order.key]
            self._end(order)

    def _end(self, order: LimitedOrder) -> None:
        if order.has_ended:
            return
        order.has_ended, holding = True, order.holding
        self.recount(order)
        holding.orders -= 1
        if holding.is_empty():
            del self._holdings[holding.key]

    def _holding(self, user: str, firm: str, symbol: str) -> Holding | None:
        holding = self._holdings.get((user, firm, symbol))
        if holding is None:
            holders = [h for h in (self.accounts.get(user), self.firms.get(firm)) if h is not None]
            if holders:
                holding = self._holdings[user, firm, symbol] = Holding(user, firm, symbol, holders)
        return holding


def _holders(limits: dict[str, Limits], elsewhere: Collection[str]) -> dict[str, Holder]:
    return {
        name: Holder(name, own, name in elsewhere)
        for name, own in limits.items()
        if own.cash or own.position
    }


def _fill(order: LimitedOrder, trade: Traded, rules: RuleSettings) -> None:
    if rules.positions_on:
        shares = trade.size if order.side is Side.BUY else -trade.size
        order.holding.position.fill(shares, trade.price, fee(rules, trade, order.side))


def _amend(order: LimitedOrder, event: OrderReplaced, reference: int) -> None:
    version = order.confirmed
    assert version is not None
    limit = event.price if version.terms.peg is Peg.NONE else event.own_limit
    was, only_shrank = version.bound, limit == version.limit and event.size <= version.total
    version.limit, version.stop = limit, event.stop
    version.bound = ceilings.bound(order.side, version, event.ceiling, reference)
    if only_shrank and ceilings.rests_at_its_limit(version):
        version.bound = min(version.bound, was)


def _reprice(order: LimitedOrder, price: int) -> None:
    version = order.confirmed
    assert version is not None
    if version.terms.peg is not Peg.NONE:
        version.bound = max(version.bound, price)  # It may be older than the limit.
    elif order.side is Side.BUY:
        version.limit = version.bound = price
    elif version.terms.cross is Cross.NONE:  # In a cross, its ceiling still holds.
        version.limit, version.bound = price, max(version.bound, price)
