"""A position at average cost. Amounts are in the units of `money.py`.

    basis       what the shares held cost. It is negative for a short position
    realized    what closed shares fetched, less their part of the basis
    unrealized  the shares held at the mark, less the basis

Closing part of a position takes its share of the basis, rounded. The remainder stays in the basis,
so realized and unrealized profit always add up exactly. Neither includes fees.
"""

from typing import final

from openbell.domain.money import MICROS_PER_PRICE_UNIT


@final
class Position:
    def __init__(self, size: int = 0, basis: int = 0, realized: int = 0, fees: int = 0) -> None:
        self.size = size
        self.basis = basis
        self.realized = realized
        self.fees = fees

    def fill(self, shares: int, price: int, fee: int) -> None:
        """`shares` is negative for a sale, `price` is in $0.0001, and `fee` is for all of them."""
        each = price * MICROS_PER_PRICE_UNIT
        self.fees += fee
        if self.size and (self.size > 0) != (shares > 0):
            held = abs(self.size)
            closed = min(abs(shares), held)
            part = (2 * self.basis * closed + held) // (2 * held)
            signed = closed if self.size > 0 else -closed
            self.realized += signed * each - part
            self.basis -= part
            self.size -= signed
            shares += signed
        self.size += shares
        self.basis += shares * each

    def cash_flow(self) -> int:
        """All that was received, less all that was paid, fees included."""
        return self.realized - self.basis - self.fees

    def unrealized(self, mark: int) -> int:
        return self.size * mark * MICROS_PER_PRICE_UNIT - self.basis
