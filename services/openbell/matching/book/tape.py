"""The day's latest prints on any market, kept so that a trade can be broken.

A row is four numbers and four names. A trade's row also has two sides, the buyer's and then the
seller's, with what the ledger needs to undo them: the position's number, the fee for each share,
and the position's basis before the fill.

Rows are packed in blocks. When the oldest block is dropped, each symbol's last prices in it are
remembered.
"""

from collections.abc import Callable, Iterator
from struct import pack_into
from typing import Any, Final, final

from librt.strings import BytesWriter, read_i32_le, read_i64_le, write_i32_le, write_i64_le
from mypy_extensions import i32, i64, mypyc_attr

from openbell.domain.events import Traded
from openbell.domain.positions import fits_64_bits
from openbell.domain.prices import NO_PRICE
from openbell.domain.terms import Cross, ShortSale
from openbell.matching.book.order_book import OrderBook

BLOCK_ROWS: Final = 1024

# A row's kind.
OWN: Final = 0
AWAY: Final = 1  # A routed fill, or a print that we had no part in.
STOP: Final = 2  # No print: the symbol paused or halted here.

_NAMES: Final = 4  # In a row.
_ROW_BYTES: Final = 32
_TIME: Final = 8  # Where each number is in a row, after the match number.
_AMOUNTS: Final = 16
_ABOUT: Final = 24
_SIDE_BYTES: Final = 16
_FEE: Final = 4  # Where each is in a side, after the position's number.
_BASIS: Final = 8
_SEPARATOR: Final = "\x01"  # No protocol lets an account or an id hold it.
_PRICE_BITS: Final = 31


@final
class Print:
    def __init__(self, match: int, time: int, amounts: int, about: int) -> None:
        self.match = match  # 0 unless one of our orders traded.
        self.time = time
        self.size = amounts >> _PRICE_BITS
        self.price = amounts & (1 << _PRICE_BITS) - 1
        self.locate = about >> 32
        self.round_lot = about >> 9 & 0x7FFFFF
        self.was_guarded = about >> 8 & 1 == 1
        self.kind = about >> 6 & 3
        self.in_regular_hours = about >> 5 & 1 == 1
        self._marks = about & 31

    def cross(self) -> Cross:
        return Cross(self._marks >> 2)

    def short_sale(self) -> ShortSale:
        return ShortSale(self._marks & 3)


@final
@mypyc_attr(acyclic=True)
class TapeFill:
    """One side of a trade. `shares` is negative for the seller's."""

    def __init__(self, match: int, shares: int, price: int, fee: int, basis_before: int) -> None:
        self.match = match
        self.shares = shares
        self.price = price
        self.fee = fee
        self.basis_before = basis_before
        self.block = self.offset = 0  # Where its side is.


@final
class _Block:
    def __init__(self, numbers: bytes, names: bytes, sides: bytes) -> None:
        self.numbers = numbers
        self.names = names
        self.sides = sides

    def first_match(self) -> int:
        """0 if none of our orders traded in it."""
        for at in range(0, len(self.numbers), _ROW_BYTES):
            if match := read_i64_le(self.numbers, at):
                return match
        return 0

    def trades(self) -> list[int]:
        """Where each row with a match number begins."""
        rows = range(0, len(self.numbers), _ROW_BYTES)
        return [at for at in rows if read_i64_le(self.numbers, at)]

    def read_names(self) -> list[str]:
        return self.names.decode().split(_SEPARATOR) if self.numbers else []


@final
class Tape:
    def __init__(self, rows: int) -> None:
        self._rows = rows
        self.clear()

    def clear(self) -> None:
        self.broken: set[int] = set()  # By match number.
        self._blocks: list[_Block] = []
        self._numbers = BytesWriter()
        self._names: list[str] = []
        self._sides = BytesWriter()
        self._large_bases: dict[int, int] = {}  # Those too large for a side, by `_side_key`.
        self._earlier: dict[int, list[int]] = {}  # By locate: `last_prices` before the first row.

    def keep(self, rows: int, books: list[OrderBook]) -> None:
        """Keep at least this many rows from now on, or with 0 none at all."""
        if rows == 0:
            self.clear()
        elif self._rows == 0:
            for book in books:
                prices = [book.last_sale, book.last_regular_sale, book.last_execution]
                self._earlier[book.locate] = prices
        self._rows = rows

    def add_side(self, match: int, position: i32, fee_per_share: i32, basis_before: int) -> None:
        """Call it twice before `add_trade`. `position` is 0 for a side that is in no position."""
        if self._rows:
            sides = self._sides
            if not fits_64_bits(basis_before):
                self._large_bases[_side_key(match, len(sides))] = basis_before
                basis_before = 0
            write_i32_le(sides, position)
            write_i32_le(sides, fee_per_share)
            write_i64_le(sides, basis_before)

    def add_trade(self, trade: Traded, book: OrderBook, kind: i64, regular_hours: bool) -> None:
        if self._rows:
            names = self._names
            names.append(trade.buy_account)
            names.append(trade.buy_id)
            names.append(trade.sell_account)
            names.append(trade.sell_id)
            about = _about(book, kind, regular_hours)
            if trade.cross is not Cross.NONE or trade.short_sale is not ShortSale.NONE:
                about |= int(trade.cross) << 2 | int(trade.short_sale)
            size: i64 = trade.size
            self._add(trade.match, trade.time, size << _PRICE_BITS | trade.price, about)

    def add_away_print(self, time: int, book: OrderBook, price: int, regular_hours: bool) -> None:
        self._add_nameless(time, price, _about(book, AWAY, regular_hours))

    def add_stop(self, time: int, book: OrderBook) -> None:
        self._add_nameless(time, NO_PRICE, _about(book, STOP, False))

    def first_match(self) -> int:
        """The oldest trade that it holds, or 0. It holds all the later ones too."""
        return next(filter(None, [block.first_match() for block in self._oldest_first()]), 0)

    def find(self, match: int) -> tuple[Print, list[str]] | None:
        """The trade, even if it is broken, with each side's account and id."""
        blocks = self._oldest_first()
        block = blocks[_holder(blocks, match)]
        for at in block.trades():
            if read_i64_le(block.numbers, at) == match:
                return _row(block.numbers, at), _names_of(block.read_names(), at)
        return None

    def positions_in(self, match: int) -> list[int]:
        """The numbers of the positions that a trade on the tape changed, the buyer's first."""
        blocks = self._oldest_first()
        block = blocks[_holder(blocks, match)]
        place = [read_i64_le(block.numbers, at) for at in block.trades()].index(match)
        found = [int(read_i32_le(block.sides, (2 * place + n) * _SIDE_BYTES)) for n in range(2)]
        return [number for number in dict.fromkeys(found) if number]

    def fills_from(self, match: int, position: i32) -> list[TapeFill]:
        """A position's fills in a trade, and in the later trades that stand. Oldest first."""
        blocks, fills = self._oldest_first(), []
        for place in range(_holder(blocks, match), len(blocks)):
            block = blocks[place]
            numbers, sides = block.numbers, block.sides
            offset: i64 = 0
            for at in range(0, len(numbers), _ROW_BYTES):
                each = int(read_i64_le(numbers, at))
                for _ in range(2 if each else 0):
                    if read_i32_le(sides, offset) == position and (
                        each == match or (each > match and each not in self.broken)
                    ):
                        fill = self._fill(_row(numbers, at), sides, offset)
                        fill.block, fill.offset = place, offset
                        fills.append(fill)
                    offset += _SIDE_BYTES
        return fills

    def rewrite_bases(self, fills: list[TapeFill]) -> None:
        """Store the `basis_before` of these fills, which `fills_from` has just given."""
        blocks = self._oldest_first()
        changed = {place: bytearray(blocks[place].sides) for place in {f.block for f in fills}}
        for fill in fills:
            key, basis = _side_key(fill.match, fill.offset), fill.basis_before
            if fits_64_bits(basis):
                self._large_bases.pop(key, None)
            else:
                self._large_bases[key], basis = basis, 0
            pack_into("<q", changed[fill.block], fill.offset + _BASIS, basis)
        for place, sides in changed.items():
            blocks[place].sides = bytes(sides)
        self._sides = _writer(blocks[-1].sides)

    def rewrite_sides(self, add_sides: Callable[[Print, list[str]], None]) -> None:
        """Calls `add_sides` for each trade, oldest first, which must call `add_side` twice."""
        for block in self._oldest_first():
            self._sides, names = BytesWriter(), block.read_names()
            for at in block.trades():
                add_sides(_row(block.numbers, at), _names_of(names, at))
            block.sides = self._sides.getvalue()

    def latest(self, book: OrderBook, since: int = 0) -> Iterator[Print]:
        """One symbol's rows, newest first, without its broken trades."""
        for block in reversed(self._oldest_first()):
            numbers = block.numbers
            for at in range(len(numbers) - _ROW_BYTES, -1, -_ROW_BYTES):
                if read_i64_le(numbers, at + _TIME) < since:
                    return
                if _locate(numbers, at) == book.locate:
                    row = _row(numbers, at)
                    if row.match not in self.broken:
                        yield row

    def last_prices(self, book: OrderBook) -> list[int]:
        """The last sale on any market, the last in regular hours, and the last on this exchange."""
        found = [NO_PRICE] * 3
        for row in self.latest(book):
            found = _either(found, _prices(row))
            if all(found):
                break
        return _either(found, self._earlier.get(book.locate, found))

    def save(self) -> tuple[Any, bytes]:
        """The bytes hold each block's numbers and names, newest first, and then each's sides."""
        blocks = self._oldest_first()[::-1]
        parts = [part for block in blocks for part in (block.numbers, block.names)]
        about = {
            "lengths": [len(part) for part in parts],
            "broken": sorted(self.broken),
            "earlier": sorted([[locate, *prices] for locate, prices in self._earlier.items()]),
            "large_bases": sorted(self._large_bases.items()),
        }
        return about, b"".join(parts + [block.sides for block in blocks])

    def load(self, about: Any, data: bytes) -> None:
        self.broken = set(about["broken"])
        self._earlier = {each[0]: each[1:] for each in about["earlier"]}
        self._large_bases = {each[0]: each[1] for each in about.get("large_bases", [])}
        parts, start = [], 0
        for length in about["lengths"]:
            parts.append(data[start : start + length])
            start += length
        blocks = [_Block(parts[at], parts[at + 1], b"") for at in range(0, len(parts), 2)]
        for block in blocks:
            size = 2 * _SIDE_BYTES * len(block.trades())
            # Before version 5 a snapshot had no sides, and its trades were in no position.
            block.sides = data[start : start + size] if "large_bases" in about else bytes(size)
            start += size
        self._numbers, self._sides = _writer(blocks[0].numbers), _writer(blocks[0].sides)
        self._names, self._blocks = blocks[0].read_names(), blocks[:0:-1]

    def _fill(self, trade: Print, sides: bytes, offset: int) -> TapeFill:
        key = _side_key(trade.match, offset)
        basis = int(read_i64_le(sides, offset + _BASIS)) or self._large_bases.get(key, 0)
        fee = trade.size * int(read_i32_le(sides, offset + _FEE))
        return TapeFill(
            trade.match, -trade.size if key % 2 else trade.size, trade.price, fee, basis
        )

    def _add_nameless(self, time: int, price: int, about: i64) -> None:
        if self._rows:
            self._names += [""] * _NAMES
            self._add(0, time, price, about)

    def _add(self, match: i64, time: i64, amounts: i64, about: i64) -> None:
        numbers = self._numbers
        write_i64_le(numbers, match)
        write_i64_le(numbers, time)
        write_i64_le(numbers, amounts)
        write_i64_le(numbers, about)
        if len(numbers) == BLOCK_ROWS * _ROW_BYTES:
            self._close_block()

    def _close_block(self) -> None:
        self._blocks.append(self._open_block())
        self._numbers.truncate(0)
        self._sides.truncate(0)
        self._names = []
        while (len(self._blocks) - 1) * BLOCK_ROWS >= self._rows:
            self._drop(self._blocks.pop(0))

    def _drop(self, block: _Block) -> None:
        numbers, last = block.numbers, dict[int, list[int]]()
        for at in range(len(numbers) - _ROW_BYTES, -1, -_ROW_BYTES):
            match, locate = int(read_i64_le(numbers, at)), _locate(numbers, at)
            found = last.get(locate)
            if self._large_bases:
                self._large_bases.pop(_side_key(match, 0), None)
                self._large_bases.pop(_side_key(match, _SIDE_BYTES), None)
            if self.broken and match in self.broken:
                self.broken.remove(match)
            elif found is None or not (found[1] and found[2]):
                last[locate] = _either(found or [NO_PRICE] * 3, _prices(_row(numbers, at)))
        for locate, prices in last.items():
            self._earlier[locate] = _either(prices, self._earlier.get(locate, prices))

    def _open_block(self) -> _Block:
        names = _SEPARATOR.join(self._names).encode()
        return _Block(self._numbers.getvalue(), names, self._sides.getvalue())

    def _oldest_first(self) -> list[_Block]:
        """The last is a copy of the block that is being filled."""
        return [*self._blocks, self._open_block()]


def _writer(content: bytes) -> BytesWriter:
    writer = BytesWriter()
    writer.write(content)
    return writer


def _holder(blocks: list[_Block], match: int) -> int:
    """The place of the only block that could hold this trade."""
    for place in range(len(blocks) - 1, 0, -1):
        if 0 < blocks[place].first_match() <= match:
            return place
    return 0


def _side_key(match: int, offset: int) -> int:
    """Even for a buyer's side, and odd for a seller's."""
    return 2 * match + offset // _SIDE_BYTES % 2


def _about(book: OrderBook, kind: i64, regular_hours: bool) -> i64:
    locate: i64 = book.locate
    round_lot: i64 = book.round_lot
    flags = kind << 6 | (256 if book.listing.guard else 0) | (32 if regular_hours else 0)
    return locate << 32 | round_lot << 9 | flags


def _locate(numbers: bytes, at: int) -> int:
    return int(read_i64_le(numbers, at + _ABOUT) >> 32)


def _row(numbers: bytes, at: int) -> Print:
    match, time = read_i64_le(numbers, at), read_i64_le(numbers, at + _TIME)
    return Print(
        match, time, read_i64_le(numbers, at + _AMOUNTS), read_i64_le(numbers, at + _ABOUT)
    )


def _names_of(names: list[str], at: int) -> list[str]:
    first = at // _ROW_BYTES * _NAMES
    return names[first : first + _NAMES]


def _prices(row: Print) -> list[int]:
    regular = row.price if row.in_regular_hours else NO_PRICE
    return [row.price, regular, row.price if row.kind == OWN else NO_PRICE]


def _either(later: list[int], earlier: list[int]) -> list[int]:
    return [later[at] or earlier[at] for at in range(3)]
