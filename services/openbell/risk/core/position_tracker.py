"""Keeps the holdings up to date, from matching's events and from the requests that risk passes.

It follows only the accounts and firms that have `cash` or `max_position`, in all shards together.

Ignored events: AuctionCollarSet, AwayPrinted, AwayQuoted, BandsChanged, BarrierRound, BookEnd,
BreakerLevelsSet, BreakerTripped, CancelDetail, Crossed, FlashEnded, ImbalanceIndicator,
IndexChanged, KillSwitched, LimitStateChanged, Listed, Marked, MassCancelled, NoteJournaled,
OrderAdded, OrderFlashed, OrderReduced, OrderRouted, RequestRejected, ReserveRefilled, RestingOrder,
RouteCompleted, RulesSet, SessionChanged, Settled, ShortSaleTestChanged, StartOfDay, StateChanged,
StopTriggered, TradeBroken.
"""

from collections.abc import Collection
from typing import Final, final

from openbell.domain.accounts import Limits, session_account
from openbell.domain.commands import NewOrder, Replace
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
from openbell.domain.positions import LedgerPosition
from openbell.domain.rules import RuleSettings
from openbell.domain.terms import CancelReason, Cross, Peg, Side
from openbell.risk.core import ceilings
from openbell.risk.core.holdings import Holder, Holding
from openbell.risk.core.order_map import OrderKey, OrderMap
from openbell.risk.core.order_versions import CONFIRMED, LimitedOrder, OrderVersion
from openbell.risk.core.references import References

FOLLOWS: Final[list[type[EngineEvent]]] = [
    OrderAccepted,
    OrderCancelled,
    OrderReplaced,
    OrderRepriced,
    PositionSet,
    Traded,
]


@final
class _Portfolio:
    """A user's holdings for one firm."""

    def __init__(self, user: str, firm: str, holders: list[Holder]) -> None:
        self.user = user
        self.firm = firm
        self.holders = holders
        self.holdings: dict[str, Holding] = {}  # By symbol.

    def holding(self, symbol: str) -> Holding:
        holding = self.holdings.get(symbol)
        if holding is None:
            holding = self.holdings[symbol] = Holding(self.user, self.firm, symbol, self.holders)
        return holding


@final
class _Reservation:
    """The requests of one batch that passed, and the order of each."""

    def __init__(self) -> None:
        self.requests: list[NewOrder | Replace] = []
        self.orders: list[LimitedOrder] = []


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
        # By firm, and then by user and also by each of the user's session accounts.
        self._portfolios: dict[str, dict[str, _Portfolio]] = {}
        self._open: OrderMap[LimitedOrder] = OrderMap()
        self._named: OrderMap[list[LimitedOrder]] = OrderMap()  # By the ids that are in flight.
        self._held: dict[int, _Reservation] = {}
        # Its replacement is accepted next, unless that is in another gateway's part of the record.
        self._replaced: LimitedOrder | None = None

    def new_order(self, account: str, firm: str, symbol: str, side: Side) -> LimitedOrder | None:
        """None if no limit applies. It counts for nothing until it has a version."""
        portfolio = self._portfolio(account, firm)
        if portfolio is None:
            return None
        holding = portfolio.holding(symbol)
        holding.orders += 1
        return LimitedOrder(holding, side)

    def find(self, key: OrderKey) -> list[LimitedOrder]:
        """The orders that may have this id when a request sent now arrives."""
        known = self._open.get(key)
        found = [] if known is None else [known]
        for order in self._named.get(key) or []:
            if not order.has_ended and order not in found:
                found.append(order)
                if len(found) > 1:
                    break
        return found

    def hold(self, reservation_id: int, order: LimitedOrder, request: NewOrder | Replace) -> None:
        """Keep the order's requested versions until the reservation is released."""
        held = self._held.get(reservation_id)
        if held is None:
            held = self._held[reservation_id] = _Reservation()
        held.requests.append(request)
        held.orders.append(order)
        if isinstance(request, NewOrder):
            key = (request.account, request.id)
            if named := self._named.get(key):
                named.append(order)
            else:
                self._named.put(key, [order])
        for holder in order.holding.holders:
            holder.in_flight += 1

    def release(self, reservation_id: int) -> None:
        held = self._held.pop(reservation_id, None)
        if held is None:
            return
        for request, order in zip(held.requests, held.orders):  # noqa: B905 (`strict` is slow)
            for holder in order.holding.holders:
                holder.in_flight -= 1
            if isinstance(request, NewOrder):
                key = (request.account, request.id)
                named = self._named.get(key)
                if named is not None and len(named) > 1:
                    named.remove(order)
                else:
                    self._named.remove(key)
            order.release(reservation_id)
            self.settle(order)

    def recount(self, order: LimitedOrder) -> None:
        was, lots = order.lots, order.worst_lots()
        if lots is not was:
            order.lots, shares = lots, order.holding.open_shares(order.side)
            shares.add(lots, 1)  # First, so that a price that stays is not removed and put back.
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
        for by_account in self._portfolios.values():
            for portfolio in by_account.values():
                for holding in portfolio.holdings.values():
                    holding.recount(self._fee)

    def on_event(self, event: EngineEvent, rules: RuleSettings, references: References) -> None:
        if isinstance(event, OrderAccepted):
            self._accept(event, references)
        elif isinstance(event, Traded):
            buy, sell = (event.buy_account, event.buy_id), (event.sell_account, event.sell_id)
            if (order := self._open.get(buy)) is not None:
                self._fill(order, event, rules)
                self._update(buy, order, event.buy_total, event.buy_open)
            if (order := self._open.get(sell)) is not None:
                self._fill(order, event, rules)
                self._update(sell, order, event.sell_total, event.sell_open)
        elif isinstance(event, OrderCancelled):
            if (order := self._open.get(key := (event.account, event.id))) is None:
                return
            if event.reason is CancelReason.REPLACED:
                if self._replaced is not None:
                    self._end(self._replaced)
                self._replaced = order
                self._open.remove(key)
            else:
                self._update(key, order, event.total, event.open)
        elif isinstance(event, OrderReplaced):
            if (order := self._open.get(key := (event.account, event.id))) is not None:
                _amend(order, event, references.of(event.symbol))
                self._update(key, order, event.size, event.open)
        elif isinstance(event, OrderRepriced):
            if (order := self._open.get((event.account, event.id))) is not None:
                _reprice(order, event.price)
                self.recount(order)
        elif isinstance(event, PositionSet):
            self._set_position(event)

    def _set_position(self, event: PositionSet) -> None:
        if (portfolio := self._portfolio(event.user, event.firm)) is not None:
            holding = portfolio.holding(event.symbol)
            basis, realized = parse_money(event.basis), parse_money(event.realized)
            holding.position = LedgerPosition(event.size, basis, realized, parse_money(event.fees))
            holding.recount(self._fee)

    def _accept(self, event: OrderAccepted, references: References) -> None:
        order, self._replaced = self._replaced, None
        portfolio = self._portfolio(event.account, event.firm)
        if order is not None and not _is_alike(order, portfolio, event):
            self._end(order)
            order = None
        if portfolio is None:
            return
        key, terms = (event.account, event.id), event.terms
        if order is None:
            order = self._in_flight(event, portfolio)
        if order is None:  # An earlier risk process passed it, or another gateway's.
            order = self.new_order(event.account, event.firm, event.symbol, event.side)
        assert order is not None
        limit = event.price if terms.peg is Peg.NONE else terms.own_limit
        version = OrderVersion(CONFIRMED, event.total, limit, terms.stop, terms)
        reference = references.of(event.symbol)
        version.bound = ceilings.bound(order.side, version, terms.ceiling, reference)
        order.confirmed = version
        self._open.put(key, order)
        self._update(key, order, event.total, event.size)

    def _in_flight(self, event: OrderAccepted, portfolio: _Portfolio) -> LimitedOrder | None:
        for order in self._named.get((event.account, event.id)) or []:
            is_waiting = order.confirmed is None and not order.has_ended
            if is_waiting and _is_alike(order, portfolio, event):
                return order
        return None

    def _fill(self, order: LimitedOrder, trade: Traded, rules: RuleSettings) -> None:
        if rules.positions_on:
            shares = trade.size if order.side is Side.BUY else -trade.size
            order.holding.position.fill(shares, trade.price, fee(rules, trade, order.side))
            order.holding.recount(self._fee)

    def _update(self, key: OrderKey, order: LimitedOrder, total: int, open: int) -> None:
        assert order.confirmed is not None
        if open:
            order.confirmed.total, order.done = total, total - open
            self.recount(order)
        else:
            self._open.remove(key)
            self._end(order)

    def _end(self, order: LimitedOrder) -> None:
        if order.has_ended:
            return
        order.has_ended, holding = True, order.holding
        self.recount(order)
        holding.orders -= 1
        if holding.is_empty():
            del self._portfolios[holding.firm][holding.user].holdings[holding.symbol]
            for holder in holding.holders:
                holder.leave(holding.symbol)

    def _portfolio(self, account: str, firm: str) -> _Portfolio | None:
        """None if no limit applies."""
        by_account = self._portfolios.get(firm)
        if by_account is not None and (portfolio := by_account.get(account)) is not None:
            return portfolio
        user = session_account(account).user
        if user not in self.accounts and firm not in self.firms:
            return None
        holders = [h for h in (self.accounts.get(user), self.firms.get(firm)) if h is not None]
        by_account = self._portfolios.setdefault(firm, {})
        by_account[account] = by_account.setdefault(user, _Portfolio(user, firm, holders))
        return by_account[account]


def _holders(limits: dict[str, Limits], elsewhere: Collection[str]) -> dict[str, Holder]:
    return {
        name: Holder(name, own, name in elsewhere)
        for name, own in limits.items()
        if own.cash or own.position
    }


def _is_alike(order: LimitedOrder, portfolio: _Portfolio | None, event: OrderAccepted) -> bool:
    """Whether it has the accepted order's user, firm, symbol and side."""
    if portfolio is None or order.side is not event.side:
        return False
    return portfolio.holdings.get(event.symbol) is order.holding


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
