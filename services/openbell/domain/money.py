"""Cash, profit and fees are integer counts of $0.000001, since a fee can be finer than a price.

A sum of money can outgrow 64 bits, so events and messages carry it as decimal text.
"""

import re
from typing import Final

MICROS_PER_PRICE_UNIT: Final = 100
MICROS_PER_DOLLAR: Final = 1_000_000

_DECIMAL: Final = re.compile(r"(-?)([0-9]{0,40})(?:\.([0-9]*))?")


def parse_money(text: str) -> int:
    """Read decimal dollars exactly. Raises ValueError rather than round."""
    found = _DECIMAL.fullmatch(text)
    if found is None or not (found[2] or found[3]):
        raise ValueError(f"{text[:40]!r} is not an amount of dollars")
    fraction = (found[3] or "").rstrip("0")
    if len(fraction) > 6:
        raise ValueError(f"{text[:40]} is finer than $0.000001")
    micros = int(found[2] + fraction.ljust(6, "0"))
    return -micros if found[1] else micros


def format_money(micros: int) -> str:
    """Two decimals, or as many more as are needed."""
    whole, fraction = divmod(abs(micros), MICROS_PER_DOLLAR)
    decimals = f"{fraction:06d}".rstrip("0").ljust(2, "0")
    return f"{'-' if micros < 0 else ''}{whole}.{decimals}"
