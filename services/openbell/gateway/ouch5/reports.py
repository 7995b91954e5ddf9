"""Events as OUCH 5.0 messages, each in its Soup packet. They also bring each AccountDay up to date.

`BaseOuchWriter` decides which events get a message.
"""

from typing import final

from openbell.domain.events import (
    CancelDetail,
    MassCancelled,
    NoteJournaled,
    OrderAccepted,
    OrderCancelled,
    OrderReplaced,
    RequestRejected,
    ReserveRefilled,
    TradeBroken,
    Traded,
)
from openbell.domain.orders import OrderTerms
from openbell.domain.terms import IMBALANCE_ONLY, Action, Cause, Cross, Peg, RejectReason
from openbell.domain.times import DAY
from openbell.gateway.ouch.writer import BaseOuchWriter, OpenOuchOrder
from openbell.gateway.ouch5.account_day import AccountDay
from openbell.gateway.ouch5.context import Ouch5Context, load_cl_ord_id, load_context, split_id
from openbell.protocols.ouch.codes import (
    CLEARLY_ERRONEOUS,
    IMBALANCE_ONLY_LIQUIDITY,
    MARKET_PRICE,
    MIDPOINT_LIQUIDITY,
)
from openbell.protocols.ouch.messages import SYMBOL_BYTES, padded
from openbell.protocols.ouch5 import codes, messages
from openbell.protocols.ouch5 import options as tags
from openbell.protocols.ouch5.messages import NO_CL_ORD_ID, Ouch5Layout
from openbell.protocols.ouch5.options import channel_option, number_in, number_option


@final
class _Ouch5Order(OpenOuchOrder):
    """A replacement inherits from the `old` order."""

    def __init__(
        self, accepted: OrderAccepted, context: Ouch5Context, old: "_Ouch5Order | None"
    ) -> None:
        side, terms = context.side if old is None else old.side, accepted.terms
        display = b"N" if terms.is_hidden else context.display
        super().__init__(accepted, side, display, _own_liquidity(terms))
        self.context = context
        self.first_context: Ouch5Context = context if old is None else old.first_context
        self.channel = context.channel
        self.user_ref = split_id(accepted.id)[0] if context.channel else int(accepted.id)
        self.cl_ord_id = load_cl_ord_id(accepted.gateway_context)
        self.has_traded = False


@final
class Ouch5Writer(BaseOuchWriter[_Ouch5Order]):
    def __init__(self, accounts: list[str]) -> None:
        super().__init__(accounts)
        self._days: dict[str, AccountDay] = {}

    def day_of(self, account: str) -> AccountDay:
        day = self._days.get(account)
        if day is None:
            day = self._days[account] = AccountDay()
        return day

    def begin_session(self) -> None:
        self._days = {}

    def accepted(self, event: OrderAccepted, old: _Ouch5Order | None) -> _Ouch5Order:
        context = load_context(event.gateway_context)
        order = _Ouch5Order(event, context, old)
        self.day_of(event.account).series(order.channel).spend(order.user_ref, context.skipped)
        time, symbol = event.time % DAY, padded(event.symbol, SYMBOL_BYTES)
        price, first = event.price or MARKET_PRICE, order.first_context
        tif = context.tif if event.terms.cross is Cross.NONE else codes.IOC
        layout = messages.ACCEPTED if old is None else messages.REPLACED
        # Written out twice, since unpacking a tuple into a call is slow in compiled code.
        if old is None:
            packet = layout.pack(
                time, order.user_ref, order.side, event.size, symbol, price, tif, order.display,
                event.ref, first.capacity, context.iso, first.cross, b"L", order.cl_ord_id,
            )  # fmt: skip
        else:
            packet = layout.pack(
                time, old.user_ref,
                order.user_ref, order.side, event.size, symbol, price, tif, order.display,
                event.ref, first.capacity, context.iso, first.cross, b"L", order.cl_ord_id,
            )  # fmt: skip
        self.send(event.account, layout.with_options(packet, context.options))
        return order

    def cancelled(self, event: OrderCancelled, order: _Ouch5Order, cause: Cause) -> None:
        self._send_cancelled(event, order, codes.cancel_code(event, cause, order.for_market_hours))

    def prevented(
        self,
        event: OrderCancelled,
        order: _Ouch5Order,
        detail: CancelDetail,
        shares: int,
        flag: bytes,
    ) -> None:
        if order.context.by_tag.get(tags.AIQ_STRATEGY) == codes.DECREMENT_WITHOUT_DETAILS:
            self._send_cancelled(event, order, b"Q")
            return
        layout, strategy = messages.AIQ_CANCELLED, codes.AIQ_STRATEGY_BY_CAUSE[detail.cause]
        packet = layout.pack(
            event.time % DAY, order.user_ref, event.size, b"Q", shares, detail.price, flag, strategy
        )
        self._send_on(event.account, order.channel, layout, packet)

    def executed(self, trade: Traded, account: str, order: _Ouch5Order, flag: bytes) -> None:
        if not order.has_traded:
            order.has_traded = True
            self.day_of(account).note_traded(order.user_ref, order.channel, order.cl_ord_id)
        packet = messages.EXECUTED.pack(
            trade.time % DAY, order.user_ref, trade.size, trade.price, flag, trade.match
        )
        self._send_on(account, order.channel, messages.EXECUTED, packet)

    def broken(self, trade: TradeBroken, account: str, id: str) -> None:
        user_ref, channel = split_id(id)
        cl_ord_id = self.day_of(account).traded_cl_ord_id(user_ref, channel)
        layout = messages.BROKEN_TRADE
        packet = layout.pack(trade.time % DAY, user_ref, trade.match, CLEARLY_ERRONEOUS, cl_ord_id)
        self._send_on(account, channel, layout, packet)

    def modified(self, event: OrderReplaced, order: _Ouch5Order) -> None:
        packet = messages.MODIFIED.pack(event.time % DAY, order.user_ref, order.side, event.open)
        self._send_on(event.account, order.channel, messages.MODIFIED, packet)

    def moved(self, time: int, account: str, order: _Ouch5Order) -> None:
        layout, price = messages.PRIORITY_UPDATE, order.price or MARKET_PRICE
        packet = layout.pack(time, order.user_ref, price, order.display, order.ref)
        self._send_on(account, order.channel, layout, packet)

    def refilled(self, event: ReserveRefilled, order: _Ouch5Order) -> None:
        layout = messages.RESTATED
        packet = layout.pack(event.time % DAY, order.user_ref, codes.RESERVE_REFRESHED)
        options = number_option(tags.SECONDARY_ORDER_REF, event.ref)
        options += number_option(tags.DISPLAY_QUANTITY, event.display_size)
        options += channel_option(order.channel)
        self.send(event.account, layout.with_options(packet, options))

    def mass_cancelled(self, event: MassCancelled) -> None:
        context, layout = load_context(event.gateway_context), messages.MASS_CANCEL_RESPONSE
        user_ref, channel = split_id(event.id)
        self.day_of(event.account).series(channel).spend(user_ref, context.skipped)
        packet = layout.pack(event.time % DAY, user_ref, context.fields[:4], context.fields[4:])
        self.send(event.account, layout.with_options(packet, context.options))

    def rejected(self, event: RequestRejected) -> None:
        account, time, text = event.account, event.time % DAY, event.gateway_context
        if not event.id:
            return  # The gateway's own command, and no request.
        user_ref, channel = split_id(event.id)
        if len(text) > 1:
            context = load_context(text)
            if user_ref:
                self.day_of(account).series(channel).spend(user_ref, context.skipped)
            code = context.code or _reject_code(event, context)
            packet = messages.REJECTED.pack(time, user_ref, code, load_cl_ord_id(text))
            self._send_on(account, channel, messages.REJECTED, packet)
        elif event.action is Action.REPLACE:
            # A modify has no number of its own, and its order's would say that the order is dead.
            order = self.orders.get(account, event.id)
            cl_ord_id = NO_CL_ORD_ID if order is None else order.cl_ord_id
            packet = messages.REJECTED.pack(time, 0, codes.reject_code(event), cl_ord_id)
            self._send_on(account, channel, messages.REJECTED, packet)
        elif kind := self.refusal_of_cancel(event):
            layout = messages.CANCEL_PENDING if kind == b"P" else messages.CANCEL_REJECT
            self._send_on(account, channel, layout, layout.pack(time, user_ref))

    def noted(self, note: NoteJournaled) -> None:
        context = load_context(note.gateway_context)
        day, time = self.day_of(note.account), note.time % DAY
        user_ref, channel = split_id(note.id)
        if context.kind == messages.ACCOUNT_QUERY.kind:
            highest = max(day.series(channel).journaled, context.skipped)
            layout = messages.ACCOUNT_QUERY_RESPONSE
            packet = layout.pack(time, min(highest + 1, codes.MAX_USER_REF))
        else:
            day.series(channel).spend(user_ref, context.skipped)
            day.journaled_disabled = context.kind == messages.DISABLE_ENTRY.kind
            layout = (
                messages.DISABLE_RESPONSE if day.journaled_disabled else messages.ENABLE_RESPONSE
            )
            packet = layout.pack(time, user_ref, context.fields)
        self._send_on(note.account, channel, layout, packet)

    def _send_cancelled(self, event: OrderCancelled, order: _Ouch5Order, reason: bytes) -> None:
        packet = messages.CANCELLED.pack(event.time % DAY, order.user_ref, event.size, reason)
        self._send_on(event.account, order.channel, messages.CANCELLED, packet)

    def _send_on(self, account: str, channel: int, layout: Ouch5Layout, packet: bytes) -> None:
        if channel:
            packet = layout.with_options(packet, channel_option(channel))
        self.send(account, packet)


def _own_liquidity(terms: OrderTerms) -> dict[bytes, bytes] | None:
    if terms.peg is Peg.MIDPOINT:
        return MIDPOINT_LIQUIDITY
    return IMBALANCE_ONLY_LIQUIDITY if terms.flags & IMBALANCE_ONLY else None


def _reject_code(event: RequestRejected, context: Ouch5Context) -> int:
    """Where risk finds that terms do not go together, the code names the rarest of them."""
    given, has_no_cause = context.by_tag, event.cause is Cause.NONE
    if has_no_cause and event.reason is RejectReason.BAD_SIZE:
        return codes.BAD_MAX_FLOOR  # The gateway has checked the order's own size.
    if not (has_no_cause and event.reason is RejectReason.BAD_COMBINATION):
        return codes.reject_code(event)
    if context.cross != b"N" or given.get(tags.HANDLE_INST) == b"I":
        return codes.BAD_CROSS_ORDER
    if given.get(tags.ROUTE) == codes.SCAN_ROUTE:
        return codes.ROUTING_BARRED
    if number_in(given, tags.MAX_FLOOR):
        return codes.BAD_MAX_FLOOR
    if given.get(tags.PRICE_TYPE, b"L") != b"L" or number_in(given, tags.PEG_OFFSET):
        return codes.BAD_PEG_TYPE
    return codes.ISO_BARRED if context.iso == b"Y" else codes.BAD_DISPLAY
