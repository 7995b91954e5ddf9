"""Prices are integer counts of $0.0001. No float ever holds one."""

from typing import Final

from mypy_extensions import i64

DOLLAR: Final = 10_000
CENT: Final = 100
MAX_PRICE: Final = 1_999_999_900
NO_PRICE: Final = 0
"""A market order's limit, an empty side's best price, or a price not yet known."""

BPS: Final = 10_000
"""Basis points in a whole."""

ROUND_LOT: Final = 100
MAX_SIZE: Final = 999_999

_TOO_LARGE: Final = 10**14  # In whole dollars, so that any amount fits 64 bits.


def parse_price(text: str) -> int:
    """Read decimal dollars exactly. Raises ValueError rather than round."""
    negative, has_digit, too_fine = text.startswith("-"), False, False
    whole: i64 = 0
    fraction: i64 = 0
    unit: i64 = -1  # What the next decimal is worth, once the point has been read.
    at: i64 = 1 if negative else 0
    while at < len(text):
        digit: i64 = ord(text[at]) - 48
        if digit == ord(".") - 48 and unit < 0:
            unit = DOLLAR // 10
        elif not 0 <= digit <= 9:
            break
        elif unit < 0:
            whole, has_digit = min(10 * whole + digit, _TOO_LARGE), True
        else:
            too_fine = too_fine or (unit == 0 and digit != 0)
            fraction, unit, has_digit = fraction + digit * unit, unit // 10, True
        at += 1
    if at < len(text) or not has_digit:
        raise ValueError(f"{text[:40]!r} is not a price")
    if too_fine:
        raise ValueError(f"{text[:40]} is finer than $0.0001")
    if whole == _TOO_LARGE:
        raise ValueError(f"{text[:40]} is too large")
    price = whole * DOLLAR + fraction
    return -price if negative else price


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
