"""Numbers and prices as text, written straight into a buffer."""

from typing import Final

from librt.strings import BytesWriter
from mypy_extensions import i64, u8

from openbell.domain.prices import CENT, DOLLAR

_ZERO: Final = 48
_POINT: Final = 46


def write_number(out: BytesWriter, value: i64) -> None:
    """It must not be negative."""
    if value >= 10:
        write_number(out, value // 10)
    _write_last_digit(out, value)


def write_three_digits(out: BytesWriter, value: i64) -> None:
    _write_last_digit(out, value // 100)
    _write_two_digits(out, value)


def write_price(out: BytesWriter, price: i64) -> None:
    """As `format_price` spells it."""
    write_number(out, price // DOLLAR)
    out.append(_POINT)
    _write_two_digits(out, price // CENT)
    if price % CENT:
        _write_two_digits(out, price)


def _write_two_digits(out: BytesWriter, value: i64) -> None:
    _write_last_digit(out, value // 10)
    _write_last_digit(out, value)


def _write_last_digit(out: BytesWriter, value: i64) -> None:
    out.append(u8(_ZERO + value % 10))
