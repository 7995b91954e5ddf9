"""What `Exchange` and `Client` have in common, so that code for one runs on the other."""

from datetime import datetime
from decimal import Decimal

from openbell.domain.terms import Mark
from openbell.domain.times import SECOND
from openbell.errors import InputError
from openbell.protocols.native.values import Fields
from openbell.sdk.client import operator, requests
from openbell.sdk.client.reports import to_datetime, to_events
from openbell.sdk.client.transport import Transport
from openbell.sdk.client.types import Event, Order, Rejected
from openbell.wire.v1.orders_pb2 import Report


class BaseClient:
    """Each call returns the events that no earlier call has returned, its own among them.

    A request that the exchange rejects is answered with a `Rejected` event, not an exception.
    """

    def __init__(self, transport: Transport) -> None:
        self._transport = transport
        self._unreturned: list[Report] = []  # Reports that arrived while waiting for the clock.

    @property
    def now(self) -> datetime:
        """The exchange clock, once every service has caught up. For operators."""
        return to_datetime(self._now())

    def submit(self, order: Order) -> list[Event]:
        if not isinstance(order, Order):
            raise InputError(f"submit takes an Order, not {order!r}")
        return self._request(requests.new_order(order))

    def cancel(self, id: str, *, owner: str | None = None) -> list[Event]:
        """An operator can name the `owner` of another account's order."""
        return self._request(requests.cancel(id, owner))

    def replace(
        self,
        id: str,
        *,
        size: int | None = None,
        price: str | Decimal | None = None,
        stop: str | Decimal | None = None,
        owner: str | None = None,
    ) -> list[Event]:
        """`size` is the new total, counting shares already traded. A peg's `price` is its cap."""
        return self._request(requests.replace(id, size, price, owner, stop))

    def away_quote(
        self,
        symbol: str,
        venue: str,
        *,
        bid: str | Decimal | None = None,
        bid_size: int = 100,
        ask: str | Decimal | None = None,
        ask_size: int = 100,
    ) -> list[Event]:
        """Set another market's whole quote. A side left out is withdrawn. For operators."""
        return self._request(requests.away_quote(symbol, venue, bid, bid_size, ask, ask_size))

    def away_print(
        self, symbol: str, venue: str, price: str | Decimal, size: int = 100
    ) -> list[Event]:
        """Report a trade on another market. For operators."""
        return self._request(requests.away_print(symbol, venue, price, size))

    def kill_switch(self, firm: str, *, on: bool = True) -> list[Event]:
        """Cancel a firm's orders, and refuse new ones until it is off again. For operators."""
        return self._request(requests.kill_switch(firm, on))

    def halt(self, symbol: str) -> list[Event]:
        """Start a regulatory halt. For operators."""
        return self._request(requests.halt(symbol))

    def resume(self, symbol: str) -> list[Event]:
        """Start a halted symbol's Display Only Period, which a Halt Cross ends. For operators."""
        return self._request(requests.resume(symbol))

    def set_prior_close(self, symbol: str, price: str | Decimal) -> list[Event]:
        """Change the prior close, as after a split. For operators."""
        return self._request(requests.set_mark(symbol, Mark.PRIOR_CLOSE, price))

    def set_official_close(self, symbol: str, price: str | Decimal) -> list[Event]:
        """Supply today's close, as for a symbol listed elsewhere. For operators."""
        return self._request(requests.set_mark(symbol, Mark.OFFICIAL_CLOSE, price))

    def set_index(self, level: str | Decimal | int) -> list[Event]:
        """Give the level of the index that the circuit breakers watch. For operators.

        It returns once a breaker that this trips has stopped every symbol.
        """
        events = self._request(requests.set_index(level))
        if not any(isinstance(each, Rejected) and each.action == "admin" for each in events):
            self._now()
        return events + self._take_events([])

    def break_trade(self, match: int) -> list[Event]:
        """Undo one of today's trades, named by its `Trade.match`. For operators."""
        return self._request(requests.break_trade(match))

    def advance(self, seconds: float | str | Decimal) -> list[Event]:
        """Move the clock forward, firing the timers on the way. For operators."""
        try:
            span = round(Decimal(str(seconds)) * SECOND)
        except (ArithmeticError, ValueError):
            raise InputError(f"{seconds!r} is not a number of seconds") from None
        return self._move_clock(self._now(), span)

    def advance_to(self, time: str) -> list[Event]:
        """Move the clock to a later time: "14:00:30" or "2010-08-03 09:30". For operators."""
        now = self._now()
        return self._move_clock(now, requests.moment(time, now) - now)

    def _request(self, request: Fields) -> list[Event]:
        return self._take_events(self._transport.send([request]))

    def _take_events(self, reports: list[Report]) -> list[Event]:
        earlier, self._unreturned = self._unreturned, []
        return to_events(earlier + reports)

    def _now(self) -> int:
        return operator.settle(self._transport, self._unreturned)

    def _move_clock(self, now: int, span: int) -> list[Event]:
        operator.check_move(now, now + span)
        operator.settle(self._transport, self._unreturned, until=now + span)
        return self._take_events([])
