"""Prices are integer counts of $0.0001. No float ever holds one."""

import re
from typing import Final

DOLLAR: Final = 10_000
CENT: Final = 100
MAX_PRICE: Final = 1_999_999_900
NO_PRICE: Final = 0
"""A market order's limit, an empty side's best price, or a price not yet known."""

BPS: Final = 10_000
"""Basis points in a whole."""

ROUND_LOT: Final = 100
MAX_SIZE: Final = 999_999

_DECIMAL: Final = re.compile(r"(-?)([0-9]*)(?:\.([0-9]*))?")
_MAX_DIGITS: Final = 14  # Of whole dollars, so that any amount fits 64 bits.


def parse_price(text: str) -> int:
    """Read decimal dollars exactly. Raises ValueError rather than round."""
    found = _DECIMAL.fullmatch(text)
    if found is None or not (found[2] or found[3]):
        raise ValueError(f"{text[:40]!r} is not a price")
    dollars = found[2].lstrip("0")
    fraction = (found[3] or "").rstrip("0")
    if len(fraction) > 4:
        raise ValueError(f"{text[:40]} is finer than $0.0001")
    if len(dollars) > _MAX_DIGITS:
        raise ValueError(f"{text[:40]} is too large")
    price = int(dollars + fraction.ljust(4, "0"))
    return -price if found[1] else price


def format_price(price: int) -> str:
    """Two decimals, or four where they are needed."""
    if price < 0:
        return "-" + format_price(-price)
    if price % CENT == 0:
        return f"{price // DOLLAR}.{price % DOLLAR // CENT:02d}"
    return f"{price // DOLLAR}.{price % DOLLAR:04d}"


def dollars(price: int) -> str:
    """A price or amount for a sentence: $1,250.00."""
    whole, fraction = format_price(abs(price)).split(".")
    return f"{'-' if price < 0 else ''}${int(whole):,}.{fraction}"


def on_tick(price: int) -> bool:
    return price < DOLLAR or price % CENT == 0


def round_down(price: int) -> int:
    return price if price < DOLLAR else price - price % CENT


def round_up(price: int) -> int:
    return price if price < DOLLAR else price + -price % CENT


def nearest_tick(amount: int, divisor: int = 1) -> int:
    """`amount / divisor` as a valid price. Halves round up."""
    tick = 1 if amount < DOLLAR * divisor else CENT
    return min(max((2 * amount + tick * divisor) // (2 * tick * divisor) * tick, 1), MAX_PRICE)


def tick_below(price: int) -> int:
    return round_down(price - 1)


def tick_above(price: int) -> int:
    return round_up(price + 1)


def percent(bps: int) -> str:
    return f"{bps // 100}.{bps % 100:02d}".rstrip("0").rstrip(".") + "%"
