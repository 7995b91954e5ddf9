"""A run of the protobuf feed's updates, packed to take an eighth of the memory of their objects.

Only what the feed publishes is kept. The four kinds that trading makes are rows of numbers, and any
other stays an object.
"""

from typing import Final, final

from librt.strings import BytesWriter, read_i32_le, read_i64_le, write_i32_le, write_i64_le

from openbell.domain.events import EngineEvent, OrderAdded, OrderReduced, Traded
from openbell.domain.terms import Cross, Side
from openbell.market_data.core.public_book import TopOfBook

_ADDED: Final = 0
_REDUCED: Final = 1
_TRADED: Final = 2
_QUOTE: Final = 3
_OTHER: Final = 4

_HEAD_BYTES: Final = 4  # The symbol's index, then four bits of small terms, then four of kind.
_ROW_BYTES: Final = 60  # The head, the update's number, its time, and five more numbers.


@final
class PackedUpdates:
    def __init__(self, updates: list[tuple[str, int, EngineEvent]]) -> None:
        rows = BytesWriter()
        indexes: dict[str, int] = {}
        others: list[EngineEvent] = []
        for symbol, seq, event in updates:
            index = indexes.get(symbol)
            if index is None:
                index = len(indexes)
                indexes[symbol] = index
            head = index << 8
            if isinstance(event, OrderAdded):
                terms = (1 if event.side is Side.BUY else 0) | (2 if event.flash else 0)
                _begin_row(rows, head | terms << 4 | _ADDED, seq, event.time)
                _end_row(rows, event.ref, event.size, event.price, 0, 0)
            elif isinstance(event, OrderReduced):
                _begin_row(rows, head | _REDUCED, seq, event.time)
                _end_row(rows, event.ref, event.size, 0, 0, 0)
            elif isinstance(event, Traded):
                terms = 0 if event.cross is Cross.NONE else int(event.cross)
                buy, sell = event.buy_display_ref, event.sell_display_ref
                _begin_row(rows, head | terms << 4 | _TRADED, seq, event.time)
                _end_row(rows, event.match, event.size, event.price, buy, sell)
            elif isinstance(event, TopOfBook):
                _begin_row(rows, head | _QUOTE, seq, event.time)
                _end_row(rows, event.bid, event.bid_size, event.ask, event.ask_size, 0)
            else:
                _begin_row(rows, head | _OTHER, seq, 0)
                _end_row(rows, len(others), 0, 0, 0, 0)
                others.append(event)
        self._rows = rows.getvalue()
        self._symbols = list(indexes)
        self._others = others

    def last_rows(self) -> dict[str, int]:
        """Where each symbol's last update is."""
        last = [0] * len(self._symbols)
        for row in range(len(self._rows) // _ROW_BYTES):
            last[self._head(row) >> 8] = row
        return {symbol: last[index] for index, symbol in enumerate(self._symbols)}

    def read(
        self, start: int, end: int, symbols: frozenset[str] | None
    ) -> list[tuple[str, int, EngineEvent]]:
        """The updates of these symbols, or of all, in a range of rows."""
        found: list[tuple[str, int, EngineEvent]] = []
        if symbols is None or not symbols.isdisjoint(self._symbols):
            for row in range(start, end):
                symbol = self._symbols[self._head(row) >> 8]
                if symbols is None or symbol in symbols:
                    found.append((symbol, self._number(row, 0), self._event(row, symbol)))
        return found

    def _head(self, row: int) -> int:
        return int(read_i32_le(self._rows, row * _ROW_BYTES))

    def _number(self, row: int, place: int) -> int:
        return int(read_i64_le(self._rows, row * _ROW_BYTES + _HEAD_BYTES + 8 * place))

    def _event(self, row: int, symbol: str) -> EngineEvent:
        head = self._head(row)
        kind, terms = head & 15, head >> 4 & 15
        time, first, size = self._number(row, 1), self._number(row, 2), self._number(row, 3)
        if kind == _ADDED:
            side = Side.BUY if terms & 1 else Side.SELL
            return OrderAdded(time, symbol, first, side, self._number(row, 4), size, terms > 1)
        if kind == _REDUCED:
            return OrderReduced(time, symbol, first, size)
        if kind == _TRADED:
            price, buy, sell = self._number(row, 4), self._number(row, 5), self._number(row, 6)
            cross, no = Cross(terms), Side.NONE
            return Traded(
                time, symbol, first, size, price, no, cross, "", "", 0, buy, "", "", 0, sell
            )
        if kind == _QUOTE:
            return TopOfBook(time, first, size, self._number(row, 4), self._number(row, 5))
        return self._others[first]


def _begin_row(rows: BytesWriter, head: int, seq: int, time: int) -> None:
    write_i32_le(rows, head)
    write_i64_le(rows, seq)
    write_i64_le(rows, time)


def _end_row(rows: BytesWriter, a: int, b: int, c: int, d: int, e: int) -> None:
    write_i64_le(rows, a)
    write_i64_le(rows, b)
    write_i64_le(rows, c)
    write_i64_le(rows, d)
    write_i64_le(rows, e)
