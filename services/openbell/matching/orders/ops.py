"""The only ways in which an order changes. Each makes one change and records its event.

The callers decide what happens. Keeping the change and its event together here is what lets the
other services rebuild every order and book from the events alone.
"""

from typing import Any

from openbell.domain.accounts import session_account
from openbell.domain.commands import NewOrder, Replace
from openbell.domain.events import (
    CancelDetail,
    OrderAccepted,
    OrderAdded,
    OrderCancelled,
    OrderReduced,
    OrderReplaced,
    OrderRepriced,
    ReserveRefilled,
    StopTriggered,
    TradeBroken,
    Traded,
)
from openbell.domain.prices import NO_PRICE
from openbell.domain.terms import (
    ATTRIBUTED,
    HIDDEN,
    HOME,
    ON_ARRIVAL,
    CancelReason,
    Cause,
    Cross,
    ShortSale,
    Side,
)
from openbell.matching.book import tape
from openbell.matching.book.level import Visibility
from openbell.matching.book.order import BookOrder, Reserve, Slot
from openbell.matching.book.order_book import OrderBook
from openbell.matching.orders import positions
from openbell.matching.state import EngineState


def accept(
    state: EngineState, order: BookOrder, entry: NewOrder, done: int, filled: int
) -> OrderAccepted:
    """If it replaces another order, `done` of its shares are already gone, `filled` by trading."""
    order.open, order.filled = order.size - done, filled
    if order.terms.until or order.terms.lifetime:
        order.terms = order.terms.changed(until=0, lifetime=0)  # A timer takes over from these.
    order.account_orders.add(order)
    state.members.count_id(order.account_orders)
    event = OrderAccepted(
        state.now, entry.symbol, entry.account, entry.id, entry.firm,
        order.ref, entry.side, order.open, entry.price, entry.terms,
        gateway_context=entry.gateway_context,
        total=state.reported(order.size), filled=state.reported(filled),
    )  # fmt: skip
    state.events.append(event)
    return event


def post(state: EngineState, book: OrderBook, order: BookOrder) -> None:
    """Put an order's open shares on the book, at the back of the queue at its limit."""
    if order.terms.is_plain:
        display(state, book, order, order.price, order.open, Visibility.QUOTED)
        return
    if order.has(HIDDEN):
        book.book_side(order.side).add(order, order.price, order.open, Visibility.DARK)
    else:
        how = Visibility.PEGGED if order.is_pegged() else Visibility.QUOTED
        display(state, book, order, order.price, order.display_size(), how)
        _hold_in_reserve(book, order)
    _note_post(state, book, order)


def display(
    state: EngineState, book: OrderBook, order: BookOrder, price: int, size: int, how: Visibility
) -> None:
    book.book_side(order.side).add(order, price, size, how)
    events: list[Any] = state.events  # As Any, compiled code does not check the base class.
    last = events[-1] if events else None
    flash = how is Visibility.FLASHED
    firm = order.firm.name if order.has(ATTRIBUTED) else ""
    if isinstance(last, OrderAccepted) and last.ref == order.ref and not flash and not firm:
        last.display_size = size
    else:
        added = OrderAdded(state.now, book.symbol, order.ref, order.side, price, size, flash, firm)
        state.events.append(added)


def undisplay(state: EngineState, book: OrderBook, order: BookOrder, size: int) -> None:
    """Take displayed shares off the book. They stay open."""
    if size:
        book.book_side(order.side).take(order, size)
        state.events.append(OrderReduced(state.now, book.symbol, order.ref, size))


def refill(state: EngineState, book: OrderBook, order: BookOrder) -> None:
    """Display a reserve order's full display size again, at the back of the queue."""
    assert order.reserve is not None
    size = order.display_size()
    book.book_side(order.side).take(order.reserve, size - order.queued)
    undisplay(state, book, order, order.queued)
    lose_priority(state, order)
    display(state, book, order, order.price, size, Visibility.QUOTED)
    account = order.account()
    if session_account(account).hears_of_refills:
        event = ReserveRefilled(state.now, book.symbol, account, order.id, order.ref, size)
        state.events.append(event)


def join_quote(state: EngineState, book: OrderBook, order: BookOrder) -> None:
    """A flashed order stays, in its place, as an ordinary one."""
    book.book_side(order.side).add_to_quote(order)
    _hold_in_reserve(book, order)
    _note_post(state, book, order)


def remove_from_book(state: EngineState, book: OrderBook, order: BookOrder, size: int) -> None:
    """Take shares from wherever they wait, non-displayed ones first. They stay open."""
    display_size = _withdraw(book, order, size)
    if display_size:
        state.events.append(OrderReduced(state.now, book.symbol, order.ref, display_size))


def lose_priority(state: EngineState, order: BookOrder) -> None:
    """Make an order that is off the book the newest."""
    assert order.level is None
    order.ref = state.next_ref()


def clear_flags(order: BookOrder, flags: int) -> None:
    if order.has(flags):
        order.terms = order.terms.changed(flags=order.terms.flags & ~flags)


def set_flags(order: BookOrder, flags: int) -> None:
    if order.terms.flags & flags != flags:
        order.terms = order.terms.changed(flags=order.terms.flags | flags)


def set_own_limit(order: BookOrder, limit: int) -> None:
    """Remember the client's limit while a rule moves the order, or with NO_PRICE forget it."""
    if order.terms.own_limit != limit:
        order.terms = order.terms.changed(own_limit=limit)


def trigger(state: EngineState, book: OrderBook, order: BookOrder, price: int) -> StopTriggered:
    """A print at this price has reached a stop, which is a new, ordinary order from now on."""
    stop, order.terms = order.terms.stop, order.terms.changed(stop=NO_PRICE)
    lose_priority(state, order)
    event = StopTriggered(state.now, book.symbol, order.account(), order.id, order.ref, stop, price)
    state.events.append(event)
    return event


def set_collar(order: BookOrder, worst_price: int) -> None:
    order.collar = worst_price


def set_route(order: BookOrder, route: int) -> None:
    """Note that the order's shares have gone to another market, or with 0 that they are back."""
    assert order.level is None
    order.route = route


def reprice(
    state: EngineState,
    book: OrderBook,
    order: BookOrder,
    price: int,
    cause: Cause,
    bound: int,
    venue: str = "",
) -> None:
    """Give another price to an order that is off the book."""
    assert order.level is None
    account, id, was = order.account(), order.id, order.price
    event = OrderRepriced(state.now, book.symbol, account, id, order.ref, price, was, venue, bound)
    event.total, event.filled = state.reported(order.size), state.reported(order.filled)
    event.open, event.short_sale = state.reported(order.open), order.terms.short_sale
    event.cause = cause
    state.events.append(event)
    order.price = price


def set_peg_price(
    state: EngineState, book: OrderBook, order: BookOrder, price: int, followed: int
) -> None:
    """For a peg that has just been accepted or replaced, that event gives the price."""
    last = state.events[-1] if state.events else None
    if isinstance(last, (OrderAccepted, OrderReplaced)) and last.ref == order.ref:
        order.price = last.price = price
    elif price != order.price:
        reprice(state, book, order, price, Cause.PEG, followed)


def amend(state: EngineState, book: OrderBook, order: BookOrder, replace: Replace) -> bool:
    """Change an order under its own id. Returns whether it has kept its place, which it does if
    only its size has gone down. If not, it is off the book, and must enter again.
    """
    was, own_limit = order.terms, order.terms.own_limit
    size, limit = replace.size or order.size, replace.price or order.own_limit()
    stop = replace.stop or was.stop
    flags = was.flags & ~replace.clear_flags | replace.set_flags
    short_sale = was.short_sale if replace.side is Side.NONE else replace.short_sale
    reduction = order.size - size
    assert reduction < order.open
    keeps_place = reduction >= 0 and limit == order.own_limit() and stop == was.stop
    if own_limit and short_sale is not was.short_sale and not order.is_pegged():
        keeps_place = False  # Its mark was all that kept it from its own limit.
    remove_from_book(state, book, order, reduction if keeps_place else order.open)
    order.size, order.open = size, order.open - reduction
    if not keeps_place:
        lose_priority(state, order)
        if not stop:  # A stop that still waits has not yet arrived.
            flags &= ~ON_ARRIVAL
        if order.is_pegged():
            own_limit = limit
        else:
            order.price, own_limit = limit, NO_PRICE
    is_same = flags == was.flags and stop == was.stop and own_limit == was.own_limit
    if not is_same or short_sale is not was.short_sale:
        order.terms = was.changed(
            flags=flags, short_sale=short_sale, stop=stop, own_limit=own_limit
        )
    if replace.ceiling:
        order.terms = order.terms.changed(ceiling=replace.ceiling)
    event = OrderReplaced(
        state.now, book.symbol, order.account(), order.id, order.ref, size, order.open, order.price
    )
    event.filled, event.short_sale = state.reported(order.filled), short_sale
    event.gateway_context, event.stop, event.own_limit = replace.gateway_context, stop, own_limit
    event.ceiling = order.terms.ceiling
    state.events.append(event)
    if not (was.is_plain and order.terms.is_plain):
        for rule in state.rules.hooks.on_replace:
            rule.on_replace(book, order, was)
    return keeps_place


def cancel(
    state: EngineState,
    book: OrderBook,
    order: BookOrder,
    reason: CancelReason,
    detail: CancelDetail | None = None,
) -> None:
    reduce(state, book, order, order.open, reason, detail)


def reduce(
    state: EngineState,
    book: OrderBook,
    order: BookOrder,
    size: int,
    reason: CancelReason,
    detail: CancelDetail | None,
    gateway_context: str = "",
    id: str = "",
) -> None:
    """Cancel some of an order's shares. The rest keep their place.

    A caller that has the order's `id` at hand gives it, which saves making the string again.
    """
    display_size = _withdraw(book, order, size)
    _close(state, order, size)
    if reason is CancelReason.USER and order.open:
        order.size -= size  # The owner asked for a smaller order, so its total goes down too.
    if state.settings.revision == 1:
        # That revision's snapshots did not tell filled shares from cancelled ones. Counting them
        # together here too gives the same state whether or not a snapshot was loaded.
        order.filled = order.size - order.open
    if detail is not None:
        state.events.append(detail)
    state.events.append(
        OrderCancelled(
            state.now,
            book.symbol,
            order.account(),
            id or order.id,
            size,
            order.open,
            reason,
            order.ref,
            display_size,
            gateway_context,
            state.reported(order.size),
            state.reported(order.filled),
            order.terms.short_sale,
        )
    )


def trade(
    state: EngineState,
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
    assert size > 0 and price > 0
    state.last_match += state.shard.count
    buy_ref = 0 if buy is None else _fill(state, book, buy, size, price)
    sell_ref = 0 if sell is None else _fill(state, book, sell, size, price)
    buy_account, buy_id, buy_open, buy_total, buy_filled = _party(buy)
    sell_account, sell_id, sell_open, sell_total, sell_filled = _party(sell)
    state.note_sale(book, price)
    kind = tape.AWAY
    if buy is not None and sell is not None:
        book.last_execution, kind = price, tape.OWN
    event = Traded(
        state.now, book.symbol, state.last_match, size, price, taker, cross,
        buy_account, buy_id, buy_open, buy_ref,
        sell_account, sell_id, sell_open, sell_ref,
        venue,
        state.reported(buy_total), state.reported(buy_filled),
        state.reported(sell_total), state.reported(sell_filled),
        ShortSale.NONE if sell is None else sell.owner().terms.short_sale,
    )  # fmt: skip
    state.events.append(event)
    positions.add_fill(state, book, buy, Side.BUY, event)
    positions.add_fill(state, book, sell, Side.SELL, event)
    state.tape.add_trade(event, book, kind, state.regular_hours)


def break_trade(state: EngineState, event: TradeBroken) -> None:
    """The trade's shares are no longer filled in the orders that are still open."""
    buy = state.members.account_orders(event.buy_account).find(event.buy_id)
    sell = state.members.account_orders(event.sell_account).find(event.sell_id)
    for order in (buy, sell):
        if order is not None:
            order.filled -= event.size
    event.buy_open, event.buy_total, event.buy_filled = _party(buy)[2:]
    event.sell_open, event.sell_total, event.sell_filled = _party(sell)[2:]
    positions.undo_trade(state, event.match)
    state.events.append(event)


def unindex(book: OrderBook, order: BookOrder) -> None:
    """Forget a waiting order's id ahead of a cross that is sure to end it.

    Done oldest first, this walks memory in order. Left to each fill, it would jump about.
    """
    order.unindexed = True
    order.account_orders.remove(order)
    book.dequeue(order)


def _note_post(state: EngineState, book: OrderBook, order: BookOrder) -> None:
    for rule in state.rules.hooks.on_post:
        rule.on_post(book, order)


def _hold_in_reserve(book: OrderBook, order: BookOrder) -> None:
    """Queue the open shares that are not displayed."""
    if order.queued < order.open:
        order.reserve, size = Reserve(order), order.open - order.queued
        book.book_side(order.side).add(order.reserve, order.price, size, Visibility.DARK)


def _fill(state: EngineState, book: OrderBook, slot: Slot, size: int, price: int) -> int:
    """Returns the ref under which the shares were displayed, or 0."""
    order = slot.owner()
    assert order.accepts(price)
    order.filled += size
    _close(state, order, size)
    if slot.level is None:
        if order.open == 0 and not order.unindexed:
            book.dequeue(order)
        return 0
    book.book_side(order.side).take(slot, size)
    if slot.display is Visibility.DARK:
        return 0
    if order.reserve is not None:
        state.to_replenish.append(order)
    return slot.ref


def _withdraw(book: OrderBook, order: BookOrder, size: int) -> int:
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


def _close(state: EngineState, order: BookOrder, size: int) -> None:
    assert 0 < size <= order.open
    order.open -= size
    if order.open == 0:
        if not order.unindexed:
            order.account_orders.remove(order)
        if not order.terms.is_plain:
            for rule in state.rules.hooks.on_end:
                rule.on_end(order)


def _party(slot: Slot | None) -> tuple[str, str, int, int, int]:
    if slot is None:
        return "", "", 0, 0, 0
    order = slot.owner()
    return order.account(), order.id, order.open, order.size, order.filled
