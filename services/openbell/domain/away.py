"""The other markets' quotes in one symbol. Matching and market-data each keep one."""

from typing import final

from openbell.domain.events import AwayQuoted
from openbell.domain.prices import MAX_PRICE, NO_PRICE
from openbell.domain.terms import Side


def price_for(taker: Side, quote: AwayQuoted) -> int:
    """The side of a quote that an order on this side would trade with."""
    return quote.ask if taker is Side.BUY else quote.bid


def size_for(taker: Side, quote: AwayQuoted) -> int:
    return quote.ask_size if taker is Side.BUY else quote.bid_size


def best_for(taker: Side, one: int, other: int) -> int:
    """The better of two prices for an order on this side. Either may be NO_PRICE."""
    if one == NO_PRICE or other == NO_PRICE:
        return one or other
    return min(one, other) if taker is Side.BUY else max(one, other)


@final
class AwayQuotes:
    def __init__(self) -> None:
        self.by_venue: dict[str, AwayQuoted] = {}
        self._bid = NO_PRICE
        self._ask = NO_PRICE
        self._lower = NO_PRICE
        self._upper = MAX_PRICE

    def set(self, quote: AwayQuoted) -> None:
        if quote.bid == NO_PRICE and quote.ask == NO_PRICE:
            self.by_venue.pop(quote.venue, None)
        else:
            self.by_venue[quote.venue] = quote
        self._find_best()

    def set_bands(self, lower: int, upper: int) -> None:
        """Both are NO_PRICE while the symbol has no price bands."""
        self._lower, self._upper = lower, upper or MAX_PRICE
        self._find_best()

    def counted(self, taker: Side, quote: AwayQuoted) -> int:
        """Like `price_for`, but a bid above the upper band or an offer below the lower is none."""
        if taker is Side.BUY:
            return quote.ask if quote.ask >= self._lower else NO_PRICE
        return quote.bid if quote.bid <= self._upper else NO_PRICE

    def price(self, taker: Side) -> int:
        return self._ask if taker is Side.BUY else self._bid

    def best(self, taker: Side) -> AwayQuoted:
        """Of the venues at the best price, the one that quoted first. There must be one."""
        price = self.price(taker)
        tied = [quote for quote in self.by_venue.values() if price_for(taker, quote) == price]
        return min(tied, key=lambda quote: quote.version)

    def _find_best(self) -> None:
        self._bid = self._ask = NO_PRICE
        for each in self.by_venue.values():
            self._bid = best_for(Side.SELL, self._bid, self.counted(Side.SELL, each))
            self._ask = best_for(Side.BUY, self._ask, self.counted(Side.BUY, each))
