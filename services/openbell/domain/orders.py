"""An order's type, and its terms: all that it asks for besides its side, size and price."""

from collections.abc import Callable
from enum import Enum
from functools import lru_cache
from typing import Final, final

from mypy_extensions import mypyc_attr

from openbell.domain.prices import NO_PRICE
from openbell.domain.terms import Cross, ShortSale, Tif

TERM_NAMES: Final = ("tif", "flags", "show", "min_size", "until", "lifetime", "short_sale")
"""In the order of OrderTerms' arguments. They are also the journal's and snapshots' stored keys."""


class OrderType(Enum):
    LIMIT = 1
    MARKET = 2


def order_type(price: int) -> OrderType:
    """The journal has no column for the type: it stores a market order as one with no price."""
    return OrderType.MARKET if price == NO_PRICE else OrderType.LIMIT


@final
@mypyc_attr(acyclic=True)
class OrderTerms:
    """Travels whole from the gateway to the book, the events and the snapshot.

    It never changes, so orders with the same terms can share one. A term that is not given is 0.
    """

    def __init__(
        self,
        tif: Tif = Tif.DAY,
        flags: int = 0,
        show: int = 0,
        min_size: int = 0,
        until: int = 0,
        lifetime: int = 0,
        short_sale: ShortSale = ShortSale.NONE,
    ) -> None:
        self.tif: Final = tif
        self.flags: Final = flags
        self.show: Final = show  # A reserve order's displayed size.
        self.min_size: Final = min_size
        self.until: Final = until  # The time of day at which it expires.
        self.lifetime: Final = lifetime  # Matching turns this span into `until` on entry.
        self.short_sale: Final = short_sale
        self.values: Final[object] = (tif, flags, show, min_size, until, lifetime, short_sale)
        self.cross: Final = _cross_of(tif)  # The only kind of cross that it trades in, if any.
        # Most orders are plain, and skip the checks and rules that are for special terms.
        self.is_plain: Final = not (flags or show or min_size) and self.cross is Cross.NONE

    def changed(self, **changes: int) -> "OrderTerms":
        terms = {name: getattr(self, name) for name in TERM_NAMES} | changes
        return shared_terms(*terms.values())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, OrderTerms) and self.values == other.values

    def __repr__(self) -> str:
        return f"OrderTerms{self.values!r}"


shared_terms: Final[Callable[..., OrderTerms]] = lru_cache(maxsize=4096)(OrderTerms)
"""Like OrderTerms, but reuses a recent record with the same values. That saves memory."""


def _cross_of(tif: Tif) -> Cross:
    if tif is Tif.OPEN:
        return Cross.OPEN
    if tif is Tif.CLOSE:
        return Cross.CLOSE
    return Cross.REFERENCE if tif is Tif.NXT or tif is Tif.REG or tif is Tif.ALX else Cross.NONE
