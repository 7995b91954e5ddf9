"""The trading floor: what all symbols share, and the few ways in which an order can change.

The rules decide what happens. Each method here makes one change and records its event.
"""

from typing import final

from openbell.domain.commands import SetCalendar, SetShard
from openbell.domain.events import (
    Accepted,
    CancelDetail,
    Cancelled,
    Event,
    Marked,
    OrderAdded,
    OrderReduced,
    Rejected,
    Traded,
)
from openbell.domain.rules import RuleSettings
from openbell.domain.terms import (
    ATTRIBUTED,
    HIDDEN,
    HOME,
    Action,
    CancelReason,
    Cause,
    Cross,
    Mark,
    RejectReason,
    Session,
    ShortSale,
    Side,
)
from openbell.matching.book.level import Visibility
from openbell.matching.book.order import Order, Reserve, Slot
from openbell.matching.book.order_book import OrderBook, SymbolTable
from openbell.matching.schedule.timers import Timers
from openbell.matching.schedule.trading_day import Calendar


@final
class EngineState:
    def __init__(self) -> None:
        self.now = 0
        self.rules = RuleSettings()
        self.rules_text = self.rules.dump()  # As journaled, without any settings added since.
        self.calendar = Calendar(SetCalendar(seed=0))
        self.day = self.calendar.day_at(0, self.rules)
        self.session = Session.CLOSED
        self.regular_hours = False
        self.books = SymbolTable()
        self.timers = Timers()
        self.events: list[Event] = []
        self.drawn_down: list[Order] = []  # Reserve orders whose displayed part has just traded.
        self.shard = SetShard(0, 1)  # Shards count in turns, so no two give the same number.
        self.last_ref = 0
        self.last_match = 0

    def next_ref(self) -> int:
        self.last_ref += self.shard.count
        return self.last_ref

    def stated(self, shares: int) -> int:
        """A count of an order's shares that the events of revision 1 left out."""
        return shares if self.rules.revision > 1 else 0

    def post(self, book: OrderBook, order: Order) -> None:
        """Put an order's open shares in the queue at its limit."""
        if order.flags & HIDDEN:
            book.book_side(order.side).add(order, order.price, order.open, Visibility.DARK)
            return
        display_size = min(order.show or order.open, order.open)
        self.show(book, order, order.price, display_size, Visibility.QUOTED)
        if display_size < order.open:
            self.hold_back(book, order, order.open - display_size)

    def show(
        self, book: OrderBook, order: Order, price: int, size: int, display: Visibility
    ) -> None:
        book.book_side(order.side).add(order, price, size, display)
        last = self.events[-1]
        flash = display is Visibility.FLASHED
        firm = order.firm.name if order.flags & ATTRIBUTED else ""
        if isinstance(last, Accepted) and last.ref == order.ref and not flash and not firm:
            last.display_size = size
        else:
            self.events.append(
                OrderAdded(self.now, book.symbol, order.ref, order.side, price, size, flash, firm)
            )

    def hold_back(self, book: OrderBook, order: Order, size: int) -> None:
        order.reserve = Reserve(order)
        book.book_side(order.side).add(order.reserve, order.price, size, Visibility.DARK)

    def unshow(self, book: OrderBook, order: Order, size: int) -> None:
        if size:
            book.book_side(order.side).take(order, size)
            self.events.append(OrderReduced(self.now, book.symbol, order.ref, size))

    def remove_from_book(self, book: OrderBook, order: Order, size: int) -> None:
        """Take shares from wherever they wait, non-displayed ones first. They stay open."""
        display_size = self._withdraw(book, order, size)
        if display_size:
            self.events.append(OrderReduced(self.now, book.symbol, order.ref, display_size))

    def cancel(
        self,
        book: OrderBook,
        order: Order,
        reason: CancelReason,
        cancel_detail: CancelDetail | None = None,
    ) -> None:
        self.reduce(book, order, order.open, reason, cancel_detail)

    def reduce(
        self,
        book: OrderBook,
        order: Order,
        size: int,
        reason: CancelReason,
        cancel_detail: CancelDetail | None,
        gateway_context: str = "",
    ) -> None:
        """Cancel some of an order's shares. The rest keep their place."""
        display_size = self._withdraw(book, order, size)
        self._close(order, size)
        if self.rules.revision == 1:
            order.filled = order.size - order.open  # Its snapshots cannot tell the two apart.
        if cancel_detail is not None:
            self.events.append(cancel_detail)
        account = order.account_orders.account
        self.events.append(
            Cancelled(
                self.now,
                book.symbol,
                account,
                order.id,
                size,
                order.open,
                reason,
                order.ref,
                display_size,
                gateway_context,
                self.stated(order.size),
                self.stated(order.filled),
                order.short_sale,
            )
        )

    def trade(
        self,
        book: OrderBook,
        buy: Slot | None,
        sell: Slot | None,
        size: int,
        price: int,
        taker: Side,
        cross: Cross = Cross.NONE,
        venue: str = HOME,
    ) -> None:
        """A side is None only where it is another market's."""
        self.last_match += self.shard.count
        buy_display_ref = 0 if buy is None else self._fill(book, buy, size)
        sell_display_ref = 0 if sell is None else self._fill(book, sell, size)
        buy_account, buy_id, buy_open, buy_total, buy_filled = _party(buy)
        sell_account, sell_id, sell_open, sell_total, sell_filled = _party(sell)
        trade = Traded(
            self.now,
            book.symbol,
            self.last_match,
            size,
            price,
            taker,
            cross,
            buy_account,
            buy_id,
            buy_open,
            buy_display_ref,
            sell_account,
            sell_id,
            sell_open,
            sell_display_ref,
            venue,
            self.stated(buy_total),
            self.stated(buy_filled),
            self.stated(sell_total),
            self.stated(sell_filled),
            ShortSale.NONE if sell is None else sell.owner().short_sale,
        )
        self.note_sale(book, price)
        if buy is not None and sell is not None:
            book.last_execution = price
        self.events.append(trade)

    def unindex(self, book: OrderBook, order: Order) -> None:
        """For a waiting order that a cross is sure to end.

        Done oldest first, this walks memory in order. Left to each fill, it would jump about.
        """
        order.unindexed = True
        order.account_orders.remove(order)
        book.dequeue(order)

    def note_sale(self, book: OrderBook, price: int) -> None:
        book.last_sale = price
        if self.regular_hours:
            book.last_regular_sale = price

    def mark(self, book: OrderBook, mark: Mark, price: int) -> None:
        if mark is Mark.PRIOR_CLOSE:
            book.prior_close = price
        else:
            book.official_close = price
        self.events.append(Marked(self.now, book.symbol, mark, price))

    def reject(
        self,
        symbol: str,
        account: str,
        id: str,
        action: Action,
        reason: RejectReason,
        cause: Cause = Cause.NONE,
        gateway_context: str = "",
    ) -> None:
        self.events.append(
            Rejected(self.now, symbol, account, id, action, reason, "", cause, gateway_context)
        )

    def listed(self, symbol: str, account: str) -> OrderBook | None:
        """The market that an operator's command names. If there is none, the command is refused."""
        book = self.books.by_symbol.get(symbol)
        if book is None:
            self.reject(symbol, account, "", Action.ADMIN, RejectReason.UNKNOWN_SYMBOL)
        return book

    def _fill(self, book: OrderBook, slot: Slot, size: int) -> int:
        """Returns the ref under which the shares were displayed, or 0."""
        order = slot.owner()
        order.filled += size
        self._close(order, size)
        if slot.level is None:
            if order.open == 0 and not order.unindexed:
                book.dequeue(order)
            return 0
        book.book_side(order.side).take(slot, size)
        if slot.display is Visibility.DARK:
            return 0
        if order.reserve is not None:
            self.drawn_down.append(order)
        return slot.ref

    def _withdraw(self, book: OrderBook, order: Order, size: int) -> int:
        """Returns how many of the shares were displayed."""
        reserve = order.reserve
        if reserve is not None:
            dark = min(size, reserve.queued)
            book.book_side(order.side).take(reserve, dark)
            size -= dark
        if order.level is None:
            if size == order.open:
                book.dequeue(order)
            return 0
        book.book_side(order.side).take(order, size)
        return 0 if order.display is Visibility.DARK else size

    def _close(self, order: Order, size: int) -> None:
        order.open -= size
        if order.open == 0 and not order.unindexed:
            order.account_orders.remove(order)


def _party(slot: Slot | None) -> tuple[str, str, int, int, int]:
    if slot is None:
        return "", "", 0, 0, 0
    order = slot.owner()
    return order.account_orders.account, order.id, order.open, order.size, order.filled
