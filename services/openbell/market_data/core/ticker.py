"""Market-data's core: keeps each symbol's public state, and numbers the changes to it."""

from typing import final

from openbell.domain.events import Event, Imbalance, Listed, Shown, StateChanged, Traded, Unshown
from openbell.domain.follower import Follower
from openbell.domain.prices import NO_PRICE
from openbell.domain.terms import State
from openbell.market_data.core.display import Display


@final
class Quote(Event):
    def __init__(self, time: int, bid: int, bid_size: int, ask: int, ask_size: int) -> None:
        self.time = time
        self.bid = bid
        self.bid_size = bid_size
        self.ask = ask
        self.ask_size = ask_size

    def terms(self) -> tuple[int, int, int, int]:
        return self.bid, self.bid_size, self.ask, self.ask_size


@final
class Board:
    """One symbol."""

    def __init__(self, listed: Listed) -> None:
        self.symbol = listed.symbol
        self.seq = 0
        self.time = listed.time
        self.display = Display()
        self.status = StateChanged(listed.time, listed.symbol, State.TRADING)
        self.indicator: Imbalance | None = None
        self.quote = Quote(listed.time, NO_PRICE, 0, NO_PRICE, 0)
        self.prior_close = listed.prior_close
        self.last_sale = NO_PRICE


@final
class Ticker(Follower):
    def __init__(self) -> None:
        super().__init__("market-data", [Shown, Unshown, Traded, StateChanged, Imbalance, Listed])
        self.boards: dict[str, Board] = {}
        self.updates: list[tuple[str, int, Event]] = []  # The last record's: symbol, number, what.
        self.changed: set[str] = set()  # Symbols whose prices the shell has yet to publish.
        self._touched: dict[str, Board] = {}

    def apply(self, events: list[Event]) -> None:
        self.updates = []
        super().apply(events)

    def on_event(self, event: Event) -> None:
        if isinstance(event, Shown):
            self._post(event.symbol, event.time, event).display.add(event)
        elif isinstance(event, Unshown):
            self._post(event.symbol, event.time, event).display.reduce(event.ref, event.size)
        elif isinstance(event, Traded):
            self._traded(event)
        elif isinstance(event, StateChanged):
            board = self._post(event.symbol, event.time, event)
            board.status = event
            board.indicator = None
        elif isinstance(event, Imbalance):
            self._post(event.symbol, event.time, event).indicator = event
        elif isinstance(event, Listed):
            self.boards.setdefault(event.symbol, Board(event)).prior_close = event.prior_close
            self.changed.add(event.symbol)

    def on_record_end(self) -> None:
        """Quote once per record: the prices in the middle of a sweep were never there to hit."""
        for board in list(self._touched.values()):
            quote = _quote(board)
            if quote.terms() != board.quote.terms():
                board.quote = quote
                self._post(board.symbol, board.time, quote)
                self.changed.add(board.symbol)
        self._touched.clear()

    def _traded(self, trade: Traded) -> None:
        board = self._post(trade.symbol, trade.time, trade)
        board.last_sale = trade.price
        self.changed.add(trade.symbol)
        if trade.buy_shown:
            board.display.reduce(trade.buy_shown, trade.size)
        if trade.sell_shown:
            board.display.reduce(trade.sell_shown, trade.size)

    def _post(self, symbol: str, time: int, update: Event) -> Board:
        board = self._touched[symbol] = self.boards[symbol]
        board.seq += 1
        board.time = time
        self.updates.append((symbol, board.seq, update))
        return board


def _quote(board: Board) -> Quote:
    if board.status.state is not State.TRADING:
        return Quote(board.time, NO_PRICE, 0, NO_PRICE, 0)
    bid, bid_size = board.display.bids.quote()
    ask, ask_size = board.display.asks.quote()
    return Quote(board.time, bid, bid_size, ask, ask_size)
