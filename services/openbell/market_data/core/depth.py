"""The displayed shares at each price on one side of a book, and the best price that is a quote."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from openbell.domain.prices import NO_PRICE, ROUND_LOT

_MIN_BITS: Final = 3
_SCATTER: Final = 0x9E37_79B1  # Fibonacci hashing. Any price times this fits 63 bits.


@final
class SideDepth:
    """Flashed orders are no part of the quote, or of this."""

    def __init__(self, buy: bool) -> None:
        self._sign: i64 = 1 if buy else -1
        # A hash table in which each price is followed by its shares. A price that has none keeps
        # its place until the table is half full, and is made again.
        self._table = vec[i64]([NO_PRICE] * (2 << _MIN_BITS))
        self._bits: i64 = _MIN_BITS
        self._used: i64 = 0
        self._quotable: list[int] = []  # Prices that show a round lot, times the sign: best last.
        self._round_lot: i64 = ROUND_LOT

    def set_round_lot(self, size: i64) -> None:
        self._round_lot, table = size, self._table
        self._quotable = sorted(
            [table[at] * self._sign for at in range(0, len(table), 2) if table[at + 1] >= size]
        )

    def change(self, price: i64, by: i64) -> None:
        at = self._place(price)
        if self._table[at] == NO_PRICE:
            at = self._insert(price)
        before = self._table[at + 1]
        after = self._table[at + 1] = before + by
        if before < self._round_lot <= after:
            self._quotable.insert(self._rank(price), price * self._sign)
        elif after < self._round_lot <= before:
            self._quotable.pop(self._rank(price))

    def best(self) -> i64:
        """The best price that shows a round lot."""
        if not self._quotable:
            return NO_PRICE
        return i64(self._quotable[-1]) * self._sign

    def shares(self, price: i64) -> i64:
        return self._table[self._place(price) + 1]

    def _place(self, price: i64) -> i64:
        """Where the price is, or would be."""
        table = self._table
        at = 2 * ((price * _SCATTER & 0xFFFF_FFFF) >> 32 - self._bits)
        while table[at] != price and table[at] != NO_PRICE:
            at = (at + 2) & (len(table) - 1)
        return at

    def _insert(self, price: i64) -> i64:
        if 2 * self._used >= 1 << self._bits:
            self._make_room()
        at = self._place(price)
        self._table[at] = price
        self._used += 1
        return at

    def _make_room(self) -> None:
        old = self._table
        levels: i64 = 0
        for at in range(i64(0), len(old), 2):
            if old[at + 1]:
                levels += 1
        self._bits, self._used = _MIN_BITS, 0
        while 1 << self._bits < 4 * levels:
            self._bits += 1
        self._table = vec[i64]([NO_PRICE] * (2 << self._bits))
        for at in range(i64(0), len(old), 2):
            if old[at + 1]:
                place = self._insert(old[at])
                self._table[place + 1] = old[at + 1]

    def _rank(self, price: i64) -> i64:
        """How many of the quotable prices are worse. Compiled, this beats a call of `bisect`."""
        key, quotable = price * self._sign, self._quotable
        low: i64 = 0
        high: i64 = len(quotable)
        while low < high:
            middle = (low + high) >> 1
            if i64(quotable[middle]) < key:
                low = middle + 1
            else:
                high = middle
        return low
