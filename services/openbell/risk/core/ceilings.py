"""The highest price at which an order may trade, which is what it costs in buying power.

A buy with a limit has that. Any other order could trade at any price, a sell too, since its limit
is a floor. So risk gives it a `ceiling` over the price that it expects, and matching holds it to
that (`matching/rules/protections/price_ceiling.py`).
"""

from typing import Final

from openbell.domain.money import MICROS_PER_PRICE_UNIT
from openbell.domain.prices import MAX_PRICE, NO_PRICE
from openbell.domain.terms import FLASH, SCAN, Cross, Peg, Side, Tif
from openbell.risk.core.order_versions import OrderVersion
from openbell.risk.core.pricing import Pricing

_MARGIN_PERCENT: Final = 10


def needs_one(side: Side, version: OrderVersion) -> bool:
    return side is Side.SELL or version.limit == NO_PRICE


def expected_price(side: Side, version: OrderVersion, reference: int) -> int:
    if not needs_one(side, version):
        return version.limit
    pricing = Pricing(side, version.limit, version.terms.offset, version.stop)
    is_peg = version.terms.peg is not Peg.NONE
    market = pricing.expected_price(reference) if is_peg else pricing.expected_market(reference)
    return max(version.limit, market, 1)


def wanted(side: Side, version: OrderVersion, expected: int, only_closes: bool, spare: int) -> int:
    """The ceiling, if there is buying power for it.

    It is reserved, so a high one keeps other orders out. It is higher only where that costs little:
    for an order that closes a position, and by a tenth of `spare` for one that trades on arrival.
    A stop that closes a position often has a second order beside it, and then it does count.
    """
    margin = (expected * _MARGIN_PERCENT + 99) // 100
    tenth = spare // (10 * version.total * MICROS_PER_PRICE_UNIT)
    if only_closes and version.stop == NO_PRICE:
        margin = expected
    elif only_closes and side is Side.BUY:
        margin = max(margin, min(expected, tenth))
    if not _may_trade_later(version):
        margin = max(margin, tenth)
    return min(expected + margin, MAX_PRICE)


def bound(side: Side, version: OrderVersion, ceiling: int, reference: int) -> int:
    """For an order that matching has taken. It lacks a ceiling if it is older than the limit."""
    expected = expected_price(side, version, reference)
    if ceiling == NO_PRICE or not needs_one(side, version):
        return expected
    return max(version.limit, min(expected, ceiling)) if rests_at_its_limit(version) else ceiling


def rests_at_its_limit(version: OrderVersion) -> bool:
    """Whether what is left of it after its arrival trades at its own price, or in a cross."""
    is_ioc = version.terms.tif is Tif.IOC
    return version.limit != NO_PRICE and not is_ioc and not _may_trade_later(version)


def _may_trade_later(version: OrderVersion) -> bool:
    """At a price that the market then gives it."""
    terms = version.terms
    waits = terms.peg is not Peg.NONE or terms.stop != NO_PRICE or terms.cross is not Cross.NONE
    return waits or terms.flags & (SCAN | FLASH) != 0
