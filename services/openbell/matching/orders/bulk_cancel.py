"""Cancelling a list of orders, oldest first: at once if they are few, and otherwise in slices."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from openbell.domain.events import CancelDetail, MassCancelled
from openbell.domain.terms import CancelReason
from openbell.matching.book.order import BookOrder
from openbell.matching.book.order_book import OrderBook
from openbell.matching.orders import ops, order_manager
from openbell.matching.schedule.long_work import Job
from openbell.matching.state import EngineState

_NONE: Final = -1
_DIGIT_BITS: Final = 11
_DIGITS: Final = 1 << _DIGIT_BITS


@final
class BulkCancel:
    """Why the orders end. `answer` is given last, with their count."""

    def __init__(
        self,
        state: EngineState,
        reason: CancelReason,
        detail: CancelDetail | None = None,
        answer: MassCancelled | None = None,
    ) -> None:
        self._state = state
        self._reason = reason
        self._detail = detail
        self._answer = answer

    def begin(self, orders: list[BookOrder]) -> None:
        """It takes the list over."""
        work = self._state.work
        if len(orders) > work.slice_size():
            work.add(_CancelJob(self._state, self, orders))
            return
        for order in sorted(orders, key=lambda each: each.ref):
            self.cancel(order)
        self.end()

    def cancel(self, order: BookOrder) -> None:
        """One whose shares are at another market is cancelled when they are back, and is not
        counted.
        """
        state = self._state
        if order.route:
            order_manager.end(state, order, self._reason)
            return
        ops.cancel(state, state.books.of(order), order, self._reason, self._detail)
        if self._answer is not None:
            self._answer.count += 1

    def end(self) -> None:
        if self._answer is not None:
            self._state.events.append(self._answer)


@final
class _CancelJob(Job):
    """An order is known here by its place in `_orders`."""

    def __init__(self, state: EngineState, bulk: BulkCancel, orders: list[BookOrder]) -> None:
        self._state = state
        self._bulk = bulk
        # Each is dropped once it is cancelled, since freeing them all together would stall.
        self._orders: list[BookOrder | None] = orders  # type: ignore[assignment]
        books = state.books.by_locate
        refs, earlier = vec[i64]([0] * len(orders)), vec[i64]([0] * len(orders))
        left, last = vec[i64]([0] * len(books)), vec[i64]([_NONE] * len(books))
        for place in range(i64(len(orders))):
            order = orders[place]
            locate = i64(order.locate)
            refs[place], earlier[place] = order.ref, last[locate]
            last[locate] = place
            left[locate] += 1
        self._refs = refs
        self._left = left  # By locate.
        # Each book's orders as a linked list: its last by locate, and the one before each.
        self._last, self._earlier = last, earlier
        self._oldest_first = vec[i64]()  # Sorted in the first slice, to spread the work.
        self._next: i64 = 0
        for book in books:
            if left[book.locate]:
                state.work.hold(book, self)

    def advance(self, steps: int) -> bool:
        if self._next == 0:
            self._oldest_first = _sorted_places(self._refs)
        while steps and self._next < len(self._oldest_first):
            steps -= self._cancel(self._oldest_first[self._next])
            self._next += 1
        if self._next < len(self._oldest_first):
            return False
        self._bulk.end()
        return True

    def finish_book(self, book: OrderBook, steps: int) -> int:
        left = self._left[book.locate]
        if left > steps:
            return 0
        places: list[tuple[int, int]] = []
        place = self._last[book.locate]
        while place != _NONE:
            if self._orders[place] is not None:
                places.append((self._refs[place], place))
            place = self._earlier[place]
        for _, each in sorted(places):
            self._cancel(each)
        return left

    def abandon(self) -> None:
        for book in self._state.books.by_locate:
            if self._state.work.held.get(book.locate) is self:
                self._state.work.free(book)

    def _cancel(self, place: i64) -> bool:
        """Returns False if it has been cancelled already."""
        order = self._orders[place]
        if order is None:
            return False
        self._orders[place] = None
        book = self._state.books.of(order)
        self._bulk.cancel(order)
        self._left[book.locate] -= 1
        if not self._left[book.locate]:
            self._state.work.free(book)
        return True


def _sorted_places(refs: vec[i64]) -> vec[i64]:
    """The places in order of ref. A radix sort, as `sorted` would be ten times as long a stall."""
    count, lowest, highest = len(refs), refs[0], refs[0]
    places, spare = vec[i64]([0] * count), vec[i64]([0] * count)
    for place in range(i64(count)):
        places[place] = place
        lowest, highest = min(lowest, refs[place]), max(highest, refs[place])
    shift: i64 = 0
    while (highest - lowest) >> shift:
        starts = vec[i64]([0] * (_DIGITS + 1))
        for ref in refs:
            starts[((ref - lowest) >> shift & (_DIGITS - 1)) + 1] += 1
        for digit in range(i64(_DIGITS)):
            starts[digit + 1] += starts[digit]
        for place in places:
            digit = (refs[place] - lowest) >> shift & (_DIGITS - 1)
            spare[starts[digit]] = place
            starts[digit] += 1
        places, spare = spare, places
        shift += _DIGIT_BITS
    return places
