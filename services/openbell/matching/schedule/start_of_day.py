"""The StartOfDay event, which restates all that is left from earlier days: the settings, the
listings, the pauses, the positions and the open orders. A follower needs nothing older.
"""

from openbell.domain.events import (
    EngineEvent,
    OrderAccepted,
    OrderAdded,
    OrderCancelled,
    RulesSet,
    SessionChanged,
    StartOfDay,
    StateChanged,
)
from openbell.domain.terms import ATTRIBUTED, HALTING_LEVEL, CancelReason, Session, State
from openbell.matching.book.level import Visibility
from openbell.matching.book.order import BookOrder
from openbell.matching.book.order_book import OrderBook
from openbell.matching.state import EngineState
from openbell.protocols.internal.columns import EVENTS


def start_of_day(state: EngineState) -> StartOfDay:
    now = state.now
    events: list[EngineEvent] = [
        RulesSet(now, state.settings_text),
        SessionChanged(now, Session.CLOSED, now),
    ]
    for book in state.books.by_locate:
        events.append(book.listed(now, state.settings.revision))
        if book.state is not State.TRADING:
            until = book.reopens_at if book.state is State.PAUSED else 0
            status = StateChanged(now, book.symbol, book.state, book.state_reason, until)
            status.level = HALTING_LEVEL if book.awaits_open() else 0
            events.append(status)
        for rule in state.rules.all:
            events += rule.restate(book)
        events += book.away.by_venue.values()
    events += state.ledger.restated(now)
    return StartOfDay(now, EVENTS.encode(events + open_orders(state)))


def open_orders(state: EngineState) -> list[EngineEvent]:
    events: list[EngineEvent] = []
    for order in sorted(state.members.open_orders(), key=lambda each: each.ref):
        events += _carried(state, state.books.of(order), order)
    return events


def _carried(state: EngineState, book: OrderBook, order: BookOrder) -> list[EngineEvent]:
    """Oldest first is queue order too. Shares that are already gone are restated as cancelled."""
    now, total, symbol, firm = state.now, state.reported(order.size), book.symbol, order.firm.name
    account, id, ref, side = order.account(), order.id, order.ref, order.side
    terms = order.terms
    events: list[EngineEvent] = [
        OrderAccepted(
            now, symbol, account, id, firm, ref, side, order.size, order.price, terms, total=total
        )
    ]
    if gone := order.size - order.open:
        cancelled = OrderCancelled(
            now, symbol, account, id, gone, order.open, CancelReason.USER, ref, 0, total=total
        )
        cancelled.filled, cancelled.short_sale = state.reported(order.filled), terms.short_sale
        events.append(cancelled)
    if order.level is not None and order.display is not Visibility.DARK:
        named = firm if order.has(ATTRIBUTED) else ""
        events.append(OrderAdded(now, symbol, ref, side, order.price, order.queued, False, named))
    return events
