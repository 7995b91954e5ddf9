"""New orders: each is accepted and sent on to the market, or turned away."""

from typing import final

from openbell.domain.accounts import session_account
from openbell.domain.commands import NewOrder, PreTradeReject
from openbell.domain.events import Accepted, CancelDetail, Rejected
from openbell.domain.orders import OrderTerms
from openbell.domain.prices import NO_PRICE
from openbell.domain.terms import (
    ATTRIBUTED,
    Action,
    CancelReason,
    Cause,
    RejectReason,
    State,
)
from openbell.domain.times import DAY
from openbell.matching.book.account_orders import AccountOrders
from openbell.matching.book.order import Firm, Order
from openbell.matching.book.order_book import OrderBook
from openbell.matching.orders import admission
from openbell.matching.orders.admission import Bar
from openbell.matching.orders.continuous import Matcher
from openbell.matching.orders.members import Members
from openbell.matching.rules import collar
from openbell.matching.schedule.timers import Alarm, Timer
from openbell.matching.state import EngineState


@final
class OrderEntry:
    def __init__(self, state: EngineState, members: Members, matcher: Matcher) -> None:
        self._state = state
        self._members = members
        self._matcher = matcher

    def enter(self, entry: NewOrder) -> None:
        if entry.replaces:
            self._enter_replacement(entry)
            return
        book = self._state.books.by_symbol.get(entry.symbol)
        if book is None:
            self._turn_away(entry, Bar(RejectReason.UNKNOWN_SYMBOL))
            return
        account_orders, firm = (
            self._members.account_orders(entry.account),
            self._members.firm(entry.firm),
        )
        bar = self._admit(book, entry, account_orders, firm)
        if bar is None:
            self._accept(
                book, entry, Order(entry, account_orders, firm, book.locate, self._state.next_ref())
            )
        else:
            self._turn_away(entry, bar)

    def refuse(self, refusal: PreTradeReject) -> None:
        """Answer a request that the gateway or risk turned down."""
        state, reason = self._state, refusal.reason
        if refusal.replaces:
            old = self._to_be_replaced(
                refusal.account, refusal.id, refusal.replaces, refusal.gateway_context
            )
            if old is not None:
                self._drop_for_bad_replacement(old, refusal.detail)
        elif self._would_spend_too_many(refusal):
            self._reject_for_ids(
                refusal.symbol, refusal.account, refusal.id, refusal.gateway_context
            )
        elif refusal.action is Action.ORDER and self._is_sent_again(refusal):
            reason = RejectReason.DUPLICATE_ID
            state.reject(
                refusal.symbol,
                refusal.account,
                refusal.id,
                Action.ORDER,
                reason,
                gateway_context=refusal.gateway_context,
            )
        else:
            state.events.append(_rejection(state.now, refusal))

    def _admit(
        self, book: OrderBook, entry: NewOrder, account_orders: AccountOrders, firm: Firm
    ) -> Bar | None:
        bar = admission.to_entry(self._state, book, entry, account_orders, firm)
        if bar is None and self._is_out_of_ids(account_orders):
            return Bar(RejectReason.RISK, Cause.TOO_MANY_IDS)
        return bar

    def _is_out_of_ids(self, account_orders: AccountOrders) -> bool:
        rules = self._state.rules
        return (
            not self._members.has_ids_left(account_orders, rules.max_daily_ids)
            and rules.revision > 1
        )

    def _cannot_spend(self, account: str, id: str) -> bool:
        """Whether a rejection would use up an id that the account has no room for."""
        account_orders = self._members.account_orders(account)
        return (
            account_orders.spends_rejected_ids
            and self._is_out_of_ids(account_orders)
            and not account_orders.used_ids.has(id)
        )

    def _would_spend_too_many(self, refusal: PreTradeReject) -> bool:
        return (
            refusal.action is Action.ORDER
            and refusal.reason is not RejectReason.DUPLICATE_ID
            and refusal.cause is not Cause.ID_STAYS_FREE
            and self._cannot_spend(refusal.account, refusal.id)
        )

    def _reject_for_ids(self, symbol: str, account: str, id: str, gateway_context: str) -> None:
        """The id stays free."""
        reason, cause = RejectReason.RISK, Cause.TOO_MANY_IDS
        self._state.reject(symbol, account, id, Action.ORDER, reason, cause, gateway_context)

    def _accept(self, book: OrderBook, entry: NewOrder, order: Order) -> None:
        state = self._state
        order.account_orders.add(order)
        self._members.spend_id(order.account_orders, order.id)
        terms = entry.terms
        if terms.lifetime:
            ends = state.now + terms.lifetime < state.day.system_close
            until = state.now % DAY + terms.lifetime if ends else terms.until
            entry.terms = terms.changed(until=until, lifetime=0)
        accepted = _acceptance(state, entry, order)
        if order.price == NO_PRICE and book.state is State.TRADING:
            if state.rules.collar_on and not bool(OrderTerms(order.tif).cross):
                collar.pin(book, order, entry, accepted)
            else:
                collar.leave_off(order)
        state.events.append(accepted)
        if entry.terms.until:
            state.timers.set(
                Timer(state.day.midnight + entry.terms.until, Alarm.UNTIL, book, order)
            )
        self._matcher.enter(book, order)

    def _turn_away(self, entry: NewOrder, bar: Bar) -> None:
        if self._cannot_spend(entry.account, entry.id):
            self._reject_for_ids(entry.symbol, entry.account, entry.id, entry.gateway_context)
            return
        if not self._spend(entry.account, entry.id):
            bar = Bar(RejectReason.DUPLICATE_ID)
        self._state.reject(
            entry.symbol,
            entry.account,
            entry.id,
            Action.ORDER,
            bar.reason,
            bar.cause,
            entry.gateway_context,
        )

    def _is_sent_again(self, refusal: PreTradeReject) -> bool:
        """A second copy can be over a limit that the first met, and must not be told it failed."""
        if refusal.reason is RejectReason.DUPLICATE_ID:
            return False  # The gateway's word, about another shard. It spends no id here.
        if refusal.cause is Cause.ID_STAYS_FREE:
            return self._members.account_orders(refusal.account).used_ids.has(refusal.id)
        if not self._spend(refusal.account, refusal.id):
            return True
        over_a_limit = refusal.reason in (RejectReason.RISK, RejectReason.TOO_FAST)
        return (
            over_a_limit
            and self._members.account_orders(refusal.account).used_ids.has(refusal.id)
            and not session_account(refusal.account).spends_rejected_ids
        )

    def _spend(self, account: str, id: str) -> bool:
        """Where a rejected order uses up its id, do so. Returns False if it already was."""
        account_orders = self._members.account_orders(account)
        if not account_orders.spends_rejected_ids:
            return True
        if account_orders.used_ids.has(id):
            return False
        self._members.spend_id(account_orders, id)
        return True

    def _enter_replacement(self, entry: NewOrder) -> None:
        """OUCH's replace: the old order ends and a new one enters, or neither."""
        state = self._state
        old = self._to_be_replaced(entry.account, entry.id, entry.replaces, entry.gateway_context)
        if old is None:
            return
        book = state.books.of(old)
        entry.symbol, entry.side, entry.firm = book.symbol, old.side, old.firm.name
        entry.terms = entry.terms.changed(short_sale=old.short_sale)
        if bool(OrderTerms(old.tif).cross):
            entry.terms = entry.terms.changed(tif=old.tif, lifetime=0)
            if entry.terms.flags & ~ATTRIBUTED or entry.terms.min_size:
                self._drop_for_bad_replacement(old, "a cross-only order takes no such terms")
                return
        bar = self._admit(book, entry, old.account_orders, old.firm)
        done, filled = old.size - old.open, old.filled
        if bar is not None:
            self._turn_away(entry, bar)
        elif entry.size <= done:
            cancel_detail = CancelDetail(Cause.REPLACED_AWAY, shares=entry.size)
            state.cancel(book, old, CancelReason.USER, cancel_detail)
        else:
            state.cancel(book, old, CancelReason.REPLACED, CancelDetail(party=entry.id))
            order = Order(entry, old.account_orders, old.firm, book.locate, state.next_ref())
            order.open -= done
            order.filled = filled
            self._accept(book, entry, order)

    def _to_be_replaced(
        self, account: str, id: str, old_id: str, gateway_context: str
    ) -> Order | None:
        """The old order, if it can be replaced now. If not, the new one is rejected."""
        state, account_orders = self._state, self._members.account_orders(account)
        old = account_orders.find(old_id)
        if old is None or account_orders.used_ids.has(id):
            reason = RejectReason.UNKNOWN_ORDER if old is None else RejectReason.DUPLICATE_ID
            state.reject("", account, id, Action.ORDER, reason, gateway_context=gateway_context)
            return None
        book = state.books.of(old)
        bar = admission.to_change(state, book, old)
        if bar is None:
            return old
        if self._cannot_spend(account, id):
            self._reject_for_ids(book.symbol, account, id, gateway_context)
            return None
        self._spend(account, id)
        state.reject(book.symbol, account, id, Action.ORDER, bar.reason, bar.cause, gateway_context)
        return None

    def _drop_for_bad_replacement(self, old: Order, why: str) -> None:
        cancel_detail = CancelDetail(Cause.BAD_REPLACEMENT, party=why)
        self._state.cancel(self._state.books.of(old), old, CancelReason.USER, cancel_detail)


def _acceptance(state: EngineState, entry: NewOrder, order: Order) -> Accepted:
    return Accepted(
        state.now,
        entry.symbol,
        entry.account,
        entry.id,
        entry.firm,
        order.ref,
        entry.side,
        order.open,
        entry.price,
        entry.terms,
        gateway_context=entry.gateway_context,
        total=state.stated(order.size),
        filled=state.stated(order.filled),
    )


def _rejection(now: int, refusal: PreTradeReject) -> Rejected:
    return Rejected(
        now,
        refusal.symbol,
        refusal.account,
        refusal.id,
        refusal.action,
        refusal.reason,
        refusal.detail,
        refusal.cause,
        refusal.gateway_context,
    )
