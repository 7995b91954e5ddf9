"""SCAN routing, as SEC Release 34-60371 describes it, and the away quotes that it works from.

The whole remainder goes to the best away venue as an IOC. What that does not fill comes back.
"""

from typing import final

from openbell.domain.away import price_for
from openbell.domain.commands import AwayPrint, AwayQuote, Cancel, RouteAnswer
from openbell.domain.events import AwayPrinted, AwayQuoted, Returned, Routed
from openbell.domain.prices import NO_PRICE
from openbell.domain.terms import SCAN, CancelReason, Side
from openbell.matching.core import order_protection
from openbell.matching.core.book import within
from openbell.matching.core.floor import Floor
from openbell.matching.core.market import Market
from openbell.matching.core.order import Order
from openbell.matching.core.timers import Alarm, Timer


@final
class Trip:
    """Shares that are away, and what has been put off until they are back."""

    def __init__(self, order: Order, quote: AwayQuoted) -> None:
        self.order = order
        self.quote = quote
        self.cancels: list[Cancel] = []
        self.ending: CancelReason | None = None


@final
class Router:
    def __init__(self, floor: Floor) -> None:
        self.trips: dict[int, Trip] = {}
        self.quoted: dict[str, Market] = {}  # The markets that have an away quote.
        self._floor = floor
        self.last_route = 0
        self.last_version = 0

    def quote(self, quote: AwayQuote) -> None:
        market = self._floor.listed(quote.symbol, quote.account)
        if market is not None:
            self.last_version += 1
            quoted = AwayQuoted(
                self._floor.now,
                market.symbol,
                quote.venue,
                self.last_version,
                quote.bid,
                quote.bid_size,
                quote.ask,
                quote.ask_size,
            )
            self._set(market, quoted)
            order_protection.cancel_crossed(self._floor, market, quoted)

    def print(self, away: AwayPrint) -> None:
        floor = self._floor
        market = floor.listed(away.symbol, away.account)
        if market is not None:
            floor.note_sale(market, away.price)
            floor.events.append(
                AwayPrinted(floor.now, market.symbol, away.venue, away.price, away.size)
            )

    def lapse(self) -> None:
        for market in list(self.quoted.values()):
            for venue in list(market.away.by_venue):
                self._drop(market, venue)

    def try_route(self, market: Market, order: Order) -> bool:
        floor = self._floor
        away = order_protection.protected_price(floor, market, order)
        if (
            not order.flags & SCAN
            or away == NO_PRICE
            or not within(order.side, away, order.limit())
        ):
            return False
        quote = market.away.best(order.side)
        order.route = self.last_route = self.last_route + 1
        self.trips[order.route] = Trip(order, quote)
        account = order.blotter.account
        floor.events.append(
            Routed(
                floor.now,
                market.symbol,
                account,
                order.id,
                order.route,
                quote.venue,
                order.side,
                order.open,
                away,
            )
        )
        due = floor.now + floor.rules.route_timeout_ns
        floor.timers.set(Timer(due, Alarm.ROUTE_TIMEOUT, market, tag=order.route))
        return True

    def answered(self, answer: RouteAnswer) -> Trip | None:
        """None if the answer is a repeat, or came after the time-out."""
        trip = self.trips.pop(answer.route, None)
        if trip is None:
            return None
        order, asked = trip.order, trip.quote
        market = self._floor.markets.of(order)
        if answer.filled:
            buy, sell = (order, None) if order.side is Side.BUY else (None, order)
            size, price = min(answer.filled, order.open), price_for(order.side, asked)
            self._floor.trade(market, buy, sell, size, price, order.side, venue=asked.venue)
        standing = market.away.by_venue.get(asked.venue)
        if standing is not None and standing.version == asked.version:
            self._set(market, _with_size(self._floor.now, standing, order.side, answer.left))
        self._returned(market, trip, timed_out=False)
        return trip

    def timed_out(self, route: int) -> Trip | None:
        trip = self.trips.pop(route, None)
        if trip is not None:
            market = self._floor.markets.of(trip.order)
            self._drop(market, trip.quote.venue)
            self._returned(market, trip, timed_out=True)
        return trip

    def _returned(self, market: Market, trip: Trip, timed_out: bool) -> None:
        order, now = trip.order, self._floor.now
        account, venue = order.blotter.account, trip.quote.venue
        self._floor.events.append(
            Returned(
                now, market.symbol, account, order.id, order.route, venue, order.open, timed_out
            )
        )
        order.route = 0

    def _drop(self, market: Market, venue: str) -> None:
        if venue in market.away.by_venue:
            self._set(market, AwayQuoted(self._floor.now, market.symbol, venue, 0, 0, 0, 0, 0))

    def _set(self, market: Market, quote: AwayQuoted) -> None:
        market.away.set(quote)
        self._floor.events.append(quote)
        if market.away.by_venue:
            self.quoted[market.symbol] = market
        else:
            self.quoted.pop(market.symbol, None)


def _with_size(now: int, was: AwayQuoted, taker: Side, size: int) -> AwayQuoted:
    quote = AwayQuoted(
        now, was.symbol, was.venue, was.version, was.bid, was.bid_size, was.ask, was.ask_size
    )
    if taker is Side.BUY:
        quote.ask, quote.ask_size = was.ask if size else NO_PRICE, size
    else:
        quote.bid, quote.bid_size = was.bid if size else NO_PRICE, size
    return quote
