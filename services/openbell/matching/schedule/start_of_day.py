"""All that outlasts the night, said again as events, so that a follower can start from it."""

from openbell.domain.events import (
    Accepted,
    Cancelled,
    Event,
    OrderAdded,
    RulesSet,
    SessionChanged,
    StartOfDay,
    StateChanged,
)
from openbell.domain.orders import OrderTerms
from openbell.domain.terms import ATTRIBUTED, CancelReason, Session, State
from openbell.matching.book.level import Visibility
from openbell.matching.book.order import Order
from openbell.matching.book.order_book import OrderBook
from openbell.matching.orders.members import Members
from openbell.matching.state import EngineState
from openbell.protocols.internal.columns import EVENTS


def start_of_day(state: EngineState, members: Members) -> StartOfDay:
    now = state.now
    events: list[Event] = [
        RulesSet(now, state.rules_text),
        SessionChanged(now, Session.CLOSED, now),
    ]
    for book in state.books.by_locate:
        events.append(book.listed(now, state.rules.revision))
        if book.state is not State.TRADING:
            until = book.reopens_at if book.state is State.PAUSED else 0
            events.append(StateChanged(now, book.symbol, book.state, book.state_reason, until))
        events += book.away.by_venue.values()
    for order in sorted(members.open_orders(), key=lambda each: each.ref):
        events += _carried(state, state.books.of(order), order)
    return StartOfDay(now, EVENTS.encode(events))


def _carried(state: EngineState, book: OrderBook, order: Order) -> list[Event]:
    """Oldest first is queue order too. Shares already gone are restated as a Cancelled."""
    now, total, filled = state.now, state.stated(order.size), state.stated(order.filled)
    symbol, account, firm = book.symbol, order.account_orders.account, order.firm.name
    events: list[Event] = [
        Accepted(
            now,
            symbol,
            account,
            order.id,
            firm,
            order.ref,
            order.side,
            order.size,
            order.price,
            OrderTerms(order.tif, order.flags, order.show, short_sale=order.short_sale),
            total=total,
        )
    ]
    if gone := order.size - order.open:
        events.append(
            Cancelled(
                now,
                symbol,
                account,
                order.id,
                gone,
                order.open,
                CancelReason.USER,
                order.ref,
                0,
                "",
                total,
                filled,
                order.short_sale,
            )
        )
    if order.level is not None and order.display is not Visibility.DARK:
        named = firm if order.flags & ATTRIBUTED else ""
        events.append(
            OrderAdded(now, symbol, order.ref, order.side, order.price, order.queued, False, named)
        )
    return events
