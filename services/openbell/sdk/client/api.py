"""The methods that `Exchange` and `Client` share, so that code for one runs on the other."""

from abc import ABC, abstractmethod
from datetime import datetime
from decimal import Decimal

from openbell.domain.terms import Mark
from openbell.protocols.native.values import Fields
from openbell.sdk.client import operator, queries, requests
from openbell.sdk.client.account_types import Balance, OpenOrder, Position, Positions
from openbell.sdk.client.reports import to_datetime
from openbell.sdk.client.types import Event, Order
from openbell.wire.v1.queries_pb2 import Answer, Query

MAX_IN_FLIGHT = 4096
"""With this many requests unanswered, even a call with `wait=False` waits for room."""


class TradingApi(ABC):
    """A call that returns events returns all that no earlier call has, its own among them.

    With `wait=False` it returns none, and leaves them for a later call. A request that the exchange
    rejects is answered with a `Rejected` event, not an exception.
    """

    @property
    def now(self) -> datetime:
        """The exchange clock. For an operator, once every service has caught up."""
        return to_datetime(self._now())

    def submit(self, order: Order, *, wait: bool = True) -> list[Event]:
        return self._request(requests.new_order(order), wait)

    def cancel(self, id: str, *, owner: str | None = None, wait: bool = True) -> list[Event]:
        """An operator can name the `owner` of another account's order."""
        return self._request(requests.cancel(id, owner), wait)

    def replace(
        self,
        id: str,
        *,
        size: int | None = None,
        price: str | Decimal | None = None,
        stop: str | Decimal | None = None,
        owner: str | None = None,
        wait: bool = True,
    ) -> list[Event]:
        """`size` is the new total, counting shares already traded. A peg's `price` is its cap."""
        return self._request(requests.replace(id, size, price, owner, stop), wait)

    def cancel_all(
        self,
        symbol: str | None = None,
        side: str | None = None,
        *,
        owner: str | None = None,
        wait: bool = True,
    ) -> list[Event]:
        """Cancel the account's open orders, whichever protocol they came on."""
        return self._request(requests.cancel_all(symbol, side, owner), wait)

    @abstractmethod
    def flush(self) -> list[Event]:
        """Wait until every request that was sent with `wait=False` is answered."""

    def position(
        self, symbol: str, *, account: str | None = None, firm: str | None = None
    ) -> Position:
        """The account's position over all its protocols, or with `firm` the firm's."""
        return queries.to_position(self._ask(queries.position(symbol, account, firm)))

    def positions(
        self, *, account: str | None = None, firm: str | None = None, everyone: bool = False
    ) -> Positions:
        """One for each symbol that was ever traded. `everyone` is for operators."""
        return queries.to_positions(self._ask(queries.positions(account, firm, everyone)))

    def balance(self, *, account: str | None = None, firm: str | None = None) -> Balance:
        """Cash and profit, over all symbols."""
        return queries.to_balance(self._ask(queries.positions(account, firm, False)))

    def balances(self) -> list[Balance]:
        """Every account's, with the highest profit first. For operators."""
        return queries.to_balances(self._ask(queries.positions(None, None, True)))

    def open_orders(
        self,
        symbol: str | None = None,
        *,
        account: str | None = None,
        firm: str | None = None,
        everyone: bool = False,
    ) -> list[OpenOrder]:
        """From the exchange's own state, however old, and whichever protocol they came on."""
        return queries.to_orders(self._ask(queries.orders(symbol, account, firm, everyone)))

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
        return self._request_and_settle(requests.set_index(level))

    def break_trade(self, match: int) -> list[Event]:
        """Undo one of today's trades, named by its `Trade.match`. For operators."""
        return self._request(requests.break_trade(match))

    def advance(self, seconds: float | str | Decimal) -> list[Event]:
        """Move the clock forward, firing the timers on the way. For operators."""
        span = requests.span(seconds)
        now = self._now()
        return self._move_clock(operator.check_move(now, now + span))

    def advance_to(self, time: str) -> list[Event]:
        """Move the clock to a later time: "14:00:30" or "2010-08-03 09:30". For operators."""
        now = self._now()
        return self._move_clock(operator.check_move(now, requests.moment(time, now)))

    @abstractmethod
    def _request(self, request: Fields, wait: bool = True) -> list[Event]: ...

    @abstractmethod
    def _request_and_settle(self, request: Fields) -> list[Event]:
        """Also waits until every service has reacted to it."""

    @abstractmethod
    def _ask(self, query: Query) -> list[Answer]: ...

    @abstractmethod
    def _now(self) -> int: ...

    @abstractmethod
    def _move_clock(self, until: int) -> list[Event]: ...
