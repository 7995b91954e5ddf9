"""The one price at which the Opening, Halt or Closing Cross runs (Rules 4752 to 4754)."""

from typing import final

from openbell.domain.prices import MAX_PRICE, NO_PRICE, round_down, round_up, tick_above, tick_below
from openbell.domain.terms import Side


@final
class CrossPrice:
    """A price, and the shares willing to trade at it."""

    def __init__(self, price: int, buying: int, selling: int) -> None:
        self.price = price
        self.paired = min(buying, selling)
        self.imbalance = abs(buying - selling)
        self.side = Side.NONE if buying == selling else Side.BUY if buying > selling else Side.SELL


@final
class PriceRange:
    """The prices that a cross may take, and the reference price that breaks a tie.

    The reference may be a midpoint, so twice its value is kept, which is a whole number.
    """

    def __init__(self, twice_reference: int, low: int = 1, high: int = MAX_PRICE) -> None:
        self.twice_reference = twice_reference
        self.low = max(low, 1)
        self.high = min(high, MAX_PRICE)


def find(buys: dict[int, int], sells: dict[int, int], allowed: PriceRange) -> CrossPrice:
    """Pick the price from each side's shares by limit, with market orders under NO_PRICE.

    In turn: most shares paired, least imbalance, a limit on the larger side, nearest the
    reference, lowest. If nothing pairs the price is NO_PRICE.
    """
    buying = sum(buys.values())
    selling = sells.get(NO_PRICE, 0)
    best = CrossPrice(NO_PRICE, 0, 0)
    best_rank = (0, 0, False, 0)
    for price in _candidates(buys, sells, allowed):
        selling += sells.get(price, 0)
        if buying and selling and allowed.low <= price <= allowed.high:
            here = CrossPrice(price, buying, selling)
            at_a_limit = here.imbalance > 0 and price in (buys if here.side is Side.BUY else sells)
            distance = abs(2 * price - allowed.twice_reference)
            rank = (here.paired, -here.imbalance, at_a_limit, -distance)
            if rank > best_rank:
                best, best_rank = here, rank
        buying -= buys.get(price, 0)
    return best


def _candidates(buys: dict[int, int], sells: dict[int, int], allowed: PriceRange) -> list[int]:
    """The shares that would trade are the same all the way between two limit prices. So it is
    enough to try the limits, the ticks beside them, the ends of the range and the reference.
    """
    twice = allowed.twice_reference
    prices = {round_down(twice // 2), round_up((twice + 1) // 2)}
    prices.update((round_up(allowed.low), round_down(allowed.high)))
    for limit in [*buys, *sells]:
        if limit != NO_PRICE:
            prices.update((tick_below(limit), limit, tick_above(limit)))
    return sorted(price for price in prices if price > 0)
