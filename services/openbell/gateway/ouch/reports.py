"""Events as OUCH 4.2 messages, each in its Soup packet."""

from typing import final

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
from openbell.gateway.ouch.writer import BaseOuchWriter, OpenOuchOrder
from openbell.protocols.ouch import codes, messages
from openbell.protocols.ouch.messages import SYMBOL_BYTES, TOKEN_BYTES, padded


@final
class _OuchOrder(OpenOuchOrder):
    """A replacement inherits from the `old` order."""

    def __init__(
        self, accepted: OrderAccepted, context: OuchContext, old: "_OuchOrder | None"
    ) -> None:
        side = context.side if old is None else old.side
        display = codes.REPORTED_DISPLAYS.get(context.display, context.display)
        super().__init__(accepted, side, display, context.own_liquidity)
        self.first_context: OuchContext = context if old is None else old.first_context
        self.token = padded(accepted.id, TOKEN_BYTES)


@final
class OuchWriter(BaseOuchWriter[_OuchOrder]):
    def accepted(self, event: OrderAccepted, old: _OuchOrder | None) -> _OuchOrder:
        context = load_order_context(event.gateway_context)
        order = _OuchOrder(event, context, old)
        packet = (messages.ACCEPTED if old is None else messages.REPLACED).pack(
            event.time % DAY,
            order.token,
            order.side,
            event.size,
            padded(event.symbol, SYMBOL_BYTES),
            event.price or codes.MARKET_PRICE,
            context.tif if event.terms.cross is Cross.NONE else 0,
            event.firm.encode(),
            order.display,
            event.ref,
            order.first_context.capacity,
            context.iso,
            event.terms.min_size,
            order.first_context.cross,
            b"L",  # The order is live.
            b" " if old is None else old.token + b" ",
        )
        self.send(event.account, packet)
        return order

    def cancelled(self, event: OrderCancelled, order: _OuchOrder, cause: Cause) -> None:
        time, code = event.time % DAY, codes.cancel_code(event, cause, order.for_market_hours)
        self.send(event.account, messages.CANCELLED.pack(time, order.token, event.size, code))

    def prevented(
        self,
        event: OrderCancelled,
        order: _OuchOrder,
        detail: CancelDetail,
        shares: int,
        flag: bytes,
    ) -> None:
        packet = messages.AIQ_CANCELLED.pack(
            event.time % DAY, order.token, event.size, b"Q", shares, detail.price, flag
        )
        self.send(event.account, packet)

    def executed(self, trade: Traded, account: str, order: _OuchOrder, flag: bytes) -> None:
        packet = messages.EXECUTED.pack(
            trade.time % DAY, order.token, trade.size, trade.price, flag, trade.match
        )
        self.send(account, packet)

    def broken(self, trade: TradeBroken, account: str, id: str) -> None:
        time, token, why = trade.time % DAY, padded(id, TOKEN_BYTES), codes.CLEARLY_ERRONEOUS
        self.send(account, messages.BROKEN_TRADE.pack(time, token, trade.match, why))

    def modified(self, event: OrderReplaced, order: _OuchOrder) -> None:
        packet = messages.MODIFIED.pack(event.time % DAY, order.token, order.side, event.open)
        self.send(event.account, packet)

    def moved(self, time: int, account: str, order: _OuchOrder) -> None:
        price = order.price or codes.MARKET_PRICE
        packet = messages.PRIORITY_UPDATE.pack(time, order.token, price, order.display, order.ref)
        self.send(account, packet)

    def rejected(self, event: RequestRejected) -> None:
        time, token = event.time % DAY, padded(event.id, TOKEN_BYTES)
        if event.action is Action.ORDER:
            code = load_letter(event.gateway_context) or codes.reject_code(event)
            self.send(event.account, messages.REJECTED.pack(time, token, code))
        elif event.action is Action.CANCEL and (kind := self.refusal_of_cancel(event)):
            answer = messages.CANCEL_PENDING if kind == b"P" else messages.CANCEL_REJECT
            self.send(event.account, answer.pack(time, token))
