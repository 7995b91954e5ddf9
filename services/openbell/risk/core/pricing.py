"""How the limits see a peg or a stop, whose price is not simply the one that it was sent with.

    order                   valued at                      the firm's price band compares
    a peg, with no cap      where it stands                where it would stand, with the reference
    a pegged buy            its cap                        the same
    a pegged sell           where it stands                the same
    a stop with a limit     its limit                      its limit, with its stop price
    any other stop          its stop price                 nothing

Until matching has priced a peg, it is taken to stand at the reference price plus its offset. A buy
stop under the reference price triggers at the next print, so the reference price stands in for its
stop price. So it does for the band of a sell stop over the reference price.
"""

from typing import final

from mypy_extensions import mypyc_attr

from openbell.domain.orders import OrderTerms
from openbell.domain.prices import NO_PRICE
from openbell.domain.terms import Peg, Side


@final
@mypyc_attr(acyclic=True)
class Pricing:
    """With no `stop` it is a peg's, and `limit` is then the cap."""

    def __init__(self, side: Side, limit: int, offset: int, stop: int) -> None:
        self.side = side
        self.limit = limit
        self.offset = offset
        self.stop = stop

    def changed(self, limit: int, stop: int) -> "Pricing":
        """After a replace. A peg cannot gain a stop price, nor a stop a limit."""
        if self.stop == NO_PRICE:
            return Pricing(self.side, limit or self.limit, self.offset, NO_PRICE)
        return Pricing(self.side, self.limit and (limit or self.limit), 0, stop or self.stop)

    def value(self, reference: int, standing: int = NO_PRICE) -> int:
        """Of one share. `standing` is the price that matching has given it, if any."""
        if self.stop:
            return self.limit or (max(self.stop, reference) if self.side is Side.BUY else self.stop)
        return max(self.limit, standing or self.expected_price(reference))

    def expected_price(self, reference: int) -> int:
        """The limit at which it would enter the book, if it has one."""
        if self.stop or reference == NO_PRICE:
            return self.limit
        return self._less_aggressive(max(reference + self.offset, 1), self.limit)

    def expected_market(self, reference: int) -> int:
        """Where the market would be when it enters the book."""
        if self.stop == NO_PRICE or reference == NO_PRICE:
            return self.stop or reference
        return max(self.stop, reference) if self.side is Side.BUY else min(self.stop, reference)

    def _less_aggressive(self, price: int, cap: int) -> int:
        return min(price, cap or price) if self.side is Side.BUY else max(price, cap)


def pricing_of(side: Side, limit: int, terms: OrderTerms) -> Pricing | None:
    """None for an order that is neither a peg nor a stop."""
    if terms.peg is Peg.NONE and terms.stop == NO_PRICE:
        return None
    return Pricing(side, limit, terms.offset, terms.stop)
