"""What OUCH 4.2 and 5.0 do alike with events: which ones get a message, and in which session.

A subclass writes the messages of its version. The same events give the same bytes.

Ignored events: AuctionCollarSet, AwayPrinted, AwayQuoted, BandsChanged, BarrierRound, BookEnd,
BreakerLevelsSet, BreakerTripped, Crossed, FlashEnded, ImbalanceIndicator, IndexChanged,
KillSwitched, LimitStateChanged, Listed, Marked, OrderAdded, OrderFlashed, OrderReduced,
OrderRouted, PositionSet, RestingOrder, RouteCompleted, RulesSet, Settled, ShortSaleTestChanged,
StartOfDay, StateChanged, StopTriggered.
"""

from typing import Final, Generic, TypeVar, final

from librt.strings import BytesWriter, write_u64_be
from mypy_extensions import i64, mypyc_attr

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
from openbell.domain.terms import CancelReason, Cause, RejectReason, Session, Side, Tif
from openbell.domain.times import DAY, session_name
from openbell.gateway.id_dict import keeping_hashes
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
        self.packets = BytesWriter()
        self.count: i64 = 0


@mypyc_attr(acyclic=True)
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


@final
class OuchAccount(Generic[Order]):
    def __init__(self, name: str) -> None:
        self.name: Final = name
        self.orders: Final[dict[str, Order]] = keeping_hashes({})  # Those that are open, by id.
        self.chunk: OuchChunk | None = None  # Where its next message goes.

    def after_change(self, id: str, open: int) -> Order:
        """The order of an event that leaves `open` shares. With none left, it is forgotten."""
        order = self.orders[id]
        if not open:
            del self.orders[id]
        return order


class BaseOuchWriter(Generic[Order]):
    def __init__(self, accounts: list[str]) -> None:
        """It writes for these session accounts, and passes over the events of all others."""
        self.accounts: dict[str, OuchAccount[Order]] = {
            each: OuchAccount(each) for each in accounts
        }
        self._session = ""
        self._closed = True
        self._chunks: list[OuchChunk] = []
        self._cancel_detail = _NO_CANCEL_DETAIL
        # A self-trade that decrements both orders cancels from the resting one first.
        self._decrement_is_incoming = True
        self._replaced: Order | None = None  # Just cancelled: its replacement comes next.

    def write(self, events: list[EngineEvent]) -> list[OuchChunk]:
        accounts = self.accounts
        for event in events:
            if isinstance(event, OrderAccepted):
                if (account := accounts.get(event.account)) is not None:
                    old, self._replaced = self._replaced, None
                    account.orders[event.id] = self.accepted(account, event, old)
            elif isinstance(event, OrderCancelled):
                if (account := accounts.get(event.account)) is not None:
                    self._on_cancelled(account, event, self._cancel_detail)
                self._cancel_detail = _NO_CANCEL_DETAIL
            elif isinstance(event, Traded):
                if (account := accounts.get(event.buy_account)) is not None:
                    self._on_fill(account, event, Side.BUY, event.buy_id, event.buy_open)
                if (account := accounts.get(event.sell_account)) is not None:
                    self._on_fill(account, event, Side.SELL, event.sell_id, event.sell_open)
            elif isinstance(event, CancelDetail):
                self._cancel_detail = event
                if event.cause is Cause.DECREMENT:
                    self._decrement_is_incoming = not self._decrement_is_incoming
            else:
                self._on_rarer_event(event)
        return self._take_chunks()

    def next_packet(self, account: OuchAccount[Order]) -> BytesWriter:
        """Counts one more packet for the account, and returns where to write it."""
        chunk = account.chunk
        if chunk is None:
            chunk = account.chunk = OuchChunk(account.name, self._session)
            self._chunks.append(chunk)
        chunk.count += 1
        return chunk.packets

    def refusal_of_cancel(self, account: OuchAccount[Order], event: RequestRejected) -> bytes:
        """The type of message that answers a rejected cancel: P, I, or none."""
        if event.reason in _TURNED_AWAY:
            return messages.CANCEL_REJECT.kind
        # It is too late to cancel, as before a cross. Each answer is given only once.
        order, partial = account.orders.get(event.id), event.gateway_context
        kind = (messages.CANCEL_REJECT if partial else messages.CANCEL_PENDING).kind
        if order is None or kind in order.cancel_answers:
            return b""
        order.cancel_answers += kind
        return kind

    def begin_session(self) -> None:
        pass

    def accepted(
        self, account: OuchAccount[Order], event: OrderAccepted, old: Order | None
    ) -> Order:
        """`old` is the order that it replaces."""
        raise NotImplementedError

    def cancelled(
        self, account: OuchAccount[Order], event: OrderCancelled, order: Order, cause: Cause
    ) -> None:
        raise NotImplementedError

    def prevented(
        self,
        account: OuchAccount[Order],
        event: OrderCancelled,
        order: Order,
        detail: CancelDetail,
        shares: int,
        flag: bytes,
    ) -> None:
        """A self-trade of `shares` was prevented. `flag` is the order's liquidity in it."""
        raise NotImplementedError

    def executed(
        self, account: OuchAccount[Order], trade: Traded, order: Order, flag: bytes
    ) -> None:
        raise NotImplementedError

    def broken(self, account: OuchAccount[Order], trade: TradeBroken, id: str) -> None:
        raise NotImplementedError

    def modified(self, account: OuchAccount[Order], event: OrderReplaced, order: Order) -> None:
        raise NotImplementedError

    def moved(self, account: OuchAccount[Order], time: int, order: Order) -> None:
        """The order has a new price or a new place in the queue."""
        raise NotImplementedError

    def rejected(self, account: OuchAccount[Order], event: RequestRejected) -> None:
        raise NotImplementedError

    def mass_cancelled(self, account: OuchAccount[Order], event: MassCancelled) -> None:
        pass

    def noted(self, account: OuchAccount[Order], note: NoteJournaled) -> None:
        pass

    def refilled(self, account: OuchAccount[Order], event: ReserveRefilled, order: Order) -> None:
        pass

    def _take_chunks(self) -> list[OuchChunk]:
        self._end_chunks()
        chunks, self._chunks = self._chunks, []
        return chunks

    def _end_chunks(self) -> None:
        for chunk in self._chunks:
            self.accounts[chunk.account].chunk = None

    def _on_rarer_event(self, event: EngineEvent) -> None:
        accounts = self.accounts
        if isinstance(event, (OrderReplaced, OrderRepriced)):
            if (account := accounts.get(event.account)) is not None:
                self._on_changed(account, event)
        elif isinstance(event, RequestRejected):
            # OUCH gives no answer to a request that is a repeat, or that names no live order.
            is_silent = event.reason in (RejectReason.DUPLICATE_ID, RejectReason.UNKNOWN_ORDER)
            if not is_silent and (account := accounts.get(event.account)) is not None:
                self.rejected(account, event)
        elif isinstance(event, SessionChanged):
            self._on_session_changed(event)
        elif isinstance(event, MassCancelled) and event.account in accounts:
            self.mass_cancelled(accounts[event.account], event)
        elif isinstance(event, NoteJournaled) and event.account in accounts:
            self.noted(accounts[event.account], event)
        elif isinstance(event, ReserveRefilled) and event.account in accounts:
            self._on_refilled(accounts[event.account], event)
        elif isinstance(event, TradeBroken):
            if event.buy_account in accounts:
                self.broken(accounts[event.buy_account], event, event.buy_id)
            if event.sell_account in accounts:
                self.broken(accounts[event.sell_account], event, event.sell_id)

    def _on_refilled(self, account: OuchAccount[Order], event: ReserveRefilled) -> None:
        order = account.orders[event.id]
        order.ref = event.ref
        self.refilled(account, event, order)

    def _on_session_changed(self, change: SessionChanged) -> None:
        """Sends Start of Day or End of Day. A Soup session lasts until the next day's opens."""
        closed = change.session is Session.CLOSED
        name = session_name(change.until if closed else change.time)
        starts = name != self._session and not (closed and self._session)
        was_closed, self._closed = self._closed, closed
        if starts:
            self._session = name
            self._end_chunks()
            self.begin_session()
        if starts or (closed and not was_closed):
            for account in self.accounts.values():
                out = self.next_packet(account)
                out.write(messages.SYSTEM_EVENT.head)
                write_u64_be(out, change.time % DAY)
                out.write(b"S" if starts else b"E")

    def _on_cancelled(
        self, account: OuchAccount[Order], event: OrderCancelled, detail: CancelDetail
    ) -> None:
        order = account.after_change(event.id, event.open)
        if event.reason is CancelReason.REPLACED:
            self._replaced = order
        elif event.reason is CancelReason.SELF_TRADE:
            decrement = detail.cause is Cause.DECREMENT
            newest = detail.cause is Cause.CANCEL_NEWEST
            flag = b"R" if newest or (decrement and self._decrement_is_incoming) else b"A"
            shares = event.size if decrement else detail.shares
            self.prevented(account, event, order, detail, shares, flag)
        else:
            self.cancelled(account, event, order, detail.cause)

    def _on_fill(
        self, account: OuchAccount[Order], trade: Traded, side: Side, id: str, open: int
    ) -> None:
        order = account.after_change(id, open)
        flag, own = codes.liquidity_flag(trade, side), order.own_liquidity
        self.executed(account, trade, order, flag if own is None else own.get(flag, flag))

    def _on_changed(
        self, account: OuchAccount[Order], event: OrderReplaced | OrderRepriced
    ) -> None:
        """OrderReplaced keeps the order's id, so to OUCH it is a modify, and not a replace."""
        order = account.orders[event.id]
        if isinstance(event, OrderReplaced):
            order.side = load_letter(event.gateway_context) or order.side
            self.modified(account, event, order)
        if event.ref != order.ref or event.price != order.price:
            order.ref, order.price = event.ref, event.price
            self.moved(account, event.time, order)
