"""One day's ITCH messages about trading states, short sale tests and circuit breakers.

Each method returns the packets to send, which are none if the feed has already said the same.
That also drops the repeats of a circuit breaker's events, which every shard reports.
"""

from typing import Final, final

from openbell.domain.events import (
    BreakerLevelsSet,
    BreakerTripped,
    ShortSaleTestChanged,
    StateChanged,
)
from openbell.domain.terms import State, StateReason
from openbell.market_data.core.public_book import PublicBook
from openbell.protocols.itch import packets as itch
from openbell.protocols.itch.packets import Stock

# The Reg SHO message's actions.
_NO_TEST: Final = b"0"
_TRIGGERED_TODAY: Final = b"1"
_CARRIED_OVER: Final = b"2"


@final
class ItchStatus:
    def __init__(self) -> None:
        self._short_sale_actions: dict[str, bytes] = {}  # The last sent for each symbol.
        # Those that an earlier day's breaker still halts, and whether their quoting has begun.
        self._awaiting_open: dict[str, bool] = {}
        self._levels: BreakerLevelsSet | None = None
        self._tripped = 0

    def carry_over(self, books: list[PublicBook]) -> None:
        """Take what the night has left, for the snapshot that begins the day."""
        for book in books:
            if book.short_sale_test is not None:
                self._short_sale_actions[book.symbol] = _CARRIED_OVER
            elif book.rules.short_sale_on:
                self._short_sale_actions[book.symbol] = _NO_TEST
            if book.status.state is State.HALTED and book.status.reason is StateReason.MARKET_WIDE:
                self._awaiting_open[book.symbol] = False

    def snapshot(self, time: int, books: list[PublicBook]) -> list[bytes]:
        packets: list[bytes] = []
        if self._levels is not None and any(book.rules.breakers_on for book in books):
            packets.append(itch.breaker_levels(time, self._levels))
        if self._tripped:
            packets.append(itch.breaker_status(time, self._tripped))
        for book in books:
            stock = book.stock
            if book.symbol not in self._awaiting_open:
                packets.append(itch.trading_action(time, stock, book.status))
            elif self._awaiting_open[book.symbol]:
                packets.append(itch.breaker_quoting(time, stock))
            else:
                packets.append(itch.breaker_halt(time, stock, 0))
            if book.auction_collar is not None:
                packets.append(itch.auction_collar(time, stock, book.auction_collar))
            if action := self._short_sale_actions.get(book.symbol):
                packets.append(itch.short_sale_test(time, stock, action))
        return packets

    def listing(self, time: int, stock: Stock, book: PublicBook) -> list[bytes]:
        """While the short sale rule is on, every symbol has a Reg SHO message."""
        if not book.rules.short_sale_on or book.symbol in self._short_sale_actions:
            return []
        return self._short_sale_action(time, stock, book.symbol, _NO_TEST)

    def state_change(self, stock: Stock, event: StateChanged) -> list[bytes]:
        """A level 1 or 2 pause takes quotes from its start, so its halt is followed at once."""
        self._awaiting_open.pop(event.symbol, None)
        action = itch.trading_action(event.time, stock, event)
        if event.state is State.PAUSED and event.level in (1, 2):
            return [itch.breaker_halt(event.time, stock, event.level), action]
        return [action]

    def awaits_an_open(self) -> bool:
        return bool(self._awaiting_open)

    def quoting(self, time: int, stock: Stock, symbol: str) -> list[bytes]:
        """The morning after a level 3 halt, quoting begins with the first indicator or cross."""
        if self._awaiting_open.get(symbol, True):
            return []
        self._awaiting_open[symbol] = True
        return [itch.breaker_quoting(time, stock)]

    def short_sale_test(self, stock: Stock, event: ShortSaleTestChanged) -> list[bytes]:
        action = _NO_TEST
        if event.active:
            action = _CARRIED_OVER if event.carried_over else _TRIGGERED_TODAY
        return self._short_sale_action(event.time, stock, event.symbol, action)

    def breaker_levels(self, event: BreakerLevelsSet) -> list[bytes]:
        packet, last = itch.breaker_levels(event.time, event), self._levels
        self._levels = event
        if last is not None and packet == itch.breaker_levels(event.time, last):
            return []
        return [packet]

    def breaker_trip(self, event: BreakerTripped) -> list[bytes]:
        if event.level <= self._tripped:
            return []
        self._tripped = event.level
        return [itch.breaker_status(event.time, event.level)]

    def _short_sale_action(
        self, time: int, stock: Stock, symbol: str, action: bytes
    ) -> list[bytes]:
        if self._short_sale_actions.get(symbol) == action:
            return []
        self._short_sale_actions[symbol] = action
        return [itch.short_sale_test(time, stock, action)]
