"""What `Exchange` and `Client` have in common, so that code for one runs on the other."""

from decimal import Decimal

from openbell.client import operator, requests
from openbell.client.line import Line
from openbell.client.reports import to_events
from openbell.client.types import Event, Order
from openbell.domain.times import DAY, LAST_TIME, SECOND, format_time_of_day, parse_time_of_day
from openbell.errors import InputError
from openbell.wire.public import Fields
from openbell.wire.v1.orders_pb2 import Report


class Trader:
    """Each call returns the events that no earlier call has returned, its own among them.

    A request that the exchange refuses is answered with a `Rejected` event, not an exception.
    """

    def __init__(self, line: Line) -> None:
        self._line = line
        self._unreturned: list[Report] = []

    def submit(self, order: Order) -> list[Event]:
        return self._ask(requests.new_order(order))

    def cancel(self, id: str) -> list[Event]:
        return self._ask(requests.cancel(id))

    def replace(
        self, id: str, *, size: int | None = None, price: str | Decimal | None = None
    ) -> list[Event]:
        """`size` is the new total, counting shares already traded."""
        return self._ask(requests.replace(id, size, price))

    def advance(self, seconds: float | str | Decimal) -> list[Event]:
        """Move the clock forward, firing the timers on the way. For operators."""
        try:
            span = round(Decimal(str(seconds)) * SECOND)
        except (ArithmeticError, ValueError):
            raise InputError(f"{seconds!r} is not a number of seconds") from None
        return self._move_clock(self._now(), span)

    def advance_to(self, time: str) -> list[Event]:
        """Move the clock to a later time of the same day, such as "14:00:30". For operators."""
        try:
            time_of_day = parse_time_of_day(str(time))
        except ValueError as error:
            raise InputError(str(error)) from None
        now = self._now()
        return self._move_clock(now, time_of_day - now % DAY)

    def _ask(self, request: Fields) -> list[Event]:
        return self._events(self._line.send([request]))

    def _events(self, reports: list[Report]) -> list[Event]:
        earlier, self._unreturned = self._unreturned, []
        return to_events(earlier + reports)

    def _now(self) -> int:
        now, reports = operator.settle(self._line)
        self._unreturned += reports
        return now

    def _move_clock(self, now: int, span: int) -> list[Event]:
        if span < 0:
            raise InputError(f"the clock never goes back, and it is {format_time_of_day(now)}")
        return self._events(operator.settle(self._line, min(now + span, LAST_TIME + 1))[1])
