"""The Crossing Network: Rule 4770, which SEC Release 34-62735 quotes whole and deletes.

Its orders meet only each other: at the NBBO midpoint three times a day, and at the official close
once after it.
"""

from typing import final

from openbell.domain.events import CancelDetail, Crossed
from openbell.domain.prices import BPS, NO_PRICE, ROUND_LOT
from openbell.domain.terms import CancelReason, Cause, Cross, Side, State, Tif
from openbell.matching.auctions import cross, halt_cross, pro_rata
from openbell.matching.auctions.pro_rata import Claim
from openbell.matching.book.order import Order
from openbell.matching.book.order_book import OrderBook
from openbell.matching.schedule.timers import Alarm, Timer
from openbell.matching.state import EngineState


@final
class CrossingNetwork:
    def __init__(self, state: EngineState) -> None:
        self.delayed: list[OrderBook] = []  # Waiting for their NBBO to uncross.
        self._state = state

    def cross_at_midpoint(self) -> None:
        state = self._state
        self.give_up_all()
        state.day.regular_crosses -= 1
        for book in state.books.by_locate:
            outcome = self._at_midpoint(book)
            if outcome.cause is not Cause.QUOTE_CROSSED:
                self._settle(book, outcome)
                continue
            book.cross_delayed_until = state.now + state.rules.network_wait_ns
            state.timers.set(Timer(book.cross_delayed_until, Alarm.NETWORK_WAIT, book))
            self.delayed.append(book)
            if book.network:
                state.events.append(outcome)

    def retry(self) -> None:
        """After anything that may have changed a quote or a state."""
        for book in self.delayed.copy():
            outcome = self._at_midpoint(book)
            if outcome.cause is not Cause.QUOTE_CROSSED:
                self._end_delay(book, outcome)

    def give_up(self, book: OrderBook) -> None:
        outcome = self._at_midpoint(book)
        outcome.cause = Cause.STILL_CROSSED
        self._end_delay(book, outcome)

    def give_up_all(self) -> None:
        for book in self.delayed.copy():
            self.give_up(book)

    def cross_at_close(self) -> None:
        self._state.day.after_hours_cross = False
        for book in self._state.books.by_locate:
            self._settle(book, self._at_close(book))

    def _at_midpoint(self, book: OrderBook) -> Crossed:
        bid, ask = book.national_price(Side.SELL), book.national_price(Side.BUY)
        if book.state is not State.TRADING:
            return self._outcome(book, NO_PRICE, Cause.NOT_TRADING)
        if bid == NO_PRICE or ask == NO_PRICE:
            return self._outcome(book, NO_PRICE, Cause.NO_NBBO)
        if bid > ask:
            return self._outcome(book, bid, Cause.QUOTE_CROSSED, ask)
        return self._outcome(book, (bid + ask) // 2)

    def _at_close(self, book: OrderBook) -> Crossed:
        close, last = book.official_close or book.prior_close, book.last_sale
        if book.state is not State.TRADING:
            return self._outcome(book, NO_PRICE, Cause.NOT_TRADING)
        if book.listing.listed_elsewhere and not book.close_supplied:
            return self._outcome(book, NO_PRICE, Cause.NO_CLOSE)
        if last and abs(last - close) * BPS > close * self._state.rules.network_threshold_bps:
            return self._outcome(book, last, Cause.FAR_FROM_CLOSE, close)
        return self._outcome(book, close)

    def _outcome(
        self, book: OrderBook, price: int, cause: Cause = Cause.NONE, bound: int = NO_PRICE
    ) -> Crossed:
        return Crossed(self._state.now, book.symbol, Cross.REFERENCE, price, 0, cause, bound)

    def _end_delay(self, book: OrderBook, outcome: Crossed) -> None:
        self.delayed.remove(book)
        book.cross_delayed_until = 0
        self._settle(book, outcome)

    def _settle(self, book: OrderBook, outcome: Crossed) -> None:
        """Run the cross if it can run. Either way, cancel the orders whose last one it was."""
        if not book.network:
            return
        state = self._state
        state.events.append(outcome)
        dropped: set[int] = set()
        if outcome.cause is Cause.NONE:
            dropped = self._trade(book, outcome)
        for order in list(book.network.values()):
            if self._ends(order):
                cause = outcome.cause
                if cause is Cause.NONE:
                    cause = _why_left(order, outcome.price, order.ref in dropped)
                cancel_detail = CancelDetail(cause, outcome.price, outcome.bound)
                state.cancel(book, order, CancelReason.UNFILLED, cancel_detail)

    def _trade(self, book: OrderBook, outcome: Crossed) -> set[int]:
        """Returns the refs of the orders whose share would have been under their minimum."""
        buys: list[Claim] = []
        sells: list[Claim] = []
        for order in book.network.values():
            if order.accepts(outcome.price):
                (buys if order.side is Side.BUY else sells).append(Claim(order))
        dropped = pro_rata.allocate(buys, sells)
        buying, selling = _interest(buys), _interest(sells)
        outcome.size = sum([each.size for each in buying])
        if outcome.size:
            cross.pair_off(self._state, book, outcome, buying, selling)
            halt_cross.guard(self._state, book, outcome.price)
        return {claim.order.ref for claim in dropped}

    def _ends(self, order: Order) -> bool:
        day = self._state.day
        if order.tif is Tif.ALX and day.after_hours_cross:
            return False
        return order.tif is Tif.NXT or day.regular_crosses == 0


def _why_left(order: Order, price: int, dropped: bool) -> Cause:
    if dropped:
        return Cause.UNDER_MINIMUM
    return Cause.LEFT_BY_CROSS if order.accepts(price) else Cause.PRICE_PAST_LIMIT


def _interest(claims: list[Claim]) -> list[cross.Interest]:
    """Uses the claims up, so that each one's memory is reused while it is still in the cache."""
    interest = []
    while claims:
        claim = claims.pop()
        if claim.given:
            interest.append(cross.Interest(claim.order, claim.given * ROUND_LOT))
    interest.reverse()
    return interest
