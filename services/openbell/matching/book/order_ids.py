"""Every order id that an account has used today, and the open order, if any, that has each one.

A string and a dict entry for each id would take more memory than its order does, and a dict of
millions stops everything while it grows. So:

    pages     ids are numbered as they come, and kept 256 to a page. A full page is one string
    segments  hash tables from an id to its number. One that is full splits in two, so no step
              moves more than a few thousand entries (extendible hashing)

The hash is Python's own, which has a secret key, so a client cannot choose ids that collide. It
decides only where an entry is kept: ids are always compared in full.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Final, final

from librt.vecs import append, extend, vec
from mypy_extensions import i64, mypyc_attr

if TYPE_CHECKING:
    from openbell.matching.book.account_orders import AccountOrders
    from openbell.matching.book.order import BookOrder

UNUSED: Final = -1
"""In place of the number of an id that has none."""

PAGE_BITS: Final = 8
PAGE_IDS: Final = 1 << PAGE_BITS

# An entry is 31 bits of the hash, above the id's number plus one. An empty place holds 0. The
# hash's low bits give its place in a segment, and the others choose the segment.
_HASH_MASK: Final = (1 << 31) - 1
_NUMBER_BITS: Final = 32
_NUMBER_MASK: Final = (1 << _NUMBER_BITS) - 1
_PLACE_BITS: Final = 12
_LINE_ENTRIES: Final = 8
_FIRST_PLACES: Final = 16
_FULL_PLACES: Final = 1 << _PLACE_BITS
_MAX_SEGMENTS: Final = 1 << 31 - _PLACE_BITS


def hash_of(id: str) -> i64:
    return i64(hash(id)) & _HASH_MASK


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
@mypyc_attr(acyclic=True)
class _Segment:
    """A table with linear probing. It comes in the directory once in every `stride` places."""

    def __init__(self, places: i64, stride: i64) -> None:
        self.entries = vec[i64]([0] * places)
        self.room = places * 3 // 4
        self.stride = stride

    def place_of(self, hashed: i64, start: i64) -> i64:
        """The first from `start` on that has this hash or is empty."""
        mask = len(self.entries) - 1
        place = start & mask
        while (entry := self.entries[place]) and entry >> _NUMBER_BITS != hashed:
            place = (place + 1) & mask
        return place

    def put(self, entry: i64) -> None:
        entries = self.entries
        mask = len(entries) - 1
        place = entry >> _NUMBER_BITS & mask
        while entries[place]:
            place = (place + 1) & mask
        entries[place] = entry
        self.room -= 1


@final
class OrderIds:
    def __init__(self, account_orders: AccountOrders) -> None:
        self._account_orders = account_orders
        self.pages = vec[IdPage]()
        self._filling: dict[int, IdPage] = {}  # The latest page for each length of id.
        self._latest: IdPage | None = None
        self._directory = vec[_Segment]([_Segment(_FIRST_PLACES, 1)])
        self._count: i64 = 0
        # An id is checked and then added, so the last search is remembered.
        self._sought: str | None = None
        self._number: i64 = UNUSED
        self._hash: i64 = 0
        self._vacancy: i64 = 0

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
            segment = self._segment_for(self._hash)
            segment.entries[self._vacancy] = self._hash << _NUMBER_BITS | self._number + 1
            segment.room -= 1
            if segment.room <= 0:
                self._enlarge(segment, self._hash >> _PLACE_BITS & segment.stride - 1)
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
            for at in range(count):
                self.add(text[at * width : (at + 1) * width])

    def peek(self, hashed: i64) -> i64:
        """Reads where a search would start, and the next cache line, for `prefetch.py`."""
        entries = self._segment_for(hashed).entries
        mask = len(entries) - 1
        return entries[hashed & mask] | entries[(hashed + _LINE_ENTRIES - 1) & mask]

    def likely_number(self, hashed: i64) -> i64:
        """That of the first id with this hash, or UNUSED."""
        segment = self._segment_for(hashed)
        return (segment.entries[segment.place_of(hashed, hashed)] & _NUMBER_MASK) - 1

    def _search(self, id: str) -> i64:
        hashed = self._hash = hash_of(id)
        segment = self._segment_for(hashed)
        place = segment.place_of(hashed, hashed)
        while entry := segment.entries[place]:
            number = (entry & _NUMBER_MASK) - 1
            if self.pages[number >> PAGE_BITS].id_at(number & PAGE_IDS - 1) == id:
                return number
            place = segment.place_of(hashed, place + 1)
        self._vacancy = place
        return UNUSED

    def _segment_for(self, hashed: i64) -> _Segment:
        return self._directory[hashed >> _PLACE_BITS & len(self._directory) - 1]

    def _page_for(self, width: i64) -> IdPage:
        page = self._latest
        if page is None or page.width != width:
            page = self._latest = self._filling.get(width)
        if page is None or page.count == PAGE_IDS:
            page = IdPage(self._account_orders, len(self.pages) << PAGE_BITS, width)
            self._latest = self._filling[width] = page
            self.pages = append(self.pages, page)
        return page

    def _enlarge(self, full: _Segment, first: i64) -> None:
        """`first` is its first place in the directory. A small one grows, and others split."""
        places, stride, directory = len(full.entries), full.stride, self._directory
        if places < _FULL_PLACES or stride == _MAX_SEGMENTS:
            low = high = _Segment(2 * places, stride)
        else:
            low, high = _Segment(places, 2 * stride), _Segment(places, 2 * stride)
            if stride == len(directory):
                directory = self._directory = extend(directory[:], directory)
        for entry in full.entries:
            if entry:
                (high if entry >> _NUMBER_BITS + _PLACE_BITS & stride else low).put(entry)
        at = first
        while at < len(directory):
            directory[at] = high if at & stride else low
            at += stride
