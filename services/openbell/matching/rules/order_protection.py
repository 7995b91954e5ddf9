"""Other markets' quotes (Regulation NMS Rules 610(d) and 611).

In regular hours an order does not trade through them, and is not displayed so as to lock or
cross them. An intermarket sweep order answers for that itself.
"""

from openbell.domain.away import best_for, price_for
from openbell.domain.events import AwayQuoted, CancelDetail, Repriced
from openbell.domain.prices import MAX_PRICE, NO_PRICE, tick_above, tick_below
from openbell.domain.terms import HIDDEN, ISO, CancelReason, Cause, Side, State
from openbell.matching.book.book_side import within
from openbell.matching.book.order import Order
from openbell.matching.book.order_book import OrderBook
from openbell.matching.state import EngineState


def protected_price(state: EngineState, book: OrderBook, order: Order) -> int:
    """The away price that binds this order, or NO_PRICE."""
    if not state.regular_hours or order.flags & ISO:
        return NO_PRICE
    return book.away.price(order.side)


def reach(state: EngineState, book: OrderBook, order: Order) -> int:
    """The worst price at which the order may trade here."""
    return best_for(order.side, order.limit(), protected_price(state, book, order))


def post(state: EngineState, book: OrderBook, order: Order) -> None:
    """Post an order, repriced if it has to be."""
    away = protected_price(state, book, order)
    if away != NO_PRICE and _offends(order, away):
        _reprice(state, book, order)
    else:
        state.post(book, order)


def reprice_book(state: EngineState, book: OrderBook) -> None:
    """After a cross, which ignores away quotes: bids first, in priority order, ISOs too."""
    for side in (Side.BUY, Side.SELL):
        away = book.away.price(side)
        if away == NO_PRICE or not state.regular_hours:
            continue
        for slot in book.book_side(side).slots(away):
            if isinstance(slot, Order) and not slot.is_flashed() and _offends(slot, away):
                state.remove_from_book(book, slot, slot.open)
                slot.ref = state.next_ref()
                _reprice(state, book, slot)


def cancel_crossed(state: EngineState, book: OrderBook, quote: AwayQuoted) -> None:
    """Hidden and flashed orders are no part of our quote, so a new away quote can cross them."""
    if not state.regular_hours or book.state is not State.TRADING:
        return
    crossed: list[tuple[int, Order, CancelDetail]] = []
    for side in (Side.BUY, Side.SELL):
        away = price_for(side, quote)
        if away == NO_PRICE:
            continue
        for slot in book.book_side(side).slots(away):
            price = slot.price_now()
            if (
                isinstance(slot, Order)
                and price != away
                and (slot.flags & HIDDEN or slot.is_flashed())
            ):
                cancel_detail = CancelDetail(Cause.NEW_AWAY_QUOTE, price, away, party=quote.venue)
                crossed.append((slot.ref, slot, cancel_detail))
    for _, order, cancel_detail in sorted(crossed, key=lambda each: each[0]):
        state.cancel(book, order, CancelReason.TRADE_THROUGH, cancel_detail)


def _offends(order: Order, away: int) -> bool:
    """A displayed order may not even lock. A hidden one may not cross."""
    return within(order.side, away, order.price) and not (
        order.flags & HIDDEN and order.price == away
    )


def _reprice(state: EngineState, book: OrderBook, order: Order) -> None:
    quote = book.away.best(order.side)
    price = away = price_for(order.side, quote)
    if not order.flags & HIDDEN:
        price = tick_below(away) if order.side is Side.BUY else tick_above(away)
    if not 0 < price <= MAX_PRICE:
        cancel_detail = CancelDetail(Cause.NO_PRICE_LEFT, bound=away, party=quote.venue)
        state.cancel(book, order, CancelReason.TRADE_THROUGH, cancel_detail)
        return
    account = order.account_orders.account
    state.events.append(
        Repriced(
            state.now,
            book.symbol,
            account,
            order.id,
            order.ref,
            price,
            order.price,
            quote.venue,
            away,
            state.stated(order.size),
            state.stated(order.filled),
            state.stated(order.open),
            order.short_sale,
        )
    )
    order.price = price
    state.post(book, order)
