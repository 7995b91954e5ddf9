"""Every order id that an account has used today, and the open order, if any, that has each one.

A string for each id would take most of the memory that its order does. So ids are numbered as they
come, and kept 256 to a page. A full page is one string.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from openbell.domain.hash_index import NOT_FOUND, HashIndex

if TYPE_CHECKING:
    from openbell.matching.book.account_orders import AccountOrders
    from openbell.matching.book.order import BookOrder

UNUSED: Final = NOT_FOUND
"""In place of the number of an id that has none."""

PAGE_BITS: Final = 8
PAGE_IDS: Final = 1 << PAGE_BITS


@final
class IdPage:
    """Its ids all have one length, so each one's place in the text follows from its index."""

    def __init__(self, account_orders: AccountOrders, first: i64, width: i64) -> None:
        self.account_orders = account_orders
        self.first = first  # The number of its first id.
        self.width = width
        self.count: i64 = 0
        self.open: i64 = 0
        self._text = ""
        self._orders: list[BookOrder | None] = []  # By index. Empty while it is not needed.
        self._ids: list[str] = []  # Until it is full.

    def add(self, id: str) -> None:
        self._ids.append(id)
        self.count += 1
        if self.count == PAGE_IDS:
            self._text = "".join(self._ids)
            self._ids.clear()

    def text(self) -> str:
        return self._text + "".join(self._ids)

    def id_at(self, index: i64) -> str:
        if self.count < PAGE_IDS:
            return self._ids[index]
        start = index * self.width
        return self._text[start : start + self.width]

    def order_at(self, index: i64) -> BookOrder | None:
        return self._orders[index] if self.open else None

    def peek(self, index: i64) -> i64:
        """Reads an id and its order's address, for `prefetch.py`."""
        if self.count < PAGE_IDS or self.open == 0 or self.width == 0:
            return 0
        orders: list[Any] = self._orders  # As Any, the order is not read for its class.
        return ord(self._text[index * self.width]) + i64(orders[index] is None)

    def orders(self) -> list[BookOrder]:
        return [order for order in self._orders if order is not None]

    def hold(self, index: i64, order: BookOrder) -> None:
        if not self._orders:
            self._orders = [None] * PAGE_IDS
        self._orders[index] = order
        self.open += 1

    def release(self, index: i64) -> None:
        self._orders[index] = None
        self.open -= 1
        if self.open == 0 and self.count == PAGE_IDS:
            self._orders.clear()

    def release_all(self) -> None:
        self.open = 0
        self._orders.clear()


@final
class OrderIds:
    def __init__(self, account_orders: AccountOrders) -> None:
        self._account_orders = account_orders
        self.pages = vec[IdPage]()
        self._filling: dict[int, IdPage] = {}  # The latest page for each length of id.
        self._latest: IdPage | None = None
        self.index = HashIndex()  # From an id to its number.
        self._count: i64 = 0
        # An id is checked and then added, so the last search is remembered.
        self._sought: str | None = None
        self._number: i64 = UNUSED

    def has(self, id: str) -> bool:
        return self.number_of(id) != UNUSED

    def number_of(self, id: str) -> i64:
        if id is not self._sought:
            self._sought, self._number = id, self._search(id)
        return self._number

    def page_of(self, number: i64) -> IdPage:
        return self.pages[number >> PAGE_BITS]

    def add(self, id: str) -> i64:
        """Returns its number. It need not be new."""
        if self.number_of(id) == UNUSED:
            page = self._page_for(len(id))
            self._number = page.first + page.count
            page.add(id)
            self._count += 1
            self.index.add(self._number)
        return self._number

    def count(self) -> int:
        return self._count

    def save(self) -> list[tuple[int, int, str]]:
        """For each length of id: the length, how many there are, and their text, oldest first."""
        by_width: dict[int, list[IdPage]] = {}
        for page in self.pages:
            by_width.setdefault(page.width, []).append(page)
        return [
            (width, sum([page.count for page in pages]), "".join([page.text() for page in pages]))
            for width, pages in sorted(by_width.items())
        ]

    def load(self, saved: list[Any]) -> None:
        """Snapshots before version 6 list the ids one by one."""
        for each in saved:
            if isinstance(each, str):
                self.add(each)
                continue
            width: i64 = each[0]
            count: i64 = each[1]
            text: str = each[2]
            for first in range(0, count, PAGE_IDS):
                last = min(first + PAGE_IDS, count)
                ids = [text[at * width : (at + 1) * width] for at in range(first, last)]
                self.index.prefetch(ids)
                for id in ids:
                    self.add(id)

    def _search(self, id: str) -> i64:
        number = self.index.first_candidate(id)
        while number != UNUSED and self.page_of(number).id_at(number & PAGE_IDS - 1) != id:
            number = self.index.next_candidate()
        return number

    def _page_for(self, width: i64) -> IdPage:
        page = self._latest
        if page is None or page.width != width:
            page = self._latest = self._filling.get(width)
        if page is None or page.count == PAGE_IDS:
            page = IdPage(self._account_orders, len(self.pages) << PAGE_BITS, width)
            self._latest = self._filling[width] = page
            self.pages = append(self.pages, page)
        return page
