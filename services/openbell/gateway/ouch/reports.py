"""Events as OUCH 4.2 messages, each in its Soup packet. The same events give the same bytes.

Ignored events: AuctionCollarSet, AwayPrinted, AwayQuoted, BandsChanged, BarrierRound, BookEnd,
BreakerLevelsSet, BreakerTripped, Crossed, FlashEnded, ImbalanceIndicator, IndexChanged,
KillSwitched, LimitStateChanged, Listed, Marked, MassCancelled, OrderAdded, OrderFlashed,
OrderReduced, OrderRouted, PositionSet, RestingOrder, RouteCompleted, RulesSet, Settled,
ShortSaleTestChanged, StartOfDay, StateChanged, StopTriggered.
"""

from typing import Final, final

from openbell.domain.events import (
    CancelDetail,
    EngineEvent,
    OrderAccepted,
    OrderCancelled,
    OrderReplaced,
    OrderRepriced,
    RequestRejected,
    SessionChanged,
    TradeBroken,
    Traded,
)
from openbell.domain.order_tracker import OrderTracker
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
from openbell.gateway.ouch.context import OuchContext, load_letter, load_order_context
from openbell.protocols.ouch import codes, messages
from openbell.protocols.ouch.messages import SYMBOL_BYTES, TOKEN_BYTES, padded

FOLLOWS: Final = (
    OrderAccepted,
    CancelDetail,
    OrderCancelled,
    RequestRejected,
    OrderReplaced,
    OrderRepriced,
    SessionChanged,
    TradeBroken,
    Traded,
)

_NO_CANCEL_DETAIL: Final = CancelDetail()


@final
class OuchChunk:
    """One account's packets from one event batch. `session` is the Soup session: the date."""

    def __init__(self, account: str, session: str) -> None:
        self.account = account
        self.session = session
        self.packets: list[bytes] = []


@final
class _OuchOrder:
    """What later messages repeat of an open order. A replacement inherits from the `old` one."""

    def __init__(self, accepted: OrderAccepted, old: "_OuchOrder | None") -> None:
        self.context = context = load_order_context(accepted.gateway_context)
        self.first_context: OuchContext = context if old is None else old.first_context
        self.side: bytes = context.side if old is None else old.side
        self.token = padded(accepted.id, TOKEN_BYTES)
        self.display = codes.REPORTED_DISPLAYS.get(context.display, context.display)
        self.ref = accepted.ref
        self.price = accepted.price
        self.for_market_hours = accepted.terms.tif is Tif.DAY
        self.cancel_answers = b""  # The kinds of message that have said it cannot be cancelled.


@final
class OuchWriter:
    def __init__(self, accounts: list[str]) -> None:
        """It writes for these session accounts, and passes over the events of all others."""
        self._accounts = dict.fromkeys(accounts)
        self._orders: OrderTracker[_OuchOrder] = OrderTracker()
        self._session = ""
        self._closed = True
        self._chunks: list[OuchChunk] = []
        self._open_chunks: dict[str, OuchChunk] = {}  # The last of `_chunks` for each account.
        self._cancel_detail = _NO_CANCEL_DETAIL
        # A self-trade that decrements both orders cancels from the resting one first.
        self._decrement_is_incoming = True
        self._replaced: _OuchOrder | None = None  # Just cancelled: its replacement comes next.

    def write(self, events: list[EngineEvent]) -> list[OuchChunk]:
        accounts = self._accounts
        for event in events:
            if isinstance(event, OrderAccepted):
                if event.account in accounts:
                    self._on_accepted(event)
            elif isinstance(event, OrderCancelled):
                if event.account in accounts:
                    self._on_cancelled(event, self._cancel_detail)
                self._cancel_detail = _NO_CANCEL_DETAIL
            elif isinstance(event, Traded):
                if event.buy_account in accounts:
                    self._on_fill(event, Side.BUY, event.buy_account)
                if event.sell_account in accounts:
                    self._on_fill(event, Side.SELL, event.sell_account)
            elif isinstance(event, CancelDetail):
                self._cancel_detail = event
                if event.cause is Cause.DECREMENT:
                    self._decrement_is_incoming = not self._decrement_is_incoming
            elif isinstance(event, SessionChanged):
                self._on_session_changed(event)
            elif isinstance(event, (OrderReplaced, OrderRepriced)) and event.account in accounts:
                self._on_changed(event)
            elif isinstance(event, RequestRejected) and event.account in accounts:
                self._on_rejected(event)
            elif isinstance(event, TradeBroken):
                self._on_broken(event, event.buy_account, event.buy_id)
                self._on_broken(event, event.sell_account, event.sell_id)
        chunks, self._chunks = self._chunks, []
        self._open_chunks.clear()
        return chunks

    def _send(self, account: str, packet: bytes) -> None:
        chunk = self._open_chunks.get(account)
        if chunk is None:
            chunk = self._open_chunks[account] = OuchChunk(account, self._session)
            self._chunks.append(chunk)
        chunk.packets.append(packet)

    def _on_session_changed(self, change: SessionChanged) -> None:
        """Sends Start of Day or End of Day. A Soup session lasts until the next day's opens."""
        closed = change.session is Session.CLOSED
        name = session_name(change.until if closed else change.time)
        starts = name != self._session and not (closed and self._session)
        was_closed, self._closed = self._closed, closed
        if starts:
            self._session = name
            self._open_chunks.clear()
        if starts or (closed and not was_closed):
            packet = messages.SYSTEM_EVENT.pack(change.time % DAY, b"S" if starts else b"E")
            for account in self._accounts:
                self._send(account, packet)

    def _on_accepted(self, event: OrderAccepted) -> None:
        old, self._replaced = self._replaced, None
        order = _OuchOrder(event, old)
        self._orders.add(event, order)
        packet = (messages.ACCEPTED if old is None else messages.REPLACED).pack(
            event.time % DAY,
            order.token,
            order.side,
            event.size,
            padded(event.symbol, SYMBOL_BYTES),
            event.price or codes.MARKET_PRICE,
            order.context.tif if event.terms.cross is Cross.NONE else 0,
            event.firm.encode(),
            order.display,
            event.ref,
            order.first_context.capacity,
            order.context.iso,
            event.terms.min_size,
            order.first_context.cross,
            b"L",  # The order is live.
            b" " if old is None else old.token + b" ",
        )
        self._send(event.account, packet)

    def _on_cancelled(self, event: OrderCancelled, detail: CancelDetail) -> None:
        time, order = event.time % DAY, self._orders.on_change(event)
        assert order is not None
        if event.reason is CancelReason.REPLACED:
            self._replaced = order
        elif event.reason is CancelReason.SELF_TRADE:
            decrement = detail.cause is Cause.DECREMENT
            prevented = event.size if decrement else detail.shares
            newest = detail.cause is Cause.CANCEL_NEWEST
            liquidity = b"R" if newest or (decrement and self._decrement_is_incoming) else b"A"
            packet = messages.AIQ_CANCELLED.pack(
                time, order.token, event.size, b"Q", prevented, detail.price, liquidity
            )
            self._send(event.account, packet)
        else:
            code = codes.cancel_code(event, detail.cause, order.for_market_hours)
            self._send(event.account, messages.CANCELLED.pack(time, order.token, event.size, code))

    def _on_fill(self, trade: Traded, side: Side, account: str) -> None:
        time, order = trade.time % DAY, self._orders.on_fill(trade, side)
        assert order is not None
        flag, own = codes.liquidity_flag(trade, side), order.context.own_liquidity
        if own is not None:
            flag = own.get(flag, flag)
        packet = messages.EXECUTED.pack(
            time, order.token, trade.size, trade.price, flag, trade.match
        )
        self._send(account, packet)

    def _on_broken(self, trade: TradeBroken, account: str, id: str) -> None:
        if account in self._accounts:
            time, token, why = trade.time % DAY, padded(id, TOKEN_BYTES), codes.CLEARLY_ERRONEOUS
            self._send(account, messages.BROKEN_TRADE.pack(time, token, trade.match, why))

    def _on_changed(self, event: OrderReplaced | OrderRepriced) -> None:
        """OrderReplaced keeps the order's id, so to OUCH it is a modify, and not a replace."""
        time, order = event.time % DAY, self._orders.get(event.account, event.id)
        assert order is not None
        if isinstance(event, OrderReplaced):
            order.side = load_letter(event.gateway_context) or order.side
            packet = messages.MODIFIED.pack(time, order.token, order.side, event.open)
            self._send(event.account, packet)
        if event.ref != order.ref or event.price != order.price:
            order.ref, order.price = event.ref, event.price
            price = event.price or codes.MARKET_PRICE
            packet = messages.PRIORITY_UPDATE.pack(
                time, order.token, price, order.display, event.ref
            )
            self._send(event.account, packet)

    def _on_rejected(self, event: RequestRejected) -> None:
        """OUCH gives no answer to a request that is a repeat, or that names no live order."""
        if event.reason is RejectReason.DUPLICATE_ID or event.reason is RejectReason.UNKNOWN_ORDER:
            return
        account, time, token = event.account, event.time % DAY, padded(event.id, TOKEN_BYTES)
        letter, order = load_letter(event.gateway_context), self._orders.get(account, event.id)
        if event.action is Action.ORDER:
            code = letter or codes.reject_code(event)
            self._send(account, messages.REJECTED.pack(time, token, code))
        elif event.action is Action.CANCEL and event.reason is RejectReason.UNAVAILABLE:
            self._send(account, messages.CANCEL_REJECT.pack(time, token))
        elif event.action is Action.CANCEL and order is not None:
            # It is too late to cancel, as before a cross. Each answer is given only once.
            answer = messages.CANCEL_REJECT if letter else messages.CANCEL_PENDING
            if answer.kind not in order.cancel_answers:
                order.cancel_answers += answer.kind
                self._send(account, answer.pack(time, token))
