"""An order's type, and its terms: all that it asks for besides its side, size and price."""

from collections.abc import Callable
from enum import Enum
from functools import lru_cache
from typing import Final, cast, final

from mypy_extensions import mypyc_attr

from openbell.domain.prices import NO_PRICE
from openbell.domain.terms import HIDDEN, Cross, Peg, SelfTrade, ShortSale, Tif

TERM_NAMES: Final = (
    "tif", "flags", "show", "min_size", "until", "lifetime", "short_sale",
    "peg", "offset", "stop", "self_match", "own_limit", "ceiling",
)  # fmt: skip
"""In the order of OrderTerms' arguments. They are also the journal's and snapshots' stored keys."""

_PLACES: Final = {name: at for at, name in enumerate(TERM_NAMES)}


class OrderType(Enum):
    LIMIT = 1
    MARKET = 2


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
        peg: Peg = Peg.NONE,
        offset: int = 0,
        stop: int = NO_PRICE,
        self_match: SelfTrade = SelfTrade.NONE,
        own_limit: int = NO_PRICE,
        ceiling: int = NO_PRICE,
    ) -> None:
        self.tif: Final = tif
        self.flags: Final = flags
        self.show: Final = show  # A reserve order's displayed size.
        self.min_size: Final = min_size
        self.until: Final = until  # The time of day at which it expires.
        self.lifetime: Final = lifetime  # Matching turns this span into `until` on entry.
        self.short_sale: Final = short_sale
        self.peg: Final = peg
        self.offset: Final = offset  # Added to the price that a peg follows, on either side.
        self.stop: Final = stop  # Matching clears it when the order is triggered.
        self.self_match: Final = self_match  # In place of its firm's mode.
        # Set by matching while it moves an order's price: the limit that the client gave.
        self.own_limit: Final = own_limit
        # Set by risk where a cash limit applies: the highest price at which it may trade.
        self.ceiling: Final = ceiling
        self.values: Final[object] = (
            tif, flags, show, min_size, until, lifetime, short_sale,
            peg, offset, stop, self_match, own_limit, ceiling,
        )  # fmt: skip
        self.cross: Final = _cross_of(tif)  # The only kind of cross that it trades in, if any.
        # A minimum that rests is for each single trade. Any other is for all the shares together.
        rests = tif is not Tif.IOC and self.cross is Cross.NONE
        self.resting_minimum: Final = min_size if rests else 0
        is_dark_peg = peg is not Peg.NONE and (peg is not Peg.PRIMARY or offset != 0)
        self.is_hidden: Final = flags & HIDDEN != 0 or is_dark_peg
        # Most orders are plain, and skip the checks and rules that are for special terms.
        special = flags or show or min_size or short_sale or peg or offset or stop or ceiling
        self.is_plain: Final = not special and self.cross is Cross.NONE

    def changed(self, **changes: object) -> "OrderTerms":
        values = list(cast("tuple[object, ...]", self.values))
        for name, value in changes.items():
            values[_PLACES[name]] = value
        return shared_terms(*values)

    def with_ceiling(self, ceiling: int) -> "OrderTerms":
        """Far quicker than `changed`. Risk gives one to every sell of an account with `cash`."""
        return OrderTerms(
            self.tif, self.flags, self.show, self.min_size, self.until, self.lifetime,
            self.short_sale, self.peg, self.offset, self.stop, self.self_match, self.own_limit,
            ceiling,
        )  # fmt: skip

    def __eq__(self, other: object) -> bool:
        return isinstance(other, OrderTerms) and self.values == other.values

    def __repr__(self) -> str:
        return f"OrderTerms{self.values!r}"


shared_terms: Final[Callable[..., OrderTerms]] = lru_cache(maxsize=4096)(OrderTerms)
"""Like OrderTerms, but reuses a recent record with the same values. That saves memory."""


def order_type(price: int, terms: OrderTerms) -> OrderType:
    """The journal has no column for the type: a market order is one with no price and no peg."""
    return OrderType.MARKET if price == NO_PRICE and terms.peg is Peg.NONE else OrderType.LIMIT


def _cross_of(tif: Tif) -> Cross:
    if tif is Tif.OPEN:
        return Cross.OPEN
    if tif is Tif.CLOSE:
        return Cross.CLOSE
    return Cross.REFERENCE if tif is Tif.NXT or tif is Tif.REG or tif is Tif.ALX else Cross.NONE
