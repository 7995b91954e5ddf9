"""Things that are due later, on the exchange's clock."""

import heapq
from collections.abc import Callable, Iterable
from typing import Final, final

from openbell.domain.times import LAST_TIME
from openbell.matching.book.order import BookOrder
from openbell.matching.book.order_book import OrderBook

NEVER: Final = LAST_TIME + 1


@final
class TimerKind:
    """Timers that are due together fire in order of rank, and then in the order that they were set.

    Ranks 10 to 39 are for one order, 40 to 69 for one symbol, and 70 up for the whole market.
    `key` is what a snapshot stores.
    """

    def __init__(self, key: str, rank: int) -> None:
        self.key = key
        self.rank = rank


@final
class Timer:
    """A timer is never withdrawn. Its handler checks that the order or `tag` is still current.

    One with no book is for the whole market. Its tag is the `generation` of the day that set it.
    """

    def __init__(
        self,
        due: int,
        kind: TimerKind,
        book: OrderBook | None = None,
        order: BookOrder | None = None,
        tag: int = 0,
    ) -> None:
        self.due = due
        self.kind = kind
        self.book = book
        self.order = order
        self.tag = tag


@final
class Timers:
    def __init__(self) -> None:
        self.next_due = NEVER
        self.heap: list[tuple[int, int, int, Timer]] = []
        self.count = 0
        self.firing: TimerKind | None = None  # Until all that it has set off is done.
        self.kinds: dict[str, TimerKind] = {}
        self._handlers: dict[TimerKind, Callable[[Timer], None]] = {}

    def register(self, kinds: Iterable[TimerKind], handler: Callable[[Timer], None]) -> None:
        for kind in kinds:
            assert kind.key not in self.kinds
            self.kinds[kind.key], self._handlers[kind] = kind, handler

    def set(self, timer: Timer) -> None:
        self.count += 1
        self.push(timer, self.count)

    def push(self, timer: Timer, number: int) -> None:
        heapq.heappush(self.heap, (timer.due, timer.kind.rank, number, timer))
        self.next_due = min(self.next_due, timer.due)

    def pop(self) -> Timer:
        timer = heapq.heappop(self.heap)[3]
        self.next_due = self.heap[0][0] if self.heap else NEVER
        return timer

    def fire(self, timer: Timer) -> None:
        self._handlers[timer.kind](timer)
