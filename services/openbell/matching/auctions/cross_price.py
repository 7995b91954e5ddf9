"""The one price at which the Opening, Halt or Closing Cross runs (Rules 4752 to 4754)."""

from typing import final

from openbell.domain.prices import MAX_PRICE, NO_PRICE, round_down, round_up, tick_above, tick_below
from openbell.domain.terms import Side

Depth = dict[int, int]  # Shares by limit price, with market orders under NO_PRICE.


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


@final
class ImbalanceOnly:
    """Orders that count only against what the cross's own orders leave unmatched."""

    def __init__(self, depth: tuple[Depth, Depth], own_depth: tuple[Depth, Depth]) -> None:
        self.buys, self.sells = depth
        self._own_depth = own_depth

    def shares_at(self, prices: list[int]) -> list[int]:
        """For each price, the buys that count, or the sells as a negative number."""
        buys, sells = _willing(self.buys, self.sells, prices)
        own_buys, own_sells = _willing(*self._own_depth, prices)
        unmatched = [own_sells[at] - own_buys[at] for at in range(len(prices))]
        return [max(-sells[at], min(buys[at], unmatched[at])) for at in range(len(prices))]


def find(
    buys: Depth, sells: Depth, allowed: PriceRange, offsetting: ImbalanceOnly | None = None
) -> CrossPrice:
    """In turn: most shares paired, least imbalance, a limit on the larger side, nearest the
    reference, lowest. If nothing pairs the price is NO_PRICE.
    """
    limits = [*buys, *sells]
    if offsetting is not None:
        limits += [*offsetting.buys, *offsetting.sells]
    prices = _candidates(limits, allowed)
    all_buying, all_selling = _willing(buys, sells, prices)
    offsets = [0] * len(prices) if offsetting is None else offsetting.shares_at(prices)
    best = CrossPrice(NO_PRICE, 0, 0)
    best_rank = (0, 0, False, 0)
    for at, price in enumerate(prices):
        buying, selling = (
            all_buying[at] + max(offsets[at], 0),
            all_selling[at] - min(offsets[at], 0),
        )
        if buying and selling and allowed.low <= price <= allowed.high:
            here = CrossPrice(price, buying, selling)
            at_a_limit = here.imbalance > 0 and price in (buys if here.side is Side.BUY else sells)
            if offsetting is not None and offsets[at] * (buying - selling) > 0:
                at_a_limit |= price in (offsetting.buys if offsets[at] > 0 else offsetting.sells)
            distance = abs(2 * price - allowed.twice_reference)
            rank = (here.paired, -here.imbalance, at_a_limit, -distance)
            if rank > best_rank:
                best, best_rank = here, rank
    return best


def _willing(buys: Depth, sells: Depth, prices: list[int]) -> tuple[list[int], list[int]]:
    """The shares that would buy, and those that would sell, at each of these rising prices."""
    buying, selling = sum(buys.values()), sells.get(NO_PRICE, 0)
    all_buying, all_selling = [], []
    for price in prices:
        selling += sells.get(price, 0)
        all_buying.append(buying)
        all_selling.append(selling)
        buying -= buys.get(price, 0)
    return all_buying, all_selling


def _candidates(limits: list[int], allowed: PriceRange) -> list[int]:
    """The shares that would trade are the same all the way between two limit prices. So it is
    enough to try the limits, the ticks beside them, the ends of the range and the reference.
    """
    twice = allowed.twice_reference
    prices = {round_down(twice // 2), round_up((twice + 1) // 2)}
    prices.update((round_up(allowed.low), round_down(allowed.high)))
    for limit in limits:
        if limit != NO_PRICE:
            prices.update((tick_below(limit), limit, tick_above(limit)))
    return sorted(price for price in prices if price > 0)
