"""Follows matching's events, keeps each FIX order's state, and queues the reports about it.

It also follows the orders, of any protocol, of a firm that has a drop copy account: one that gets a
copy of all that firm's reports.

Each report has a position: its trading day, and its index among that day's order events. The index
counts every account's events, reported or not, so no change of config can move a position. It is
the report's ExecID, and tells a restarted gateway which reports are already in the store.

Ignored events: AuctionCollarSet, AwayPrinted, AwayQuoted, BandsChanged, BarrierRound, BookEnd,
BreakerLevelsSet, BreakerTripped, Crossed, FlashEnded, ImbalanceIndicator, IndexChanged,
KillSwitched, LimitStateChanged, Marked, NoteJournaled, OrderAdded, OrderFlashed, OrderReduced,
OrderRouted, PositionSet, ReserveRefilled, RestingOrder, RouteCompleted, RulesSet, Settled,
ShortSaleTestChanged, StartOfDay, StateChanged.
"""

import sys
from collections.abc import Callable, Iterable
from decimal import Decimal
from functools import lru_cache
from typing import Any

from openbell.domain.accounts import Account, SessionAccount, session_account
from openbell.domain.events import (
    CancelDetail,
    EngineEvent,
    Listed,
    MassCancelled,
    OrderAccepted,
    OrderCancelled,
    OrderReplaced,
    OrderRepriced,
    RequestRejected,
    SessionChanged,
    StopTriggered,
    TradeBroken,
    Traded,
)
from openbell.domain.omitted import OmittedEvents
from openbell.domain.order_tracker import OrderTracker
from openbell.domain.prices import parse_price
from openbell.domain.terms import Action, CancelReason, Cause, Session, Side, Tif
from openbell.domain.times import DAY, session_name
from openbell.gateway.fix.orders import reports
from openbell.gateway.fix.orders.client_order_ids import ClOrdIdIndex
from openbell.gateway.fix.orders.context import PROTOCOL, FixContext, load_context, load_terms
from openbell.gateway.fix.orders.fills import Fill, FillIndex
from openbell.gateway.fix.orders.order_state import (
    FixOrderState,
    dump_order,
    load_order,
    never_accepted,
)
from openbell.gateway.fix.orders.reports import FixReport
from openbell.protocols.fix.codec import encode
from openbell.protocols.fix.constants import PEGGED, OrdStatus
from openbell.protocols.fix.header import reply_routing

FOLLOWS = (
    CancelDetail,
    Listed,
    MassCancelled,
    OrderAccepted,
    OrderCancelled,
    RequestRejected,
    OrderReplaced,
    OrderRepriced,
    SessionChanged,
    StopTriggered,
    TradeBroken,
    Traded,
)

# Each is an ExecRestatementReason (378).
_REPRICED, _BY_THE_EXCHANGE, _SHARES_DECLINED = {378: 3}, {378: 4}, {378: 5}
_BY_AN_OPERATOR = (CancelReason.USER, CancelReason.KILL_SWITCH)  # If no FIX request asked for it.
_GTC = Tif.GTC  # Every order is compared with it, and looking a member up in an enum is slow.


class FixOrderTracker:
    """Reports up to the position `last_stored` were queued by an earlier gateway, and are skipped.

    `enqueue` takes a report's user, day and body. `on_journaled` takes the user and the context of
    each FIX request that an event answers.
    """

    def __init__(
        self,
        accounts: Iterable[Account],
        last_stored: tuple[int, int],
        enqueue: Callable[[str, int, bytes], None],
        on_journaled: Callable[[str, FixContext], None],
    ) -> None:
        self.day = 0  # As YYYYMMDD.
        self.index = 0
        self.midnight = 0
        self.symbols: set[str] = set()
        # This gateway's users, by the name of each one's FIX session account.
        self._owners = {SessionAccount(each.user, PROTOCOL).name: each for each in accounts}
        self._firms = {each.user: each.firm for each in self._owners.values()}
        self._drop_copies: dict[str, list[Account]] = {}  # By firm.
        for account in self._owners.values():
            if account.drop_copy:
                self._drop_copies.setdefault(account.firm, []).append(account)
        self.ids = ClOrdIdIndex(self._owners)
        self._open: OrderTracker[FixOrderState] = OrderTracker()
        self._fills = FillIndex()
        self._closed = True
        self._mass_cancelled = (0, 0)  # The position of the last cancel that was part of one.
        self._last_stored = last_stored
        self._enqueue = enqueue
        self._on_journaled = on_journaled

    def apply(self, events: list[EngineEvent]) -> None:
        # Testing `open_orders` first keeps this cheap when nobody is using FIX.
        open_orders, owners, copied = self._open.orders, self._owners, self._drop_copies
        for event in events:
            if isinstance(event, OrderAccepted):
                self.index += 1
                wanted = event.terms.tif is _GTC or event.account in owners or event.firm in copied
                if wanted and (order := self._track(event)):
                    self._report(order, OrdStatus.NEW, event.time, {})
            elif isinstance(event, Traded):
                self.index += 1
                if open_orders and (order := self._open.on_fill(event, Side.BUY)):
                    order.update(event.buy_total, event.buy_filled, event.buy_open)
                    self._on_fill(order, event, Side.BUY)
                self.index += 1
                if open_orders and (order := self._open.on_fill(event, Side.SELL)):
                    order.update(event.sell_total, event.sell_filled, event.sell_open)
                    self._on_fill(order, event, Side.SELL)
            elif isinstance(event, (OrderCancelled, OrderReplaced, OrderRepriced)):
                self.index += 1
                if open_orders and (order := self._open.on_change(event)):
                    self._on_changed(order, event)
            elif isinstance(event, OmittedEvents):
                self.index += event.order_steps
            elif isinstance(event, RequestRejected) and event.action is not Action.ADMIN:
                self.index += 1
                self._on_rejected(event)
            elif isinstance(event, SessionChanged):
                self._on_session_changed(event)
            elif isinstance(event, StopTriggered):
                self.index += 1
                if order := self._open.get(event.account, event.id):
                    more = _BY_THE_EXCHANGE | reports.triggered(event)
                    self._report(order, OrdStatus.RESTATED, event.time, more)
            elif isinstance(event, TradeBroken):
                self._on_broken(event, Side.BUY, event.buy_account, event.buy_id)
                self._on_broken(event, Side.SELL, event.sell_account, event.sell_id)
            elif isinstance(event, CancelDetail) and event.cause is Cause.MASS_CANCEL:
                self._mass_cancelled = (self.day, self.index + 1)
            elif isinstance(event, MassCancelled):
                self.index += 1
                if request := self._request_of(event):
                    self._on_mass_cancel_answer(event, request)
            elif isinstance(event, Listed):
                self.symbols.add(event.symbol)

    def adopt(self, restated: list[EngineEvent]) -> None:
        """Takes the open orders of a start of day, after `load`.

        Each is restated as accepted and, if it has lost shares, partly cancelled. For an order that
        the checkpoint lacks, the fills' prices are unknown, so they are taken to be its limit.
        """
        saved = set(self._open.orders)
        for event in restated:
            if isinstance(event, OrderAccepted) and (event.account, event.id) not in saved:
                self._track(event)
            elif isinstance(event, Listed):
                self.symbols.add(event.symbol)
            elif isinstance(event, OrderCancelled) and (
                order := self._open.get(event.account, event.id)
            ):
                if (event.account, event.id) in saved:
                    order.uncounted = event.filled - order.filled
                elif event.filled:
                    order.fill_value = event.filled * order.price
                    order.status = OrdStatus.PARTLY_FILLED
                order.update(event.total, event.filled, event.open)

    def open_orders(self) -> list[FixOrderState]:
        """Every account's, oldest first."""
        return list(self._open.orders.values())

    def save(self) -> list[dict[str, Any]]:
        return [dump_order(order) for order in self._open.orders.values()]

    def load(self, saved: list[dict[str, Any]]) -> None:
        for order in map(load_order, saved):
            self._open.orders[order.account, order.id] = order

    def send(self, account: Account, report: FixReport, routing: dict[int, str]) -> None:
        """Queues a report. `routing` belongs to the header, so it goes straight after MsgType."""
        fields = {35: "", **routing, **report}
        if not account.nasdaq_tags:
            for tag in reports.USER_DEFINED_TAGS:
                fields.pop(tag, None)
        self._enqueue(account.user, self.day, encode(fields.items()))

    def _on_session_changed(self, change: SessionChanged) -> None:
        """A day's ClOrdIDs and positions, like matching's ids, last until the next day opens."""
        was_closed, self._closed = self._closed, change.session is Session.CLOSED
        if self.day and (self._closed or not was_closed):
            return
        day = int(session_name(change.time))
        if day != self.day:
            self.day, self.index, self.midnight = day, 0, change.time - change.time % DAY
            self._fills = FillIndex()
            for order in self._open.orders.values():
                order.overnight = order.filled, order.fill_value
        self.ids.begin_day(self._open.orders.values())

    def _track(self, event: OrderAccepted) -> FixOrderState | None:
        """Another gateway's GTC order is tracked too, since its firm may be moved to this one."""
        account, id, size = event.account, event.id, event.size
        if not _is_fix(account) and event.firm not in self._drop_copies:
            return None
        request = self._request_of(event)
        terms = sys.intern(request.terms if request else reports.terms_of(event))
        order = FixOrderState(
            account, event.firm, id, id, event.ref, event.symbol, terms, event.price, size, size
        )
        order.uncounted = event.filled
        if event.terms.peg:
            order.cap = event.terms.own_limit
        self._open.add(event, order)
        self.ids.add_order(order)
        return order

    def _on_fill(self, order: FixOrderState, trade: Traded, side: Side) -> None:
        order.fill_value += trade.size * trade.price
        order.status = OrdStatus.PARTLY_FILLED if order.open else OrdStatus.FILLED
        self._fills.add(trade.match, side, Fill(order, self.index, order.status))
        self._report(order, order.status, trade.time, reports.fill(trade, side, order))

    def _on_broken(self, trade: TradeBroken, side: Side, account: str, id: str) -> None:
        """A fill that is too old to be kept is still taken back, but its ExecID is not known."""
        self.index += 1
        fill = self._fills.find(trade.match, side)
        order = fill.order if fill else self._open.get(account, id) or self.ids.find(account, id)
        if order is None:
            return
        order.undo_fill(trade.size, trade.price)
        if order.open and side is Side.BUY:
            order.update(trade.buy_total, trade.buy_filled, trade.buy_open)
        elif order.open:
            order.update(trade.sell_total, trade.sell_filled, trade.sell_open)
        more = reports.trade_cancel(trade, f"{self.day}-{fill.position}" if fill else "")
        self._report(order, fill.exec_type if fill else OrdStatus.PARTLY_FILLED, trade.time, more)

    def _on_changed(
        self, order: FixOrderState, event: OrderCancelled | OrderReplaced | OrderRepriced
    ) -> None:
        if isinstance(event, OrderRepriced):
            order.price = event.price
            order.update(event.total, event.filled, event.open)
            return self._report(order, OrdStatus.RESTATED, event.time, _REPRICED)
        more: FixReport = {}
        if request := self._request_of(event):
            more[41], order.latest_id = order.latest_id, request.id
            self.ids.add_request(event.account, request.id, order)
            if request.is_replace():
                order.terms = sys.intern(request.terms_after(order.terms))
        if isinstance(event, OrderReplaced):
            return self._on_replaced(order, event, more, request)
        return self._on_cancelled(order, event, more, request)

    def _on_replaced(
        self,
        order: FixOrderState,
        event: OrderReplaced,
        more: FixReport,
        request: FixContext | None,
    ) -> None:
        order.price = event.price
        order.update(event.size, event.filled, event.open)
        if event.stop:
            order.terms = sys.intern(reports.with_stop(order.terms, event.stop))
        elif load_terms(order.terms).get(40) == PEGGED:
            order.cap = event.own_limit
        if request is None and _is_fix(event.account):  # An operator replaced it.
            return self._report(order, OrdStatus.RESTATED, event.time, _BY_THE_EXCHANGE)
        # The events of release 0.1.0 have no short sale mark, so there the order keeps its own.
        if request is None or request.is_replace():
            order.terms = sys.intern(reports.with_short_sale(order.terms, event.short_sale))
        order.status = OrdStatus.PARTLY_FILLED if order.filled else OrdStatus.REPLACED
        return self._report(order, OrdStatus.REPLACED, event.time, more, request)

    def _on_cancelled(
        self,
        order: FixOrderState,
        event: OrderCancelled,
        more: FixReport,
        request: FixContext | None,
    ) -> None:
        if event.reason is CancelReason.SELF_TRADE:
            order.uncounted = event.filled - order.filled
        order.update(event.total, event.filled, event.open)
        if request and request.is_replace() and order.filled:
            # Matching cancels an order that a replace leaves with no shares. FIX calls it filled.
            order.size, order.status = order.filled, OrdStatus.FILLED
            order.price = parse_price(request.price) if request.price else order.price
            return self._report(order, OrdStatus.REPLACED, event.time, more, request)
        more[58] = event.reason.name.lower()
        if event.open:
            return self._report(order, OrdStatus.RESTATED, event.time, more | _SHARES_DECLINED)
        expired = event.reason is CancelReason.EXPIRED
        order.status = OrdStatus.EXPIRED if expired else OrdStatus.CANCELLED
        asked = request or self._mass_cancelled == (self.day, self.index)
        if not asked and event.reason in _BY_AN_OPERATOR and _is_fix(event.account):
            more |= _BY_THE_EXCHANGE
        return self._report(order, order.status, event.time, more, request)

    def _on_rejected(self, event: RequestRejected) -> None:
        account, firm = event.account, self._firms.get(session_account(event.account).user)
        if firm is None or not (account in self._owners or firm in self._drop_copies):
            return
        request = self._request_of(event)
        if request and request.is_mass_cancel():
            self._on_mass_cancel_answer(event, request)
            return
        terms, named = request.terms if request else "", ""
        order: FixOrderState | None
        if event.action is Action.ORDER:
            size = max(int(Decimal(request.size or 0)), 0) if request else 0
            first = self._duplicated_by(event)
            order = first or never_accepted(event.id, event.symbol, terms, size)
            report = reports.order_reject(event, request, order, self._exec_id())
        else:
            named = request.original_id if request else ""
            order = self.ids.find(account, named) if request else self._open.get(account, event.id)
            report = reports.cancel_reject(event, request, order)
        if request:
            self.ids.add_rejected(account, request.id, order, named)
        if self._is_new():
            self._publish(account, firm, report, terms)

    def _on_mass_cancel_answer(
        self, event: MassCancelled | RequestRejected, request: FixContext
    ) -> None:
        """A drop copy hears only of the orders that were cancelled."""
        self.ids.add_mass_cancel(event.account, request.id)
        if (owner := self._owners.get(event.account)) and self._is_new():
            if isinstance(event, MassCancelled):
                report = reports.mass_cancelled(event, request, self._exec_id())
            else:
                report = reports.mass_cancel_reject(event, request, self._exec_id())
            self.send(owner, report, _routing_back(request.terms))

    def _duplicated_by(self, event: RequestRejected) -> FixOrderState | None:
        """The accepted order that has had the rejected one's ClOrdID, whatever the reason given."""
        key = event.account, event.id
        order = self.ids.find(*key) or self._open.get(*key)
        return order if order and order.ref and key not in self.ids.rejected else None

    def _report(
        self,
        order: FixOrderState,
        exec_type: OrdStatus,
        time: int,
        more: FixReport,
        request: FixContext | None = None,
    ) -> None:
        if self._is_new():
            report = reports.execution(order, exec_type, self._exec_id(), time) | more
            terms = (request and request.terms) or order.terms
            self._publish(order.account, order.firm, report, terms)

    def _publish(self, account: str, firm: str, report: FixReport, terms: str) -> None:
        """The owner's copy goes back by the routing fields in `terms`. A drop copy names it."""
        owner = self._owners.get(account)
        if owner is not None:
            self.send(owner, report, _routing_back(terms))
        for drop_copy in self._drop_copies.get(firm, ()):
            if drop_copy is not owner:
                self.send(drop_copy, report | {109: account}, {})

    def _request_of(
        self,
        event: OrderAccepted | OrderCancelled | OrderReplaced | RequestRejected | MassCancelled,
    ) -> FixContext | None:
        """The FIX request that the event answers, if any. It also tells `on_journaled`."""
        if not event.gateway_context or not _is_fix(event.account):
            return None
        request = load_context(event.gateway_context)
        if owner := self._owners.get(event.account):
            self._on_journaled(owner.user, request)
        return request

    def _is_new(self) -> bool:
        return (self.day, self.index) > self._last_stored

    def _exec_id(self) -> str:
        return f"{self.day}-{self.index}"


@lru_cache(maxsize=256)
def _routing_back(terms: str) -> dict[int, str]:
    return reply_routing(load_terms(terms))


def _is_fix(account: str) -> bool:
    return session_account(account).protocol == PROTOCOL
