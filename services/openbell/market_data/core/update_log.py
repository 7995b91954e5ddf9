"""The protobuf feed's latest updates, numbered, for live subscribers and for those that resume.

The five frequent kinds are rows of numbers, and any other keeps its event. They are
encoded only if someone asks. Like the ITCH streams this is a cache, which a new process fills again
as it replays the day.
"""

from typing import Final, final

from librt.strings import BytesWriter
from librt.vecs import append, vec
from mypy_extensions import i64

from openbell.domain.events import EngineEvent, ImbalanceIndicator, Traded
from openbell.domain.terms import Cross, Side
from openbell.market_data.core import feed_encoder as feed
from openbell.market_data.core.public_book import PublicBook

KEPT_UPDATES: Final = 250_000
BLOCK_UPDATES: Final = 1024  # So many are dropped at a time.

Symbols = frozenset[str] | None
"""What a subscriber wants. None is every symbol."""

_ADDED: Final = 0
_REDUCED: Final = 1
_SALE: Final = 2
_QUOTE: Final = 3
_INDICATOR: Final = 4
_NOTICE: Final = 5

# A row has a head, the update's number for its symbol, its time, and five more numbers. The head is
# the symbol's index, and then four bits each: whether an indicator is early, its side, its cross or
# a sale's, and the kind.
_WORDS: Final = 8
_SYMBOL_SHIFT: Final = 16
_EARLY_SHIFT: Final = 12
_SIDE_SHIFT: Final = 8
_CROSS_SHIFT: Final = 4
_CROSSES: Final = sorted(Cross)  # This and the next are by value.
_SIDES: Final = sorted(Side)


@final
class _UpdateBlock:
    def __init__(self, rows: i64) -> None:
        self.words = vec[i64]([0] * (rows * _WORDS))
        self.notices: list[EngineEvent] = []


@final
class UpdateLog:
    """Each `add_` method numbers an update as its book's next, at the book's time."""

    def __init__(self, kept: i64 = KEPT_UPDATES, block_rows: i64 = BLOCK_UPDATES) -> None:
        self.stream = 0
        self.seq: i64 = 0  # Of the latest update.
        self.published: i64 = 0  # Live subscribers have been sent those up to this one.
        self.written: i64 = 0  # By this process.
        self._kept = kept
        self._block_rows = block_rows
        self._began_after: i64 = 0
        self._dropped_to: i64 = 0  # The number of the update before the first block.
        self._last = _UpdateBlock(block_rows)
        self._last_rows: i64 = 0
        self._blocks = [self._last]
        self._indexes: dict[str, int] = {}
        self._symbols: list[str] = []  # This and the next are by index.
        self._last_dropped = vec[i64]()

    def begin(self, stream: int, seq: i64) -> None:
        """Begin a numbering. The updates not yet published follow `seq`, and no others count."""
        shift = seq - self.published
        self.stream, self.published, self._began_after = stream, seq, seq
        self.seq += shift
        self._dropped_to += shift
        self._last_dropped = vec[i64]([0] * len(self._symbols))

    def index_of(self, symbol: str) -> int:
        if symbol not in self._indexes:
            self._indexes[symbol] = len(self._symbols)
            self._symbols.append(symbol)
            self._last_dropped = append(self._last_dropped, 0)
        return self._indexes[symbol]

    def add_order(
        self, book: PublicBook, ref: i64, buy: bool, price: i64, size: i64, flash: bool
    ) -> None:
        self._add(book, _ADDED, ref, size, price, i64(buy), i64(flash))

    def add_reduction(self, book: PublicBook, ref: i64, size: i64) -> None:
        self._add(book, _REDUCED, ref, size, 0, 0, 0)

    def add_sale(self, book: PublicBook, trade: Traded) -> None:
        kind = _SALE if trade.cross is Cross.NONE else _SALE | int(trade.cross) << _CROSS_SHIFT
        buy, sell = trade.buy_display_ref, trade.sell_display_ref
        self._add(book, kind, trade.match, trade.size, trade.price, buy, sell)

    def add_quote(self, book: PublicBook) -> None:
        quote = book.quote
        self._add(book, _QUOTE, quote.bid, quote.bid_size, quote.ask, quote.ask_size, 0)

    def add_indicator(self, book: PublicBook, event: ImbalanceIndicator) -> None:
        kind = _INDICATOR | int(event.cross) << _CROSS_SHIFT | int(event.side) << _SIDE_SHIFT
        kind |= int(event.early) << _EARLY_SHIFT
        far, reference = event.far_price, event.reference_price
        self._add(book, kind, event.price, event.paired, event.imbalance, far, reference)

    def add_notice(self, book: PublicBook, event: EngineEvent) -> None:
        self._make_room()
        self._add(book, _NOTICE, len(self._last.notices), 0, 0, 0, 0)
        self._last.notices.append(event)

    def mark_published(self) -> None:
        """Only now may old updates go: one record can make more than are kept."""
        self.published = self.seq
        while self.seq - self._dropped_to - self._block_rows >= self._kept:
            if len(self._blocks) == 1:
                break
            words = self._blocks.pop(0).words
            for row in range(self._block_rows):
                self._dropped_to += 1
                self._last_dropped[words[row * _WORDS] >> _SYMBOL_SHIFT] = self._dropped_to

    def has_all_after(self, seq: int, symbols: Symbols) -> bool:
        """A quiet symbol has lost nothing, however many updates of the others were dropped."""
        if not int(self._began_after) <= seq <= int(self.seq):
            return False
        if seq >= self._dropped_to:
            return True
        return symbols is not None and all(
            self._last_dropped[self._indexes[symbol]] <= seq for symbol in symbols
        )

    def symbols_in(self, after: i64, last: i64) -> frozenset[str]:
        """Those that have an update in this range."""
        found: set[str] = set()
        for place in range(after - self._dropped_to, last - self._dropped_to):
            words = self._blocks[place // self._block_rows].words
            found.add(self._symbols[words[place % self._block_rows * _WORDS] >> _SYMBOL_SHIFT])
        return frozenset(found)

    def encode(self, after: i64, last: i64, most: i64, symbols: Symbols) -> tuple[bytes, int]:
        """Up to `most` of these symbols' updates in a range, and the number that it got to."""
        out = BytesWriter()
        seq = max(after, self._dropped_to)
        while seq < last and most:
            place = seq - self._dropped_to
            block, row = self._blocks[place // self._block_rows], place % self._block_rows
            while row < self._block_rows and seq < last and most:
                symbol = self._symbols[block.words[row * _WORDS] >> _SYMBOL_SHIFT]
                if symbols is None or symbol in symbols:
                    _encode_row(out, symbol, block, row * _WORDS)
                    most -= 1
                row += 1
                seq += 1
        return out.getvalue(), seq

    def oldest(self) -> int:
        """The number of the last update that is no longer kept."""
        return self._dropped_to

    def _make_room(self) -> None:
        if self._last_rows == self._block_rows:
            self._last, self._last_rows = _UpdateBlock(self._block_rows), 0
            self._blocks.append(self._last)

    def _add(self, book: PublicBook, kind: i64, a: i64, b: i64, c: i64, d: i64, e: i64) -> None:
        self._make_room()
        words, at = self._last.words, self._last_rows * _WORDS
        self._last_rows += 1
        self.seq += 1
        self.written += 1
        book.seq += 1
        words[at] = book.index << _SYMBOL_SHIFT | kind
        words[at + 1] = book.seq
        words[at + 2] = book.time
        words[at + 3] = a
        words[at + 4] = b
        words[at + 5] = c
        words[at + 6] = d
        words[at + 7] = e


def _encode_row(out: BytesWriter, symbol: str, block: _UpdateBlock, at: i64) -> None:
    words = block.words
    kind, cross = words[at] & 15, words[at] >> _CROSS_SHIFT & 15
    a, b, c, d, e = words[at + 3], words[at + 4], words[at + 5], words[at + 6], words[at + 7]
    start = feed.begin_update(out, words[at + 1], words[at + 2], symbol)
    if kind == _ADDED:
        feed.write_added(out, a, d != 0, c, b, e != 0)
    elif kind == _REDUCED:
        feed.write_reduced(out, a, b)
    elif kind == _SALE:
        feed.write_sale(out, a, b, c, cross, d, e)
    elif kind == _QUOTE:
        feed.write_quote(out, a, b, c, d)
    elif kind == _INDICATOR:
        side, early = _SIDES[words[at] >> _SIDE_SHIFT & 15], words[at] >> _EARLY_SHIFT & 1 != 0
        event = ImbalanceIndicator(0, symbol, _CROSSES[cross], a, b, c, side, d, e, early)
        feed.write_notice(out, event)
    else:
        feed.write_notice(out, block.notices[a])
    feed.end_message(out, start)
