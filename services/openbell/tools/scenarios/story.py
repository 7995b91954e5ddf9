"""A played scenario, told for a person."""

from collections.abc import Iterator
from typing import Any

from openbell.domain.events import BookEnd, Event, Imbalance, Resting, SessionChanged, StateChanged
from openbell.domain.prices import dollars
from openbell.domain.terms import Cross, Side
from openbell.domain.times import format_time_of_day
from openbell.domain.wording.narrator import Narrator


def tell(happened: list[Event]) -> Iterator[tuple[str, str]]:
    """Each line, with its time if that has moved on. An unchanged indicator is told only once."""
    narrator = Narrator()
    indicators: dict[tuple[str, Cross], str | None] = {}
    last_time = None
    at_the_start = next(each for each in happened if isinstance(each, SessionChanged))
    for event in happened:
        text = narrator.tell(event)
        if event is at_the_start:
            continue
        if isinstance(event, StateChanged):
            indicators.pop((event.symbol, Cross.HALT), None)
        elif isinstance(event, Imbalance):
            if indicators.get((event.symbol, event.cross)) == text:
                continue
            indicators[event.symbol, event.cross] = text
        if text is not None:
            told: Any = event
            subject = f"{told.id}: " if getattr(told, "id", "") else ""
            yield format_time_of_day(told.time) if told.time != last_time else "", subject + text
            last_time = told.time


def books(happened: list[Event]) -> Iterator[str]:
    orders: list[Resting] = []
    for event in happened:
        if isinstance(event, Resting):
            orders.append(event)
        elif isinstance(event, BookEnd):
            yield f"{event.symbol}'s book at the end" + (
                ", in priority order:" if orders else " is empty."
            )
            for order in orders:
                side = "bid  " if order.side is Side.BUY else "offer"
                yield f"  {side} {order.size:>7,} at {dollars(order.price)}  {order.id}"
            orders = []
