"""Follows matching's events, keeps each FIX order's state, and says what each event did to it.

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

from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import Any, Final, final

from openbell.domain.accounts import Account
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
from openbell.domain.prices import parse_price
from openbell.domain.terms import Action, CancelReason, Cause, Peg, Session, Side, Tif
from openbell.domain.times import DAY, session_name
from openbell.gateway.fix.orders import reports
from openbell.gateway.fix.orders.client_order_ids import ClOrdIdIndex
from openbell.gateway.fix.orders.context import PROTOCOL, FixContext
from openbell.gateway.fix.orders.fills import Fill, FillIndex
from openbell.gateway.fix.orders.open_orders import OpenOrders
from openbell.gateway.fix.orders.order_state import (
    FixOrderState,
    dump_order,
    load_order,
    never_accepted,
)
from openbell.gateway.fix.orders.report_queue import FixReportQueue
from openbell.gateway.fix.orders.report_writer import ExecutionReport, FixReport
from openbell.gateway.fix.orders.terms import load_terms
from openbell.gateway.fix.timestamps import transact_time
from openbell.protocols.fix.constants import PEGGED, OrdStatus

FOLLOWS: Final = (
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
_REPRICED: Final = "3"
_BY_THE_EXCHANGE: Final = "4"
_SHARES_DECLINED: Final = "5"
_BY_AN_OPERATOR: Final = (
    CancelReason.USER,
    CancelReason.KILL_SWITCH,
)  # If no FIX request asked for it.
_CANCEL_TEXTS: Final = {reason: reason.name.lower() for reason in CancelReason}
_ACCOUNT_ENDING: Final = "/" + PROTOCOL


@final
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
        self._queue = FixReportQueue(accounts, enqueue)
        self.ids = ClOrdIdIndex(self._queue.owners)
        self._open = OpenOrders()
        self._fills = FillIndex()
        self._closed = True
        self._mass_cancelled = (0, 0)  # The position of the last cancel that was part of one.
        self._stored_day, self._stored_index = last_stored
        self._on_journaled = on_journaled

    def apply(self, events: list[EngineEvent]) -> list[EngineEvent]:
        """Returns the events that are not among the commonest few, for others to look through.

        Another protocol's order costs only a count and one look-up.
        """
        rare: list[EngineEvent] = []
        for event in events:
            if isinstance(event, OrderAccepted):
                self.index += 1
                if self._is_wanted(event) and (order := self._track(event)):
                    self._report(self._execution(order, OrdStatus.NEW, event.time))
            elif isinstance(event, OrderCancelled):
                self.index += 1
                if order := self._open.on_change(event.account, event.id, event.open):
                    self._on_cancelled(order, event)
            elif isinstance(event, Traded):
                self.index += 1
                if order := self._open.on_change(event.buy_account, event.buy_id, event.buy_open):
                    order.update(event.buy_total, event.buy_filled, event.buy_open)
                    self._on_fill(order, event, Side.BUY)
                self.index += 1
                if order := self._open.on_change(
                    event.sell_account, event.sell_id, event.sell_open
                ):
                    order.update(event.sell_total, event.sell_filled, event.sell_open)
                    self._on_fill(order, event, Side.SELL)
            elif isinstance(event, OrderReplaced):
                self.index += 1
                if order := self._open.on_change(event.account, event.id, event.open):
                    self._on_replaced(order, event)
            elif isinstance(event, OmittedEvents):
                self.index += event.order_steps
            else:
                self._apply_rare(event)
                rare.append(event)
        return rare

    def adopt(self, restated: list[EngineEvent]) -> None:
        """Takes the open orders of a start of day, after `load`.

        Each is restated as accepted and, if it has lost shares, partly cancelled. For an order that
        the checkpoint lacks, the fills' prices are unknown, so they are taken to be its limit.
        """
        saved = {(each.account, each.id) for each in self.open_orders()}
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

    def open_orders(self, account: str = "") -> list[FixOrderState]:
        """One account's, or else all, oldest first."""
        return self._open.oldest_first(account)

    def save(self) -> list[dict[str, Any]]:
        return [dump_order(order) for order in self.open_orders()]

    def load(self, saved: list[dict[str, Any]]) -> None:
        for stored in saved:
            self._open.add(load_order(stored))

    def send(self, account: Account, report: FixReport, routing: bytes) -> None:
        """Queues a report for this account alone."""
        self._queue.send(self.day, account, report, routing)

    def _apply_rare(self, event: EngineEvent) -> None:
        if isinstance(event, RequestRejected) and event.action is not Action.ADMIN:
            self.index += 1
            self._on_rejected(event)
        elif isinstance(event, OrderRepriced):
            self.index += 1
            if order := self._open.on_change(event.account, event.id, event.open):
                order.price = event.price
                order.update(event.total, event.filled, event.open)
                self._report(self._restated(order, event.time, _REPRICED))
        elif isinstance(event, SessionChanged):
            self._on_session_changed(event)
        elif isinstance(event, StopTriggered):
            self.index += 1
            if order := self._open.get(event.account, event.id):
                report = self._restated(order, event.time, _BY_THE_EXCHANGE)
                reports.add_trigger(report, event)
                self._report(report)
        elif isinstance(event, TradeBroken):
            self._on_broken(event, Side.BUY, event.buy_account, event.buy_id)
            self._on_broken(event, Side.SELL, event.sell_account, event.sell_id)
        elif isinstance(event, CancelDetail) and event.cause is Cause.MASS_CANCEL:
            self._mass_cancelled = (self.day, self.index + 1)
        elif isinstance(event, MassCancelled):
            self.index += 1
            if request := self._request_of(event.account, event.gateway_context):
                self._on_mass_cancel_answer(event, request)
        elif isinstance(event, Listed):
            self.symbols.add(event.symbol)

    def _is_wanted(self, order: OrderAccepted) -> bool:
        if order.terms.tif is Tif.GTC or order.account in self._queue.owners:
            return True
        return bool(self._queue.drop_copies) and order.firm in self._queue.drop_copies

    def _on_session_changed(self, change: SessionChanged) -> None:
        """A day's ClOrdIDs and positions, like matching's ids, last until the next day opens."""
        was_closed, self._closed = self._closed, change.session is Session.CLOSED
        if self.day and (self._closed or not was_closed):
            return
        day = int(session_name(change.time))
        if day != self.day:
            self.day, self.index, self.midnight = day, 0, change.time - change.time % DAY
            self._fills = FillIndex()
            for order in self.open_orders():
                order.overnight = order.filled, order.fill_value
        self.ids.begin_day(self.open_orders())

    def _track(self, event: OrderAccepted) -> FixOrderState | None:
        """Another gateway's GTC order is tracked too, since its firm may be moved to this one."""
        account, id, size = event.account, event.id, event.size
        if not _is_fix(account) and event.firm not in self._queue.drop_copies:
            return None
        request = self._request_of(event.account, event.gateway_context)
        terms = request.terms.text if request else reports.terms_of(event)
        order = FixOrderState(
            account, event.firm, id, id, event.ref, event.symbol, terms, event.price, size, size
        )
        order.uncounted = event.filled
        if event.terms.peg is not Peg.NONE:
            order.cap = event.terms.own_limit
        self._open.add(order)
        self.ids.add_order(order)
        return order

    def _on_fill(self, order: FixOrderState, trade: Traded, side: Side) -> None:
        order.fill_value += trade.size * trade.price
        order.status = OrdStatus.PARTLY_FILLED if order.open else OrdStatus.FILLED
        self._fills.add(trade.match, side, Fill(order, self.index, order.status))
        report = self._execution(order, order.status, trade.time)
        reports.add_fill(report, trade, side)
        self._report(report)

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
        exec_type = fill.exec_type if fill else OrdStatus.PARTLY_FILLED
        report = self._execution(order, exec_type, trade.time)
        reports.add_trade_cancel(report, trade, f"{self.day}-{fill.position}" if fill else "")
        self._report(report)

    def _on_changed(
        self, order: FixOrderState, request: FixContext | None, time: int
    ) -> ExecutionReport:
        """Starts the report of a cancel or a replace, which answers `request` if there is one."""
        report = self._execution(order, OrdStatus.REPLACED, time)
        if request:
            report.add(41, order.latest_id)
            report.id = order.latest_id = request.id
            self.ids.add_request(order.account, order.latest_id, order)
            if request.is_replace():
                order.terms = request.terms_after(order.terms)
        return report

    def _on_replaced(self, order: FixOrderState, event: OrderReplaced) -> None:
        request = self._request_of(event.account, event.gateway_context)
        report = self._on_changed(order, request, event.time)
        order.price = event.price
        order.update(event.size, event.filled, event.open)
        if event.stop:
            order.terms = reports.with_stop(order.terms, event.stop)
        elif load_terms(order.terms).tags.get(40) == PEGGED:
            order.cap = event.own_limit
        if request is None and _is_fix(event.account):  # An operator replaced it.
            return self._report(self._restated(order, event.time, _BY_THE_EXCHANGE))
        # The events of release 0.1.0 have no short sale mark, so there the order keeps its own.
        if request is None or request.is_replace():
            order.terms = reports.with_short_sale(order.terms, event.short_sale)
        order.status = OrdStatus.PARTLY_FILLED if order.filled else OrdStatus.REPLACED
        return self._report(report, request)

    def _on_cancelled(self, order: FixOrderState, event: OrderCancelled) -> None:
        request = self._request_of(event.account, event.gateway_context)
        report = self._on_changed(order, request, event.time)
        if event.reason is CancelReason.SELF_TRADE:
            order.uncounted = event.filled - order.filled
        order.update(event.total, event.filled, event.open)
        if request and request.is_replace() and order.filled:
            # Matching cancels an order that a replace leaves with no shares. FIX calls it filled.
            order.size, order.status = order.filled, OrdStatus.FILLED
            order.price = parse_price(request.price) if request.price else order.price
            return self._report(report, request)
        report.add(58, _CANCEL_TEXTS[event.reason])
        if event.open:
            report.exec_type = OrdStatus.RESTATED
            report.add(378, _SHARES_DECLINED)
            return self._report(report)
        expired = event.reason is CancelReason.EXPIRED
        report.exec_type = order.status = OrdStatus.EXPIRED if expired else OrdStatus.CANCELLED
        asked = request is not None or self._mass_cancelled == (self.day, self.index)
        if not asked and event.reason in _BY_AN_OPERATOR and _is_fix(event.account):
            report.add(378, _BY_THE_EXCHANGE)
        return self._report(report, request)

    def _on_rejected(self, event: RequestRejected) -> None:
        account = event.account
        firm = self._queue.firm_if_heard(account)
        if firm is None:
            return
        request = self._request_of(event.account, event.gateway_context)
        if request and request.is_mass_cancel():
            self._on_mass_cancel_answer(event, request)
            return
        terms, named = request.terms.text if request else "", ""
        order: FixOrderState | None
        report: FixReport
        if event.action is Action.ORDER:
            size = max(int(Decimal(request.size or 0)), 0) if request else 0
            first = self._duplicated_by(event)
            order = first or never_accepted(event.id, event.symbol, terms, size)
            report = rejection = self._execution(order, OrdStatus.REJECTED, event.time)
            reports.add_rejection(rejection, event, request)
        else:
            named = request.original_id if request else ""
            order = self.ids.find(account, named) if request else self._open.get(account, event.id)
            report = reports.cancel_reject(event, request, order)
        if request:
            self.ids.add_rejected(account, request.id, order, named)
        if self._is_new():
            self._queue.publish(self.day, account, firm, report, terms)

    def _on_mass_cancel_answer(
        self, event: MassCancelled | RequestRejected, request: FixContext
    ) -> None:
        """A drop copy hears only of the orders that were cancelled."""
        self.ids.add_mass_cancel(event.account, request.id)
        if (owner := self._queue.owners.get(event.account)) and self._is_new():
            if isinstance(event, MassCancelled):
                report = reports.mass_cancelled(event, request, self._exec_id())
            else:
                report = reports.mass_cancel_reject(event, request, self._exec_id())
            self.send(owner, report, request.terms.routing)

    def _duplicated_by(self, event: RequestRejected) -> FixOrderState | None:
        """The accepted order that has had the rejected one's ClOrdID, whatever the reason given."""
        key = event.account, event.id
        order = self.ids.find(event.account, event.id) or self._open.get(event.account, event.id)
        return order if order and order.ref and key not in self.ids.rejected else None

    def _execution(self, order: FixOrderState, exec_type: OrdStatus, time: int) -> ExecutionReport:
        return ExecutionReport(order, exec_type, self.day, self.index, transact_time(time))

    def _restated(self, order: FixOrderState, time: int, reason: str) -> ExecutionReport:
        report = self._execution(order, OrdStatus.RESTATED, time)
        report.add(378, reason)
        return report

    def _report(self, report: ExecutionReport, request: FixContext | None = None) -> None:
        if self._is_new():
            order = report.order
            terms = (request.terms.text if request else "") or order.terms
            self._queue.publish(self.day, order.account, order.firm, report, terms)

    def _request_of(self, account: str, context: str) -> FixContext | None:
        """The FIX request that an event answers, if any. It also tells `on_journaled`."""
        if not context or not _is_fix(account):
            return None
        request = FixContext(context)
        if owner := self._queue.owners.get(account):
            self._on_journaled(owner.user, request)
        return request

    def _is_new(self) -> bool:
        if self.day == self._stored_day:
            return self.index > self._stored_index
        return self.day > self._stored_day

    def _exec_id(self) -> str:
        return f"{self.day}-{self.index}"


def _is_fix(account: str) -> bool:
    return account.endswith(_ACCOUNT_ENDING)
