"""A scenario's events and final books as plain English, for `openbell play` and the console."""

from collections.abc import Iterator
from typing import Any

from openbell.domain.events import (
    BookEnd,
    BreakerLevelsSet,
    EngineEvent,
    ImbalanceIndicator,
    IndexChanged,
    RestingOrder,
    SessionChanged,
    StateChanged,
)
from openbell.domain.prices import dollars
from openbell.domain.terms import Cross, Side
from openbell.domain.times import format_time_of_day
from openbell.domain.wording.narrator import Narrator


def narrate(events: list[EngineEvent]) -> Iterator[tuple[str, str]]:
    """Each line, with its time if that has changed. A repeated imbalance indicator is skipped."""
    narrator = Narrator()
    indicators: dict[tuple[str, Cross], str | None] = {}
    last_time = None
    initial_session = next(each for each in events if isinstance(each, SessionChanged))
    breaker_levels = None  # Held back until there is an index level to compare with them.
    for event in events:
        text = narrator.tell(event)
        if event is initial_session:
            continue
        if isinstance(event, BreakerLevelsSet):
            breaker_levels = text
            continue
        if isinstance(event, IndexChanged) and breaker_levels:
            text, breaker_levels = f"{text}. {breaker_levels}", None
        if isinstance(event, StateChanged):
            indicators.pop((event.symbol, Cross.HALT), None)
        elif isinstance(event, ImbalanceIndicator):
            if indicators.get((event.symbol, event.cross)) == text:
                continue
            indicators[event.symbol, event.cross] = text
        if text is not None:
            timed: Any = event
            subject = f"{timed.id}: " if getattr(timed, "id", "") else ""
            yield format_time_of_day(timed.time) if timed.time != last_time else "", subject + text
            last_time = timed.time


def final_books(events: list[EngineEvent]) -> Iterator[str]:
    orders: list[RestingOrder] = []
    for event in events:
        if isinstance(event, RestingOrder):
            orders.append(event)
        elif isinstance(event, BookEnd):
            ending = ", in priority order:" if orders else " is empty."
            yield f"{event.symbol}'s book at the end{ending}"
            for order in orders:
                side = "bid  " if order.side is Side.BUY else "offer"
                yield f"  {side} {order.size:>7,} at {dollars(order.price)}  {order.id}"
            orders = []
