"""Where a pegged order belongs, and which of a symbol's pegs a change in the market may move.

Prices are signed here, positive for a buy and negative for a sell, so that higher is always more
aggressive.
"""

from typing import Final, final

from openbell.domain.away import best_for
from openbell.domain.orders import OrderTerms
from openbell.domain.prices import (
    MAX_PRICE,
    NO_PRICE,
    round_down,
    round_up,
    tick_above,
    tick_below,
)
from openbell.domain.terms import (
    HIDDEN,
    Peg,
    ShortSale,
    Side,
    Tif,
)
from openbell.matching.book.book_side import within
from openbell.matching.book.order import BookOrder
from openbell.matching.book.order_book import OrderBook
from openbell.matching.book.price_index import PriceIndex

_UNLIMITED: Final = 4 * MAX_PRICE
_PEGS: Final = (Peg.PRIMARY, Peg.MARKET, Peg.MIDPOINT)


@final
class PegMarket:
    """All that a peg's price depends on. The bid and ask are national, without pegged orders."""

    def __init__(self, book: OrderBook) -> None:
        self.bid = book.unpegged_price(Side.SELL)
        self.ask = book.unpegged_price(Side.BUY)
        self.away_bid = book.away.price(Side.SELL)
        self.away_ask = book.away.price(Side.BUY)
        self.lower = book.lower
        self.upper = book.upper
        self.is_crossed = self.ask != NO_PRICE and self.bid > self.ask
        self.short_bid = self.bid if book.short_sale_test and not self.is_crossed else NO_PRICE

    def followed(self, side: Side, peg: Peg) -> int:
        if peg is not Peg.MIDPOINT:
            return self.bid if (side is Side.BUY) == (peg is Peg.PRIMARY) else self.ask
        if self.bid == NO_PRICE or self.ask == NO_PRICE or self.is_crossed:
            return NO_PRICE
        return (self.bid + self.ask + (0 if side is Side.BUY else 1)) // 2

    def away(self, side: Side) -> int:
        return self.away_ask if side is Side.BUY else self.away_bid

    def band(self, side: Side) -> int:
        return self.upper if side is Side.BUY else self.lower

    def uncapped(self, side: Side, terms: OrderTerms) -> int:
        """What a peg follows, with its offset. NO_PRICE if that is no price."""
        followed = self.followed(side, terms.peg)
        if followed == NO_PRICE or terms.peg is Peg.MIDPOINT:
            return followed
        price = followed + terms.offset
        if side is Side.BUY:
            return min(round_down(price), MAX_PRICE) if price > 0 else NO_PRICE
        return max(round_up(price), 1) if price <= MAX_PRICE else NO_PRICE

    def price(self, order: BookOrder) -> int:
        """Where the peg belongs, or NO_PRICE."""
        resting_at = NO_PRICE if order.level is None else order.price
        return self.price_for(order.side, order.terms, order.terms.own_limit, resting_at)

    def price_for(self, side: Side, terms: OrderTerms, cap: int, resting_at: int = NO_PRICE) -> int:
        price = self.uncapped(side, terms)
        if price == NO_PRICE:
            return NO_PRICE
        price = best_for(side, price, cap)
        if terms.tif is Tif.IOC:
            return price
        price, away = best_for(side, price, self.band(side)), self.away(side)
        if away != NO_PRICE and within(side, away, price):
            nearest = away
            if not terms.is_hidden:
                nearest = tick_below(away) if side is Side.BUY else tick_above(away)
                if resting_at != NO_PRICE and within(side, nearest, resting_at):
                    nearest = resting_at  # It was displayed first, so the other market locked it.
            price = min(price, nearest) if side is Side.BUY else max(price, nearest)
        if price <= self.short_bid and terms.short_sale is ShortSale.SHORT:
            price = tick_above(self.short_bid)
        return price if price <= MAX_PRICE else NO_PRICE


@final
class PegIndex:
    """One side's pegs, filed so that a change finds those that it moves and few others."""

    def __init__(self, side: Side) -> None:
        self._side = side
        self._sign = 1 if side is Side.BUY else -1
        # For each kind, by the followed price from which the peg goes no further.
        self._by_reach = [PriceIndex() for _ in _PEGS]
        self._hidden = PriceIndex()  # By price, for an away quote that crosses them.
        self._shorts = PriceIndex()  # By price, for a bid that reaches them.
        self._held_back: set[BookOrder] = set()  # By an away quote or the short sale test.

    def put(self, order: BookOrder, market: PegMarket) -> None:
        """`market` is the one that gave the order its price."""
        terms, price = order.terms, order.price
        is_at_end = price in (terms.own_limit, market.band(self._side))
        follows = not is_at_end and price == market.uncapped(self._side, terms)
        reach = self._sign * (price - terms.offset)
        # A short held above a locked bid comes down to the midpoint when the offer rises.
        if follows or (terms.peg is Peg.MIDPOINT and not is_at_end):
            reach = _UNLIMITED
        self._by_reach[int(terms.peg) - 1].put(order, reach)
        if order.has(HIDDEN):
            self._hidden.put(order, self._sign * price)
        if terms.short_sale is ShortSale.SHORT:
            self._shorts.put(order, -price)
        else:
            self._shorts.discard(order)
        if follows or is_at_end:
            self._held_back.discard(order)
        else:
            self._held_back.add(order)

    def discard(self, order: BookOrder) -> None:
        self._by_reach[int(order.terms.peg) - 1].discard(order)
        self._hidden.discard(order)
        self._shorts.discard(order)
        self._held_back.discard(order)

    def affected(self, was: PegMarket, now: PegMarket) -> list[BookOrder]:
        """The bands must be the same in both. An order may be listed more than once."""
        side, sign = self._side, self._sign
        found: list[BookOrder] = []
        for peg in _PEGS:
            before, after = was.followed(side, peg), now.followed(side, peg)
            if before != after:
                least = min(sign * before, sign * after) if before and after else -_UNLIMITED
                found += self._by_reach[int(peg) - 1].at_or_above(least + 1)
        away, bid = now.away(side), now.short_bid
        away_moved = away != was.away(side)
        bid_moved = side is Side.SELL and bid != was.short_bid
        if away_moved or bid_moved:
            found += self._held_back
        if away_moved and away != NO_PRICE:
            found += self._hidden.at_or_above(sign * away + 1)
        if bid_moved and bid != NO_PRICE:
            found += self._shorts.at_or_above(-bid)
        return found
