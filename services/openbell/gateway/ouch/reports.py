"""Events as OUCH 4.2 messages, each in its Soup packet. The same events give the same bytes.

Ignored events: AwayPrinted, AwayQuoted, BarrierRaised, BookEnd, Crossed, FlashEnded, Flashed,
Imbalance, KillSwitched, Listed, Marked, OrderAdded, OrderReduced, Resting, RouteCompleted, Routed,
RulesSet, Settled, StartOfDay, StateChanged.
"""

from struct import Struct
from typing import Final, final

from openbell.domain.events import (
    Accepted,
    CancelDetail,
    Cancelled,
    Event,
    Rejected,
    Replaced,
    Repriced,
    SessionChanged,
    Traded,
)
from openbell.domain.prices import NO_PRICE
from openbell.domain.terms import (
    Action,
    CancelReason,
    Cause,
    Cross,
    RejectReason,
    Session,
    Side,
    Tif,
)
from openbell.domain.times import DAY, session_name
from openbell.gateway.ouch.requests import MARKET_PRICE
from openbell.protocols.ouch.codes import CROSS_LIQUIDITY, cancel_code, reject_code

# Each starts with Soup's length and type, OUCH's type, and the time of day.
_SYSTEM_EVENT: Final = Struct(">4sQc").pack
_ACCEPTED: Final = Struct(">4sQ15sI8sII5sQ2sI3s").pack
_REPLACED: Final = Struct(">4sQ15sI8sII5sQ2sI17s").pack
_CANCELLED: Final = Struct(">4sQ14sIc").pack
_AIQ_CANCELLED: Final = Struct(">4sQ14sIcIIc").pack
_EXECUTED: Final = Struct(">4sQ14sIIcQ").pack
_REJECTED: Final = Struct(">4sQ14sc").pack
_TOKEN_ONLY: Final = Struct(">4sQ14s").pack
_PRIORITY_UPDATE: Final = Struct(">4sQ14sIcQ").pack
_MODIFIED: Final = Struct(">4sQ14scI").pack


@final
class OuchChunk:
    """One account's packets from one record and one session."""

    def __init__(self, line: str, session: str) -> None:
        self.line = line
        self.session = session
        self.packets: list[bytes] = []


@final
class _OuchOrder:
    """What later messages repeat of an open order."""

    def __init__(self, order: Accepted, fixed: str) -> None:
        self.token = _padded(order.id, 14)
        self.fixed = fixed  # The side, capacity and cross type.
        self.display = _OUTBOUND_DISPLAY.get(order.gateway_context[0], order.gateway_context[0])
        self.ref = order.ref
        self.price = order.price
        self.for_market_hours = order.terms.tif is Tif.DAY
        self.told_locked = ""


_OUTBOUND_DISPLAY: Final = {"P": "Y", "L": "A"}


@final
class _AccountStream:
    def __init__(self, name: str) -> None:
        self.name = name
        self.orders: dict[str, _OuchOrder] = {}
        self.chunk: OuchChunk | None = None


@final
class OuchWriter:
    def __init__(self, lines: list[str]) -> None:
        self._lines = {name: _AccountStream(name) for name in lines}
        self._session = ""
        self._closed = True
        self._chunks: list[OuchChunk] = []
        self._cancel_detail = CancelDetail()
        self._no_cancel_detail = self._cancel_detail
        self._decrement_is_incoming = True  # They come in pairs, the resting order's first.
        self._replaced: _OuchOrder | None = None

    def write(self, events: list[Event]) -> list[OuchChunk]:
        lines = self._lines
        for event in events:
            if isinstance(event, Accepted):
                if (line := lines.get(event.account)) is not None:
                    self._accepted(line, event)
            elif isinstance(event, Cancelled):
                if (line := lines.get(event.account)) is not None:
                    self._cancelled(line, event, self._cancel_detail)
                self._cancel_detail = self._no_cancel_detail
            elif isinstance(event, Traded):
                if (line := lines.get(event.buy_account)) is not None:
                    self._executed(
                        line, event, Side.BUY, event.buy_id, event.buy_open, event.buy_display_ref
                    )
                if (line := lines.get(event.sell_account)) is not None:
                    self._executed(
                        line,
                        event,
                        Side.SELL,
                        event.sell_id,
                        event.sell_open,
                        event.sell_display_ref,
                    )
            elif isinstance(event, CancelDetail):
                self._cancel_detail = event
                if event.cause is Cause.DECREMENT:
                    self._decrement_is_incoming = not self._decrement_is_incoming
            elif isinstance(event, SessionChanged):
                self._session_changed(event)
            elif isinstance(event, (Rejected, Replaced, Repriced)) and event.account in lines:
                self._changed(lines[event.account], event)
        chunks, self._chunks = self._chunks, []
        for chunk in chunks:
            lines[chunk.line].chunk = None
        return chunks

    def _send(self, line: _AccountStream, packet: bytes) -> None:
        chunk = line.chunk
        if chunk is None:
            chunk = line.chunk = OuchChunk(line.name, self._session)
            self._chunks.append(chunk)
        chunk.packets.append(packet)

    def _session_changed(self, change: SessionChanged) -> None:
        closed = change.session is Session.CLOSED
        name = session_name(change.until if closed else change.time)
        starts = name != self._session and not (closed and self._session)
        was_closed, self._closed = self._closed, closed
        if starts:
            self._session = name
        for line in self._lines.values():
            if starts:
                line.chunk = None
                self._send(line, _SYSTEM_EVENT(b"\0\x0bSS", change.time % DAY, b"S"))
            elif closed and not was_closed:
                self._send(line, _SYSTEM_EVENT(b"\0\x0bSS", change.time % DAY, b"E"))

    def _accepted(self, line: _AccountStream, event: Accepted) -> None:
        gateway_context, old = event.gateway_context, self._replaced
        self._replaced = None
        order = line.orders[event.id] = _OuchOrder(
            event, gateway_context[2:5] if old is None else old.fixed
        )
        fixed = order.fixed
        pack = _ACCEPTED if old is None else _REPLACED
        tail = fixed[2].encode() + b"L" + (b" " if old is None else old.token + b" ")
        packet = pack(
            b"\0\x43SA" if old is None else b"\0\x51SU",
            event.time % DAY,
            order.token + fixed[0].encode(),
            event.size,
            _padded(event.symbol, 8),
            event.price or MARKET_PRICE,
            0 if event.terms.cross is not Cross.NONE else int(gateway_context[5:]),
            (event.firm + order.display).encode(),
            event.ref,
            (fixed[1] + gateway_context[1]).encode(),
            event.terms.min_size,
            tail,
        )
        self._send(line, packet)

    def _cancelled(
        self, line: _AccountStream, event: Cancelled, cancel_detail: CancelDetail
    ) -> None:
        order = line.orders[event.id] if event.open else line.orders.pop(event.id)
        time = event.time % DAY
        if event.reason is CancelReason.REPLACED:
            self._replaced = order  # Its replacement is accepted next.
        elif event.reason is CancelReason.SELF_TRADE:
            decrement = cancel_detail.cause is Cause.DECREMENT
            prevented = event.size if decrement else cancel_detail.shares
            liquidity = b"R" if decrement and self._decrement_is_incoming else b"A"
            self._send(
                line,
                _AIQ_CANCELLED(
                    b"\0\x26SD",
                    time,
                    order.token,
                    event.size,
                    b"Q",
                    prevented,
                    cancel_detail.price,
                    liquidity,
                ),
            )
        else:
            code = cancel_code(event, cancel_detail.cause, order.for_market_hours)
            self._send(line, _CANCELLED(b"\0\x1dSC", time, order.token, event.size, code))

    def _executed(
        self, line: _AccountStream, trade: Traded, side: Side, id: str, open: int, display_size: int
    ) -> None:
        order = line.orders[id] if open else line.orders.pop(id)
        if trade.cross is not Cross.NONE:
            liquidity = CROSS_LIQUIDITY[trade.cross]
        else:
            liquidity = b"R" if trade.taker is side else b"A" if display_size else b"J"
        time = trade.time % DAY
        self._send(
            line,
            _EXECUTED(
                b"\0\x29SE", time, order.token, trade.size, trade.price, liquidity, trade.match
            ),
        )

    def _changed(self, line: _AccountStream, event: Rejected | Replaced | Repriced) -> None:
        time, order = event.time % DAY, line.orders.get(event.id)
        if isinstance(event, Rejected):
            self._rejected(line, event, order)
            return
        assert order is not None
        if isinstance(event, Replaced):
            order.fixed = (event.gateway_context or order.fixed[0]) + order.fixed[1:]
            side = order.fixed[0].encode()
            self._send(line, _MODIFIED(b"\0\x1dSM", time, order.token, side, event.open))
        if event.ref != order.ref or event.price != order.price:
            order.ref, order.price = event.ref, event.price
            price = MARKET_PRICE if event.price == NO_PRICE else event.price
            self._send(
                line,
                _PRIORITY_UPDATE(
                    b"\0\x25ST", time, order.token, price, order.display.encode(), event.ref
                ),
            )

    def _rejected(self, line: _AccountStream, event: Rejected, order: _OuchOrder | None) -> None:
        """A request that is a repeat, or names no live order, gets no answer."""
        time, token = event.time % DAY, _padded(event.id, 14)
        if event.reason is RejectReason.DUPLICATE_ID or event.reason is RejectReason.UNKNOWN_ORDER:
            return
        if event.action is Action.ORDER:
            self._send(line, _REJECTED(b"\0\x19SJ", time, token, reject_code(event)))
        elif event.action is Action.CANCEL and event.reason is RejectReason.UNAVAILABLE:
            self._send(line, _TOKEN_ONLY(b"\0\x18SI", time, token))
        elif event.action is Action.CANCEL and order is not None:
            kind = (
                "I" if event.gateway_context else "P"
            )  # Cancel Reject if it was partial, or Cancel Pending.
            if kind not in order.told_locked:
                order.told_locked += kind
                self._send(line, _TOKEN_ONLY(b"\0\x18S" + kind.encode(), time, token))


def _padded(text: str, width: int) -> bytes:
    return text.encode("latin-1").ljust(width)
