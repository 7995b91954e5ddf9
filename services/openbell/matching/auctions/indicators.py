"""The imbalance indicators before the open and the close.

Most symbols do not change from one indicator to the next, and pricing a cross costs far more than
repeating its result. Whatever changes a cross has an event in its symbol, so a symbol's last
indicator is repeated until it has had one. Snapshots leave these out, since they only save time.
"""

from typing import final

from openbell.domain.events import ImbalanceIndicator, RulesSet, SessionChanged
from openbell.domain.terms import Cross
from openbell.matching.auctions import cross
from openbell.matching.book.order_book import OrderBook
from openbell.matching.state import EngineState


@final
class CrossIndicators:
    def __init__(self, state: EngineState) -> None:
        self._state = state
        self._unchanged: dict[str, ImbalanceIndicator] = {}  # By symbol.
        self._events_seen = 0  # How many of this record's events have been looked through.

    def publish(self, books: list[OrderBook], which: Cross, early: bool) -> None:
        state = self._state
        self._forget_changed()
        for book in books:
            last = self._unchanged.get(book.symbol)
            if last is not None and last.cross is which and last.early == early:
                cross.publish(state, book, _repeated(last, state.now))
                continue
            event = cross.indicate(state, book, which, early)
            # A hidden order that is queued to enter may do so with no event.
            if book.symbol not in state.cascade.behind:
                self._unchanged[book.symbol] = event
        self._events_seen = len(state.events)

    def end_events(self) -> None:
        """The engine is about to hand over the events so far."""
        self._forget_changed()
        self._events_seen = 0

    def _forget_changed(self) -> None:
        events = self._state.events
        for at in range(self._events_seen, len(events)):
            if not self._unchanged:
                return
            event = events[at]
            if isinstance(event, RulesSet | SessionChanged):
                self._unchanged = {}
            else:
                self._unchanged.pop(getattr(event, "symbol", ""), None)


def _repeated(last: ImbalanceIndicator, now: int) -> ImbalanceIndicator:
    return ImbalanceIndicator(
        now, last.symbol, last.cross, last.price, last.paired, last.imbalance, last.side,
        last.far_price, last.reference_price, last.early,
    )  # fmt: skip
