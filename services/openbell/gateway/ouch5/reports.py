"""Events as OUCH 5.0 messages, each in its Soup packet. They also bring each AccountDay up to date.

`BaseOuchWriter` decides which events get a message. A line writes a field.
"""

from typing import final

from librt.strings import BytesWriter, write_u16_be, write_u32_be, write_u64_be
from mypy_extensions import mypyc_attr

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
from openbell.gateway.ouch.writer import BaseOuchWriter, OpenOuchOrder, OuchAccount
from openbell.gateway.ouch5.account_day import AccountDay
from openbell.gateway.ouch5.context import Ouch5Context, load_cl_ord_id, load_context, split_id
from openbell.protocols.ouch.codes import (
    CLEARLY_ERRONEOUS,
    IMBALANCE_ONLY_LIQUIDITY,
    MARKET_PRICE,
    MIDPOINT_LIQUIDITY,
)
from openbell.protocols.ouch.fields import write_text
from openbell.protocols.ouch.messages import SYMBOL_BYTES
from openbell.protocols.ouch5 import codes, messages
from openbell.protocols.ouch5 import options as tags
from openbell.protocols.ouch5.messages import NO_CL_ORD_ID, Ouch5Layout
from openbell.protocols.ouch5.options import channel_option, number_in, number_option


@final
@mypyc_attr(acyclic=True)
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
        self.user_ref = split_id(accepted.id)[0] if context.channel else int(accepted.id)
        self.cl_ord_id = load_cl_ord_id(accepted.gateway_context)
        self.has_traded = False


_Account = OuchAccount[_Ouch5Order]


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

    def accepted(
        self, account: _Account, event: OrderAccepted, old: _Ouch5Order | None
    ) -> _Ouch5Order:
        context = load_context(event.gateway_context)
        order = _Ouch5Order(event, context, old)
        self.day_of(account.name).series(context.channel).spend(order.user_ref, context.skipped)
        layout = messages.ACCEPTED if old is None else messages.REPLACED
        out = self._begin(account, layout, context.options, event.time, (old or order).user_ref)
        if old is not None:
            write_u32_be(out, order.user_ref)
        out.write(order.side)
        write_u32_be(out, event.size)
        write_text(out, event.symbol, SYMBOL_BYTES)
        write_u64_be(out, event.price or MARKET_PRICE)
        out.write(context.tif if event.terms.cross is Cross.NONE else codes.IOC)
        out.write(order.display)
        write_u64_be(out, event.ref)
        out.write(order.first_context.capacity)
        out.write(context.iso)
        out.write(order.first_context.cross)
        out.write(b"L")  # The order is live.
        out.write(order.cl_ord_id)
        layout.end(out, context.options)
        return order

    def cancelled(
        self, account: _Account, event: OrderCancelled, order: _Ouch5Order, cause: Cause
    ) -> None:
        reason = codes.cancel_code(event, cause, order.for_market_hours)
        self._write_cancelled(account, event, order, reason)

    def prevented(
        self,
        account: _Account,
        event: OrderCancelled,
        order: _Ouch5Order,
        detail: CancelDetail,
        shares: int,
        flag: bytes,
    ) -> None:
        if order.context.by_tag.get(tags.AIQ_STRATEGY) == codes.DECREMENT_WITHOUT_DETAILS:
            self._write_cancelled(account, event, order, b"Q")
            return
        layout, options = messages.AIQ_CANCELLED, order.context.channel_option
        out = self._begin(account, layout, options, event.time, order.user_ref)
        write_u32_be(out, event.size)
        out.write(b"Q")
        write_u32_be(out, shares)
        write_u64_be(out, detail.price)
        out.write(flag)
        out.write(codes.AIQ_STRATEGY_BY_CAUSE[detail.cause])
        layout.end(out, options)

    def executed(self, account: _Account, trade: Traded, order: _Ouch5Order, flag: bytes) -> None:
        context = order.context
        if not order.has_traded:
            order.has_traded = True
            self.day_of(account.name).note_traded(order.user_ref, context.channel, order.cl_ord_id)
        layout, options = messages.EXECUTED, context.channel_option
        out = self._begin(account, layout, options, trade.time, order.user_ref)
        write_u32_be(out, trade.size)
        write_u64_be(out, trade.price)
        out.write(flag)
        write_u64_be(out, trade.match)
        layout.end(out, options)

    def broken(self, account: _Account, trade: TradeBroken, id: str) -> None:
        user_ref, channel = split_id(id)
        layout, options = messages.BROKEN_TRADE, channel_option(channel)
        out = self._begin(account, layout, options, trade.time, user_ref)
        write_u64_be(out, trade.match)
        out.write(CLEARLY_ERRONEOUS)
        out.write(self.day_of(account.name).traded_cl_ord_id(user_ref, channel))
        layout.end(out, options)

    def modified(self, account: _Account, event: OrderReplaced, order: _Ouch5Order) -> None:
        layout, options = messages.MODIFIED, order.context.channel_option
        out = self._begin(account, layout, options, event.time, order.user_ref)
        out.write(order.side)
        write_u32_be(out, event.open)
        layout.end(out, options)

    def moved(self, account: _Account, time: int, order: _Ouch5Order) -> None:
        layout, options = messages.PRIORITY_UPDATE, order.context.channel_option
        out = self._begin(account, layout, options, time, order.user_ref)
        write_u64_be(out, order.price or MARKET_PRICE)
        out.write(order.display)
        write_u64_be(out, order.ref)
        layout.end(out, options)

    def refilled(self, account: _Account, event: ReserveRefilled, order: _Ouch5Order) -> None:
        options = number_option(tags.SECONDARY_ORDER_REF, event.ref)
        options += number_option(tags.DISPLAY_QUANTITY, event.display_size)
        options += order.context.channel_option
        out = self._begin(account, messages.RESTATED, options, event.time, order.user_ref)
        out.write(codes.RESERVE_REFRESHED)
        messages.RESTATED.end(out, options)

    def mass_cancelled(self, account: _Account, event: MassCancelled) -> None:
        context, layout = load_context(event.gateway_context), messages.MASS_CANCEL_RESPONSE
        user_ref, channel = split_id(event.id)
        self.day_of(account.name).series(channel).spend(user_ref, context.skipped)
        out = self._begin(account, layout, context.options, event.time, user_ref)
        out.write(context.fields)  # The firm and the symbol.
        layout.end(out, context.options)

    def rejected(self, account: _Account, event: RequestRejected) -> None:
        time, text = event.time, event.gateway_context
        if not event.id:
            return  # The gateway's own command, and no request.
        user_ref, channel = split_id(event.id)
        options = channel_option(channel)
        if len(text) > 1:
            context = load_context(text)
            if user_ref:
                self.day_of(account.name).series(channel).spend(user_ref, context.skipped)
            code = context.code or _reject_code(event, context)
            self._write_rejected(account, options, time, user_ref, code, load_cl_ord_id(text))
        elif event.action is Action.REPLACE:
            # A modify has no number of its own, and its order's would say that the order is dead.
            order = account.orders.get(event.id)
            cl_ord_id = NO_CL_ORD_ID if order is None else order.cl_ord_id
            self._write_rejected(account, options, time, 0, codes.reject_code(event), cl_ord_id)
        elif kind := self.refusal_of_cancel(account, event):
            layout = messages.CANCEL_PENDING if kind == b"P" else messages.CANCEL_REJECT
            layout.end(self._begin(account, layout, options, time, user_ref), options)

    def noted(self, account: _Account, note: NoteJournaled) -> None:
        context, day = load_context(note.gateway_context), self.day_of(account.name)
        user_ref, channel = split_id(note.id)
        if context.kind == messages.ACCOUNT_QUERY.kind:
            highest = max(day.series(channel).journaled, context.skipped)
            layout, user_ref = messages.ACCOUNT_QUERY_RESPONSE, min(highest + 1, codes.MAX_USER_REF)
        else:
            day.series(channel).spend(user_ref, context.skipped)
            day.journaled_disabled = context.kind == messages.DISABLE_ENTRY.kind
            layout = (
                messages.DISABLE_RESPONSE if day.journaled_disabled else messages.ENABLE_RESPONSE
            )
        options = channel_option(channel)
        out = self._begin(account, layout, options, note.time, user_ref)
        out.write(context.fields)  # The firm, or for an Account Query nothing.
        layout.end(out, options)

    def _write_cancelled(
        self, account: _Account, event: OrderCancelled, order: _Ouch5Order, reason: bytes
    ) -> None:
        layout, options = messages.CANCELLED, order.context.channel_option
        out = self._begin(account, layout, options, event.time, order.user_ref)
        write_u32_be(out, event.size)
        out.write(reason)
        layout.end(out, options)

    def _write_rejected(
        self,
        account: _Account,
        options: bytes,
        time: int,
        user_ref: int,
        code: int,
        cl_ord_id: bytes,
    ) -> None:
        out = self._begin(account, messages.REJECTED, options, time, user_ref)
        write_u16_be(out, code)
        out.write(cl_ord_id)
        messages.REJECTED.end(out, options)

    def _begin(
        self, account: _Account, layout: Ouch5Layout, options: bytes, time: int, user_ref: int
    ) -> BytesWriter:
        """Writes what every message starts with. The caller must `end` it with the same options."""
        out = self.next_packet(account)
        layout.begin(out, options)
        write_u64_be(out, time % DAY)
        write_u32_be(out, user_ref)
        return out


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
