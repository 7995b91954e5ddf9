"""The books as the standard edition's packets: for a late client, and to begin each day."""

from typing import final

from librt.strings import BytesWriter
from mypy_extensions import i64

from openbell.market_data.core.displayed_orders import OrderRows
from openbell.market_data.core.public_book import PublicBook
from openbell.protocols.itch import packets as itch
from openbell.protocols.itch.packets import Stock


@final
class ItchSnapshot:
    """It shows the books as they are when it is made, and encodes the orders a page at a time."""

    def __init__(
        self, time: i64, head: bytes, books: list[PublicBook], refs: dict[int, int], tail: bytes
    ) -> None:
        """`refs` has those that differ on the standard edition."""
        self._time = time
        self._head = head
        # The next is last.
        self._books = [(b.stock, b.orders.rows.copy()) for b in books[::-1] if b.orders.rows.open]
        self._row: i64 = 0
        self._refs = refs.copy()
        self._tail = tail

    def is_done(self) -> bool:
        return not (self._head or self._books or self._tail)

    def next_page(self, most_orders: i64) -> bytes:
        out = BytesWriter()
        out.write(self._head)
        self._head = b""
        while most_orders and self._books:
            stock, rows = self._books[-1]
            end = min(self._row + most_orders, rows.count)
            for row in range(self._row, end):
                if not rows.is_flash(row):
                    ref = rows.ref(row)
                    if self._refs:
                        ref = self._refs.get(ref, ref)
                    write_order(out, self._time, stock, ref, rows, row)
            most_orders -= end - self._row
            self._row = end
            if end == rows.count:
                self._books.pop()
                self._row = 0
        if not self._books:
            out.write(self._tail)
            self._tail = b""
        return out.getvalue()


def write_order(
    out: BytesWriter, time: i64, stock: Stock, ref: i64, rows: OrderRows, row: i64
) -> None:
    size, price, flash = rows.size(row), rows.price(row), rows.is_flash(row)
    itch.write_add(out, time, stock, ref, rows.is_buy(row), size, price, flash, rows.firm(row))
