"""What OUCH 4.2 and 5.0 do alike with events: which ones get a message, and in which session.

A subclass writes the messages of its version. The same events give the same bytes.

Ignored events: AuctionCollarSet, AwayPrinted, AwayQuoted, BandsChanged, BarrierRound, BookEnd,
BreakerLevelsSet, BreakerTripped, Crossed, FlashEnded, ImbalanceIndicator, IndexChanged,
KillSwitched, LimitStateChanged, Listed, Marked, OrderAdded, OrderFlashed, OrderReduced,
OrderRouted, PositionSet, RestingOrder, RouteCompleted, RulesSet, Settled, ShortSaleTestChanged,
StartOfDay, StateChanged, StopTriggered.
"""

from typing import Final, Generic, TypeVar, final

from openbell.domain.events import (
    CancelDetail,
    EngineEvent,
    MassCancelled,
    NoteJournaled,
    OrderAccepted,
    OrderCancelled,
    OrderReplaced,
    OrderRepriced,
    RequestRejected,
    ReserveRefilled,
    SessionChanged,
    TradeBroken,
    Traded,
)
from openbell.domain.order_tracker import OrderTracker
from openbell.domain.terms import CancelReason, Cause, RejectReason, Session, Side, Tif
from openbell.domain.times import DAY, session_name
from openbell.gateway.ouch.context import load_letter
from openbell.protocols.ouch import codes, messages

FOLLOWS: Final = (
    OrderAccepted,
    CancelDetail,
    MassCancelled,
    NoteJournaled,
    OrderCancelled,
    RequestRejected,
    ReserveRefilled,
    OrderReplaced,
    OrderRepriced,
    SessionChanged,
    TradeBroken,
    Traded,
)

_NO_CANCEL_DETAIL: Final = CancelDetail()
# A cancel that is rejected for one of these never reached its order.
_TURNED_AWAY: Final = (RejectReason.UNAVAILABLE, RejectReason.NOT_ALLOWED, RejectReason.BAD_FIELD)


@final
class OuchChunk:
    """One account's packets from one event batch. `session` is the Soup session: the date."""

    def __init__(self, account: str, session: str) -> None:
        self.account = account
        self.session = session
        self.packets: list[bytes] = []


class OpenOuchOrder:
    """What later messages repeat of an open order."""

    def __init__(
        self,
        accepted: OrderAccepted,
        side: bytes,
        display: bytes,
        own_liquidity: dict[bytes, bytes] | None,
    ) -> None:
        self.side = side
        self.display = display
        self.own_liquidity = own_liquidity
        self.ref = accepted.ref
        self.price = accepted.price
        self.for_market_hours = accepted.terms.tif is Tif.DAY
        self.cancel_answers = b""  # The kinds of message that have said it cannot be cancelled.


Order = TypeVar("Order", bound=OpenOuchOrder)


class BaseOuchWriter(Generic[Order]):
    def __init__(self, accounts: list[str]) -> None:
        """It writes for these session accounts, and passes over the events of all others."""
        self.orders: OrderTracker[Order] = OrderTracker()
        self._accounts = dict.fromkeys(accounts)
        self._session = ""
        self._closed = True
        self._chunks: list[OuchChunk] = []
        self._open_chunks: dict[str, OuchChunk] = {}  # The last of `_chunks` for each account.
        self._cancel_detail = _NO_CANCEL_DETAIL
        # A self-trade that decrements both orders cancels from the resting one first.
        self._decrement_is_incoming = True
        self._replaced: Order | None = None  # Just cancelled: its replacement comes next.

    def write(self, events: list[EngineEvent]) -> list[OuchChunk]:
        accounts = self._accounts
        for event in events:
            if isinstance(event, OrderAccepted):
                if event.account in accounts:
                    old, self._replaced = self._replaced, None
                    self.orders.add(event, self.accepted(event, old))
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
                # OUCH gives no answer to a request that is a repeat, or that names no live order.
                if event.reason not in (RejectReason.DUPLICATE_ID, RejectReason.UNKNOWN_ORDER):
                    self.rejected(event)
            elif isinstance(event, MassCancelled) and event.account in accounts:
                self.mass_cancelled(event)
            elif isinstance(event, NoteJournaled) and event.account in accounts:
                self.noted(event)
            elif isinstance(event, ReserveRefilled) and event.account in accounts:
                self._on_refilled(event)
            elif isinstance(event, TradeBroken):
                if event.buy_account in accounts:
                    self.broken(event, event.buy_account, event.buy_id)
                if event.sell_account in accounts:
                    self.broken(event, event.sell_account, event.sell_id)
        chunks, self._chunks = self._chunks, []
        self._open_chunks.clear()
        return chunks

    def send(self, account: str, packet: bytes) -> None:
        chunk = self._open_chunks.get(account)
        if chunk is None:
            chunk = self._open_chunks[account] = OuchChunk(account, self._session)
            self._chunks.append(chunk)
        chunk.packets.append(packet)

    def refusal_of_cancel(self, event: RequestRejected) -> bytes:
        """The type of message that answers a rejected cancel: P, I, or none."""
        if event.reason in _TURNED_AWAY:
            return messages.CANCEL_REJECT.kind
        # It is too late to cancel, as before a cross. Each answer is given only once.
        order, partial = self.orders.get(event.account, event.id), event.gateway_context
        kind = (messages.CANCEL_REJECT if partial else messages.CANCEL_PENDING).kind
        if order is None or kind in order.cancel_answers:
            return b""
        order.cancel_answers += kind
        return kind

    def begin_session(self) -> None:
        pass

    def accepted(self, event: OrderAccepted, old: Order | None) -> Order:
        """`old` is the order that it replaces."""
        raise NotImplementedError

    def cancelled(self, event: OrderCancelled, order: Order, cause: Cause) -> None:
        raise NotImplementedError

    def prevented(
        self, event: OrderCancelled, order: Order, detail: CancelDetail, shares: int, flag: bytes
    ) -> None:
        """A self-trade of `shares` was prevented. `flag` is the order's liquidity in it."""
        raise NotImplementedError

    def executed(self, trade: Traded, account: str, order: Order, flag: bytes) -> None:
        raise NotImplementedError

    def broken(self, trade: TradeBroken, account: str, id: str) -> None:
        raise NotImplementedError

    def modified(self, event: OrderReplaced, order: Order) -> None:
        raise NotImplementedError

    def moved(self, time: int, account: str, order: Order) -> None:
        """The order has a new price or a new place in the queue."""
        raise NotImplementedError

    def rejected(self, event: RequestRejected) -> None:
        raise NotImplementedError

    def mass_cancelled(self, event: MassCancelled) -> None:
        pass

    def noted(self, note: NoteJournaled) -> None:
        pass

    def refilled(self, event: ReserveRefilled, order: Order) -> None:
        pass

    def _on_refilled(self, event: ReserveRefilled) -> None:
        order = self.orders.get(event.account, event.id)
        assert order is not None
        order.ref = event.ref
        self.refilled(event, order)

    def _on_session_changed(self, change: SessionChanged) -> None:
        """Sends Start of Day or End of Day. A Soup session lasts until the next day's opens."""
        closed = change.session is Session.CLOSED
        name = session_name(change.until if closed else change.time)
        starts = name != self._session and not (closed and self._session)
        was_closed, self._closed = self._closed, closed
        if starts:
            self._session = name
            self._open_chunks.clear()
            self.begin_session()
        if starts or (closed and not was_closed):
            packet = messages.SYSTEM_EVENT.pack(change.time % DAY, b"S" if starts else b"E")
            for account in self._accounts:
                self.send(account, packet)

    def _on_cancelled(self, event: OrderCancelled, detail: CancelDetail) -> None:
        order = self.orders.on_change(event)
        assert order is not None
        if event.reason is CancelReason.REPLACED:
            self._replaced = order
        elif event.reason is CancelReason.SELF_TRADE:
            decrement = detail.cause is Cause.DECREMENT
            newest = detail.cause is Cause.CANCEL_NEWEST
            flag = b"R" if newest or (decrement and self._decrement_is_incoming) else b"A"
            self.prevented(event, order, detail, event.size if decrement else detail.shares, flag)
        else:
            self.cancelled(event, order, detail.cause)

    def _on_fill(self, trade: Traded, side: Side, account: str) -> None:
        order = self.orders.on_fill(trade, side)
        assert order is not None
        flag, own = codes.liquidity_flag(trade, side), order.own_liquidity
        self.executed(trade, account, order, flag if own is None else own.get(flag, flag))

    def _on_changed(self, event: OrderReplaced | OrderRepriced) -> None:
        """OrderReplaced keeps the order's id, so to OUCH it is a modify, and not a replace."""
        order = self.orders.get(event.account, event.id)
        assert order is not None
        if isinstance(event, OrderReplaced):
            order.side = load_letter(event.gateway_context) or order.side
            self.modified(event, order)
        if event.ref != order.ref or event.price != order.price:
            order.ref, order.price = event.ref, event.price
            self.moved(event.time % DAY, event.account, order)
