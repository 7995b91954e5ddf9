"""Things due later. Those due together fire in the order of Alarm, and then in the order set."""

import heapq
from enum import IntEnum
from typing import Final, final

from openbell.domain.times import LAST_TIME
from openbell.matching.book.order import Order
from openbell.matching.book.order_book import OrderBook

NEVER: Final = LAST_TIME + 1


class Alarm(IntEnum):
    UNTIL = 1
    FLASH_END = 2
    ROUTE_TIMEOUT = 3
    INDICATOR = 4
    REOPEN = 5
    NETWORK_WAIT = 6
    # The day's bells, which belong to no one market.
    SYSTEM_OPEN = 7
    OPEN_INDICATOR = 8
    MARKET_OPEN = 9
    MIDPOINT_CROSS = 10
    CLOSE_INDICATOR = 11
    MARKET_CLOSE = 12
    AFTER_HOURS_CROSS = 13
    SYSTEM_CLOSE = 14


@final
class Timer:
    """Timers are never withdrawn. One whose order or `tag` is out of date does nothing."""

    def __init__(
        self,
        due: int,
        alarm: Alarm,
        book: OrderBook | None = None,
        order: Order | None = None,
        tag: int = 0,
    ) -> None:
        self.due = due
        self.alarm = alarm
        self.book = book
        self.order = order
        self.tag = tag


@final
class Timers:
    def __init__(self) -> None:
        self.next_due = NEVER
        self.heap: list[tuple[int, int, int, Timer]] = []
        self.count = 0

    def set(self, timer: Timer) -> None:
        self.count += 1
        heapq.heappush(self.heap, (timer.due, int(timer.alarm), self.count, timer))
        self.next_due = min(self.next_due, timer.due)

    def pop(self) -> Timer:
        timer = heapq.heappop(self.heap)[3]
        self.next_due = self.heap[0][0] if self.heap else NEVER
        return timer
