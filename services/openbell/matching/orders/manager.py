"""The order desk: an accepted order's life, up to whatever ends it."""

from typing import final

from openbell.domain.commands import Cancel, KillSwitch, Replace
from openbell.domain.events import CancelDetail, KillSwitched, Replaced
from openbell.domain.prices import NO_PRICE
from openbell.domain.terms import (
    FLASH,
    ISO,
    SCAN,
    Action,
    CancelReason,
    Cause,
    RejectReason,
    Side,
    State,
)
from openbell.matching.book.order import Order
from openbell.matching.book.order_book import OrderBook
from openbell.matching.orders import admission
from openbell.matching.orders.continuous import Matcher
from openbell.matching.orders.entry import OrderEntry
from openbell.matching.orders.members import Members
from openbell.matching.rules import flash
from openbell.matching.rules.routing import OrderRouter, PendingRoute
from openbell.matching.state import EngineState


@final
class OrderManager:
    def __init__(self, state: EngineState, router: OrderRouter) -> None:
        self.members = Members()
        self._state = state
        self._router = router
        self._matcher = Matcher(state, router)
        self.order_entry = OrderEntry(state, self.members, self._matcher)

    def cancel(self, cancel: Cancel) -> None:
        order = self._find(
            cancel.account, cancel.owner, cancel.id, Action.CANCEL, cancel.gateway_context
        )
        if order is None:
            return
        if order.route:
            self._router.pending_routes[order.route].cancels.append(cancel)
            return
        state = self._state
        book = state.books.of(order)
        size = order.open - cancel.keep
        if size <= 0:
            return
        bar = admission.past_cutoff(state, order.tif)
        if bar is not None:
            state.reject(
                book.symbol,
                cancel.account,
                order.id,
                Action.CANCEL,
                bar.reason,
                bar.cause,
                cancel.gateway_context,
            )
            return
        cancel_detail = (
            CancelDetail(Cause.BY_OPERATOR, party=cancel.account) if cancel.owner else None
        )
        if cancel.keep:
            order.size -= size
        state.reduce(book, order, size, CancelReason.USER, cancel_detail, cancel.gateway_context)

    def replace(self, replace: Replace) -> None:
        state = self._state
        order = self._find(
            replace.account, replace.owner, replace.id, Action.REPLACE, replace.gateway_context
        )
        if order is None:
            return
        book = state.books.of(order)
        size = replace.size or order.size
        price = replace.price or order.price
        reduce = order.size - size
        bar = admission.to_replace(state, book, order, replace)
        if bar is not None:
            state.reject(
                book.symbol,
                replace.account,
                order.id,
                Action.REPLACE,
                bar.reason,
                bar.cause,
                replace.gateway_context,
            )
            return
        if reduce >= order.open:
            cancel_detail = CancelDetail(Cause.REPLACED_AWAY, shares=size)
            state.reduce(
                book, order, order.open, CancelReason.USER, cancel_detail, replace.gateway_context
            )
            return
        keeps_place = reduce >= 0 and price == order.price
        state.remove_from_book(book, order, reduce if keeps_place else order.open)
        order.size, order.open, order.price = size, order.open - reduce, price
        order.flags = order.flags & ~replace.clear_flags | replace.set_flags
        if replace.side is not Side.NONE:
            order.short_sale = replace.short_sale
        if not keeps_place:
            order.ref = state.next_ref()
            order.flags &= ~(SCAN | FLASH | ISO)
        account = order.account_orders.account
        state.events.append(
            Replaced(
                state.now,
                book.symbol,
                account,
                order.id,
                order.ref,
                size,
                order.open,
                price,
                replace.gateway_context,
                state.stated(order.filled),
                order.short_sale,
            )
        )
        if not keeps_place:
            self._matcher.enter(book, order)

    def end(self, order: Order, reason: CancelReason) -> None:
        """End an order that its owner did not ask to, as soon as its shares are here."""
        if order.route:
            pending = self._router.pending_routes[order.route]
            pending.ending = pending.ending or reason
        elif order.open:
            self._state.cancel(self._state.books.of(order), order, reason)

    def end_all(self, orders: list[Order], reason: CancelReason) -> None:
        for order in sorted(orders, key=lambda each: each.ref):
            self.end(order, reason)

    def disconnect(self, account: str) -> None:
        """Orders past their cut-off stay, or hanging up would be a way round it."""
        orders = self.members.account_orders(account).orders()
        free = [each for each in orders if admission.past_cutoff(self._state, each.tif) is None]
        self.end_all(free, CancelReason.DISCONNECTED)

    def kill_switch(self, switch: KillSwitch) -> None:
        firm = self.members.firm(switch.firm)
        firm.killed = switch.on
        self._state.events.append(
            KillSwitched(self._state.now, switch.account, firm.name, switch.on)
        )
        if switch.on:
            own = [order for order in self.members.open_orders() if order.firm is firm]
            self.end_all(own, CancelReason.KILL_SWITCH)

    def end_flash(self, book: OrderBook, order: Order) -> None:
        if order.is_flashed() and flash.end(self._state, book, order):
            order.ref = self._state.next_ref()
            self._matcher.enter(book, order)

    def on_route_done(self, pending: PendingRoute | None) -> None:
        """Go on with an order whose route is over."""
        if pending is None:
            return
        state, order = self._state, pending.order
        book = state.books.of(order)
        for cancel in pending.cancels:
            self.cancel(cancel)
        if pending.ending is not None:
            self.end(order, pending.ending)
        if order.open == 0:
            return
        if order.price == NO_PRICE and not state.regular_hours:
            state.cancel(book, order, CancelReason.UNFILLED, CancelDetail(Cause.NOT_REGULAR_HOURS))
        elif book.state is State.TRADING or order.may_rest():
            order.ref = state.next_ref()
            self._matcher.enter(book, order)
        else:
            # Waiting for the cross would put a collared order beyond its collar.
            state.cancel(book, order, CancelReason.PAUSED, CancelDetail(Cause.AWAY))

    def _find(
        self, account: str, owner: str, id: str, action: Action, gateway_context: str
    ) -> Order | None:
        order = self.members.account_orders(owner or account).find(id)
        if order is None:
            self._state.reject(
                "", account, id, action, RejectReason.UNKNOWN_ORDER, gateway_context=gateway_context
            )
        return order
