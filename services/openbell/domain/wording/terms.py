"""The citation of each rule, and the words that depend on an order's side."""

from openbell.domain.prices import dollars
from openbell.domain.terms import Side
from openbell.domain.times import SECOND

BOOK = "Rule 4757"
COLLAR = "Rule 4751(f)(13)"
FLASH = "Rule 4751(f)(11)"
ANTI_INTERNALIZATION = "Rule 4757(a)(4)"
GUARD = "Rule 4753(c)"
CROSS_MARKET = "Rule 4120(a)(11)"
NETWORK = "Rule 4770"
TRADE_THROUGH = "Regulation NMS Rule 611"
LOCKING = "Regulation NMS Rule 610(d)"
BANDS = "Limit Up-Limit Down Rule 4120(a)(12)"
BREAKERS = "Rule 4121"
SHORT_SALES = "Regulation SHO Rule 201"
LIMIT_PROTECTION = "Rule 4757(c)"
PEGS = "Rule 4703(d)"
BROKEN_TRADES = "Rule 11890"


def contra(side: Side) -> str:
    """What an order on this side trades against."""
    return "offer" if side is Side.BUY else "bid"


def national(side: Side) -> str:
    """The national best offer or bid, whichever an order on this side trades against."""
    return "NBO" if side is Side.BUY else "NBB"


def quotes(venue: str, side: Side, price: int) -> str:
    """What a venue has for an order on this side: "AWAY offers $6.05"."""
    return f"{venue} {contra(side)}s {dollars(price)}"


def band(side: Side, price: int) -> str:
    """The band that an order on this side may not pass: "the upper band, $105.00"."""
    return f"the {'upper' if side is Side.BUY else 'lower'} band, {dollars(price)}"


def span(nanoseconds: int) -> str:
    seconds = nanoseconds / SECOND
    if seconds < 1:
        return f"{seconds * 1000:g} ms"
    return f"{seconds / 60:g} minutes" if seconds >= 120 else f"{seconds:g} s"
