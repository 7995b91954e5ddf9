"""One symbol's displayed orders, as rows of numbers, oldest first.

A new order is appended, and one that has gone keeps its row, with no shares. When the rows run out,
those with shares are copied to a table with room for as many again. So the rows are always in queue
order, and a snapshot is one such copy.
"""

from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i32, i64, mypyc_attr

# A row's words. The last holds the price, and below it the shares and then these flags.
_REF: Final = 0
_TIME: Final = 1
_TERMS: Final = 2
_WORDS: Final = 3
_BUY: Final = 1
_FLASH: Final = 2
_ATTRIBUTED: Final = 4
_SIZE_SHIFT: Final = 3
_PRICE_SHIFT: Final = 32
_SIZE_MASK: Final = (1 << _PRICE_SHIFT - _SIZE_SHIFT) - 1

ROW_BYTES: Final = 8 * _WORDS
_MIN_BITS: Final = 4
NO_ROW: Final = -1


@final
@mypyc_attr(acyclic=True)
class OrderRows:
    def __init__(self, capacity: i64) -> None:
        self.count: i64 = 0
        self.open: i64 = 0  # The rows that have shares.
        self._words = vec[i64](capacity=capacity * _WORDS)
        self._firms: dict[int, str] = {}  # Of the attributed orders, by ref.

    def ref(self, row: i64) -> i64:
        return self._words[row * _WORDS + _REF]

    def time(self, row: i64) -> i64:
        return self._words[row * _WORDS + _TIME]

    def price(self, row: i64) -> i64:
        return self._terms(row) >> _PRICE_SHIFT

    def size(self, row: i64) -> i64:
        return self._terms(row) >> _SIZE_SHIFT & _SIZE_MASK

    def is_buy(self, row: i64) -> bool:
        return self._terms(row) & _BUY != 0

    def is_flash(self, row: i64) -> bool:
        return self._terms(row) & _FLASH != 0

    def firm(self, row: i64) -> str:
        return self._firms[self.ref(row)] if self._terms(row) & _ATTRIBUTED else ""

    def add(
        self, time: i64, ref: i64, buy: bool, price: i64, size: i64, flash: bool, firm: str
    ) -> None:
        terms = price << _PRICE_SHIFT | size << _SIZE_SHIFT
        if buy:
            terms |= _BUY
        if flash:
            terms |= _FLASH
        if firm:
            terms |= _ATTRIBUTED
            self._firms[ref] = firm
        self._append(ref, time, terms)

    def reduce(self, row: i64, size: i64) -> None:
        terms = self._terms(row) - (size << _SIZE_SHIFT)
        self._words[row * _WORDS + _TERMS] = terms
        if not self.size(row):
            self.open -= 1
            if terms & _ATTRIBUTED:
                del self._firms[self.ref(row)]

    def end_flash(self, row: i64) -> None:
        self._words[row * _WORDS + _TERMS] = self._terms(row) & ~_FLASH

    def copy(self, capacity: i64 = 0) -> "OrderRows":
        """Only the rows that have shares."""
        rows = OrderRows(capacity or self.open)
        rows._firms = self._firms.copy()
        for row in range(self.count):
            if self.size(row):
                rows._append(self.ref(row), self.time(row), self._terms(row))
        return rows

    def _terms(self, row: i64) -> i64:
        return self._words[row * _WORDS + _TERMS]

    def _append(self, ref: i64, time: i64, terms: i64) -> None:
        self._words = append(append(append(self._words, ref), time), terms)
        self.count += 1
        self.open += 1


@final
@mypyc_attr(acyclic=True)
class DisplayedOrders:
    """The rows, and a hash table that finds one by its ref. Any `add` may move all the rows."""

    def __init__(self) -> None:
        self.rows = OrderRows(0)
        self._bits: i64 = 0
        self._latest = vec[i32]()  # By bucket, its latest row.
        self._earlier = vec[i32]()  # By row, the one before it in its bucket.

    def add(
        self, time: i64, ref: i64, buy: bool, price: i64, size: i64, flash: bool, firm: str
    ) -> i64:
        """Returns its row."""
        if self.rows.count == len(self._latest):
            self._make_room()
        row = self.rows.count
        self.rows.add(time, ref, buy, price, size, flash, firm)
        self._index(ref, row)
        return row

    def find(self, ref: i64) -> i64:
        rows, row = self.rows, i64(self._latest[self._bucket(ref)])
        while row != NO_ROW and rows.ref(row) != ref:
            row = i64(self._earlier[row])
        if row == NO_ROW or not rows.size(row):
            raise KeyError(ref)
        return row

    def _bucket(self, ref: i64) -> i64:
        """Refs count up, so orders of about the same age share a part of the memory."""
        return (ref + (ref >> self._bits)) & (len(self._latest) - 1)

    def _index(self, ref: i64, row: i64) -> None:
        bucket = self._bucket(ref)
        self._earlier = append(self._earlier, self._latest[bucket])
        self._latest[bucket] = i32(row)

    def _make_room(self) -> None:
        bits: i64 = _MIN_BITS
        while 1 << bits < 2 * self.rows.open:
            bits += 1
        capacity = 1 << bits
        self.rows = rows = self.rows.copy(capacity)
        self._bits = bits
        self._latest = vec[i32]([NO_ROW] * capacity)
        self._earlier = vec[i32](capacity=capacity)
        for row in range(rows.count):
            self._index(rows.ref(row), row)
