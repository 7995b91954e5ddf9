"""The displayed shares at each price on one side of a book, and the best price that is a quote."""

from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64, mypyc_attr

from openbell.domain.prices import NO_PRICE, ROUND_LOT

_MIN_BITS: Final = 3
_SCATTER: Final = 0x9E37_79B1  # Fibonacci hashing. Any price times this fits 63 bits.
_PRICE: Final = 0xFFFF_FFFF
_IN_HEAP: Final = 1 << 32  # Set beside a price in the table.


@final
@mypyc_attr(acyclic=True)
class SideDepth:
    """Flashed orders are no part of the quote, or of this."""

    def __init__(self, buy: bool) -> None:
        # The best price that shows a round lot, and its shares, as of the last `find_best`.
        self.best: i64 = NO_PRICE
        self.best_shares: i64 = 0
        self._best_may_differ = False
        self._sign: i64 = 1 if buy else -1
        self._round_lot: i64 = ROUND_LOT
        # A hash table in which each price is followed by its shares. A price that has none keeps
        # its place until the table is half full, and is made again.
        self._table = vec[i64]([NO_PRICE] * (2 << _MIN_BITS))
        self._bits: i64 = _MIN_BITS
        self._used: i64 = 0
        # The prices that show a round lot, times the sign, with the best on top. One that no longer
        # does is dropped only when it comes to the top.
        self._heap = vec[i64]()
        self._heap_size: i64 = 0

    def set_round_lot(self, size: i64) -> None:
        self._round_lot, self._best_may_differ = size, True
        self._rebuild()

    def change(self, price: i64, by: i64) -> bool:
        """Returns whether the best price or its shares may differ."""
        if 2 * self._used >= 1 << self._bits:
            self._rebuild()
        self._add(price, by)
        if self.best == NO_PRICE or (price - self.best) * self._sign >= 0:
            self._best_may_differ = True
        return self._best_may_differ

    def find_best(self) -> None:
        if not self._best_may_differ:
            return
        self.best, self.best_shares, self._best_may_differ = NO_PRICE, 0, False
        while self._heap_size:
            price = self._heap[0] * self._sign
            at = self._place(price)
            if self._table[at + 1] >= self._round_lot:
                self.best, self.best_shares = price, self._table[at + 1]
                return
            self._table[at] = price
            self._pop()

    def _add(self, price: i64, by: i64) -> None:
        table, at = self._table, self._place(price)
        if table[at] == NO_PRICE:
            table[at] = price
            self._used += 1
        table[at + 1] += by
        if table[at + 1] >= self._round_lot and not table[at] & _IN_HEAP:
            table[at] |= _IN_HEAP
            self._push(price * self._sign)

    def _place(self, price: i64) -> i64:
        """Where the price is in the table, or would be."""
        table = self._table
        at = 2 * ((price * _SCATTER & 0xFFFF_FFFF) >> 32 - self._bits)
        while table[at] & _PRICE != price and table[at] != NO_PRICE:
            at = (at + 2) & (len(table) - 1)
        return at

    def _rebuild(self) -> None:
        old = self._table
        levels: i64 = 0
        for at in range(i64(0), len(old), 2):
            if old[at + 1]:
                levels += 1
        self._bits, self._used, self._heap_size = _MIN_BITS, 0, 0
        while 1 << self._bits < 3 * levels:
            self._bits += 1
        self._table = vec[i64]([NO_PRICE] * (2 << self._bits))
        for at in range(i64(0), len(old), 2):
            if old[at + 1]:
                self._add(old[at] & _PRICE, old[at + 1])

    # `heapq` would need an object for each price.
    def _push(self, key: i64) -> None:
        at = self._heap_size
        self._heap_size += 1
        if at == len(self._heap):
            self._heap = append(self._heap, key)
        heap = self._heap
        while at and heap[(at - 1) >> 1] < key:
            heap[at] = heap[(at - 1) >> 1]
            at = (at - 1) >> 1
        heap[at] = key

    def _pop(self) -> None:
        self._heap_size -= 1
        heap, size = self._heap, self._heap_size
        key = heap[size]
        at: i64 = 0
        while (child := 2 * at + 1) < size:
            if child + 1 < size and heap[child + 1] > heap[child]:
                child += 1
            if heap[child] <= key:
                break
            heap[at] = heap[child]
            at = child
        heap[at] = key
