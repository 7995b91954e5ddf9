"""Events as OUCH 4.2 messages, each in its Soup packet. A line writes a field."""

from typing import final

from librt.strings import BytesWriter, write_u32_be, write_u64_be
from mypy_extensions import mypyc_attr

from openbell.domain.events import (
    CancelDetail,
    OrderAccepted,
    OrderCancelled,
    OrderReplaced,
    RequestRejected,
    TradeBroken,
    Traded,
)
from openbell.domain.terms import Action, Cause, Cross
from openbell.domain.times import DAY
from openbell.gateway.ouch.context import OuchContext, load_letter, load_order_context
from openbell.gateway.ouch.writer import BaseOuchWriter, OpenOuchOrder, OuchAccount
from openbell.protocols.ouch import codes, messages
from openbell.protocols.ouch.fields import write_text
from openbell.protocols.ouch.messages import FIRM_BYTES, SYMBOL_BYTES, TOKEN_BYTES, OuchLayout


@final
@mypyc_attr(acyclic=True)
class _OuchOrder(OpenOuchOrder):
    """A replacement inherits from the `old` order."""

    def __init__(
        self, accepted: OrderAccepted, context: OuchContext, old: "_OuchOrder | None"
    ) -> None:
        side = context.side if old is None else old.side
        super().__init__(accepted, side, context.reported_display, context.own_liquidity)
        self.first_context: OuchContext = context if old is None else old.first_context
        self.token = accepted.id


_Account = OuchAccount[_OuchOrder]


@final
class OuchWriter(BaseOuchWriter[_OuchOrder]):
    def accepted(
        self, account: _Account, event: OrderAccepted, old: _OuchOrder | None
    ) -> _OuchOrder:
        context = load_order_context(event.gateway_context)
        order = _OuchOrder(event, context, old)
        layout = messages.ACCEPTED if old is None else messages.REPLACED
        out = self._begin(account, layout, event.time, event.id)
        out.write(order.side)
        write_u32_be(out, event.size)
        write_text(out, event.symbol, SYMBOL_BYTES)
        write_u32_be(out, event.price or codes.MARKET_PRICE)
        write_u32_be(out, context.tif if event.terms.cross is Cross.NONE else 0)
        write_text(out, event.firm, FIRM_BYTES)
        out.write(order.display)
        write_u64_be(out, event.ref)
        out.write(order.first_context.capacity)
        out.write(context.iso)
        write_u32_be(out, event.terms.min_size)
        out.write(order.first_context.cross)
        out.write(b"L")  # The order is live.
        if old is not None:
            write_text(out, old.token, TOKEN_BYTES)
        out.write(b" ")  # No BBO weight.
        return order

    def cancelled(
        self, account: _Account, event: OrderCancelled, order: _OuchOrder, cause: Cause
    ) -> None:
        out = self._begin(account, messages.CANCELLED, event.time, event.id)
        write_u32_be(out, event.size)
        out.write(codes.cancel_code(event, cause, order.for_market_hours))

    def prevented(
        self,
        account: _Account,
        event: OrderCancelled,
        order: _OuchOrder,
        detail: CancelDetail,
        shares: int,
        flag: bytes,
    ) -> None:
        out = self._begin(account, messages.AIQ_CANCELLED, event.time, event.id)
        write_u32_be(out, event.size)
        out.write(b"Q")
        write_u32_be(out, shares)
        write_u32_be(out, detail.price)
        out.write(flag)

    def executed(self, account: _Account, trade: Traded, order: _OuchOrder, flag: bytes) -> None:
        out = self._begin(account, messages.EXECUTED, trade.time, order.token)
        write_u32_be(out, trade.size)
        write_u32_be(out, trade.price)
        out.write(flag)
        write_u64_be(out, trade.match)

    def broken(self, account: _Account, trade: TradeBroken, id: str) -> None:
        out = self._begin(account, messages.BROKEN_TRADE, trade.time, id)
        write_u64_be(out, trade.match)
        out.write(codes.CLEARLY_ERRONEOUS)

    def modified(self, account: _Account, event: OrderReplaced, order: _OuchOrder) -> None:
        out = self._begin(account, messages.MODIFIED, event.time, event.id)
        out.write(order.side)
        write_u32_be(out, event.open)

    def moved(self, account: _Account, time: int, order: _OuchOrder) -> None:
        out = self._begin(account, messages.PRIORITY_UPDATE, time, order.token)
        write_u32_be(out, order.price or codes.MARKET_PRICE)
        out.write(order.display)
        write_u64_be(out, order.ref)

    def rejected(self, account: _Account, event: RequestRejected) -> None:
        if event.action is Action.ORDER:
            out = self._begin(account, messages.REJECTED, event.time, event.id)
            out.write(load_letter(event.gateway_context) or codes.reject_code(event))
        elif event.action is Action.CANCEL and (kind := self.refusal_of_cancel(account, event)):
            layout = messages.CANCEL_PENDING if kind == b"P" else messages.CANCEL_REJECT
            self._begin(account, layout, event.time, event.id)

    def _begin(self, account: _Account, layout: OuchLayout, time: int, token: str) -> BytesWriter:
        """Writes what every message starts with."""
        out = self.next_packet(account)
        out.write(layout.head)
        write_u64_be(out, time % DAY)
        write_text(out, token, TOKEN_BYTES)
        return out
