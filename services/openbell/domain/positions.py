"""A position at average cost. Amounts are in the units of `money.py`.

    basis       what the shares held cost. It is negative for a short position
    realized    what closed shares fetched, less their part of the basis
    unrealized  the shares held at the mark, less the basis

Closing part of a position takes its share of the basis, rounded. The remainder stays in the basis,
so realized and unrealized profit always add up exactly. Neither includes fees.
"""

from typing import Final, final

from mypy_extensions import i64

from openbell.domain.money import MICROS_PER_PRICE_UNIT

_FEW_SHARES: Final = 1 << 30
_SMALL_AMOUNT: Final = 1 << 61


@final
class LedgerPosition:
    def __init__(self, size: int = 0, basis: int = 0, realized: int = 0, fees: int = 0) -> None:
        self.size = size
        self.basis = basis
        self.realized = realized
        self.fees = fees

    def fill(self, shares: i64, price: i64, fee: int) -> None:
        """`shares` is negative for a sale, `price` is in $0.0001, and `fee` is for all of them.

        One fill's value fits in 64 bits, which multiply much faster. The sums need not fit.
        """
        each = price * MICROS_PER_PRICE_UNIT
        size: i64 = self.size
        self.size = int(size + shares)
        self.fees += fee
        if size != 0 and (size > 0) != (shares > 0):
            held, traded = (size, -shares) if size > 0 else (-size, shares)
            if traded < held:
                part = _part_of(self.basis, traded, held)
                self.realized -= int(shares * each) + part
                self.basis -= part
                return
            self.realized += int(size * each) - self.basis
            self.basis = 0
            shares += size
        self.basis += int(shares * each)

    def cash_flow(self) -> int:
        """All that was received, less all that was paid, fees included."""
        return self.realized - self.basis - self.fees

    def unrealized(self, mark: int) -> int:
        return self.size * mark * MICROS_PER_PRICE_UNIT - self.basis


def _part_of(basis: int, closed: i64, held: i64) -> int:
    """To the nearest unit, and half a unit up."""
    if held >= _FEW_SHARES or not fits_64_bits(basis):
        return (2 * basis * int(closed) + int(held)) // (2 * int(held))
    small: i64 = basis
    each = small // held
    return int(each * closed + (2 * (small - each * held) * closed + held) // (2 * held))


def fits_64_bits(amount: int) -> bool:
    """With room to spare for a sum of two."""
    return -_SMALL_AMOUNT < amount < _SMALL_AMOUNT
