"""Reads a TotalView-ITCH 5.0 file: each message after its two-byte length."""

from collections.abc import Collection, Container, Iterator
from dataclasses import dataclass
from typing import Any

from openbell.domain.terms import Side
from openbell.errors import InputError
from openbell.protocols.itch.messages import LAYOUTS
from openbell.tools.replay import recording
from openbell.tools.replay.messages import SKIPPED, RecordedKind, RecordedMessage
from openbell.tools.replay.recording import Recording
from openbell.tools.replay.statistics import ReplayStatistics

MAX_SYMBOLS = 0xFFFF  # As many as there are locates.
MAX_UNREAD_BYTES = 1 << 20  # In a row, of messages that are empty or of unknown types.

_OTHER_SYMBOLS = "about other symbols"
_SKIPPED_TYPES = {
    ord(code): why
    for codes, why in [
        ("P", SKIPPED[RecordedKind.EXECUTE_HIDDEN]),
        ("Q", SKIPPED[RecordedKind.CROSS]),
        ("B", "broken trades"),
        ("Hh", SKIPPED[RecordedKind.HALT]),
        ("IJO", "auction indicators"),
        ("R", "stock directory entries"),
        ("SYLVWKN", "system events and other notices"),
    ]
    for code in codes
}
_SIZES = {code: layout.struct.size for code, layout in LAYOUTS.items()}
_HEADER_FIELDS = 5
_STOCK_FIELD = {
    code: _HEADER_FIELDS + layout.names.index("stock")
    for code, layout in LAYOUTS.items()
    if "stock" in layout.names
}
_SIDES = {b"B": Side.BUY, b"S": Side.SELL}


def split(file: Recording, statistics: ReplayStatistics) -> Iterator[tuple[int, bytes]]:
    """Yields each whole message, after the offset in the file of its two-byte length."""
    unpacked = " once unpacked" if file.is_gzipped() else ""
    data, offset, cut = b"", 0, False
    unread = 0
    has_lengths: bool | None = None  # The RITCH package writes a 0 for every length.

    def error_at(at: int, problem: str) -> InputError:
        return InputError(f"{file.path}, byte {offset + at:,}{unpacked}: {problem}")

    try:
        for block in file.blocks(recording.BLOCK_BYTES):
            data, at = data + block, 0
            while at + 3 <= len(data):
                length, code = data[at] << 8 | data[at + 1], data[at + 2]
                size = _SIZES.get(code)
                if has_lengths is None and size:
                    has_lengths = length > 0
                if size and length != size:
                    if length or has_lengths:
                        sizes = f"{size} bytes, not {length:,}"
                        raise error_at(at, f"an ITCH 5.0 {chr(code)} message has {sizes}")
                    length = size
                elif not size and not length and code and has_lengths is False:
                    raise error_at(at, f"a message of unknown type {chr(code)!a} has no length")
                end = at + 2 + length
                if end > len(data):
                    break
                unread = 0 if size else unread + 2 + length
                if unread > MAX_UNREAD_BYTES:
                    what = "are no ITCH 5.0 message" if length else "are zeros"
                    raise error_at(at, f"the {MAX_UNREAD_BYTES:,} bytes up to here {what}")
                yield offset + at, data[at + 2 : end]
                at = end
            data, offset = data[at:], offset + at
    except EOFError:
        cut = True
    if data == b"\0\0":  # An empty message, which may mark the end of the session.
        yield offset, b""
        data, offset = b"", offset + 2
    if data or cut:
        end = statistics.truncated_at = offset + len(data)
        inside = f", inside the message that starts at byte {offset:,}" if data else ""
        statistics.warnings.append(
            f"{file.path} is cut short: it ends at byte {end:,}{unpacked}{inside}"
        )


@dataclass
class ItchFileReader:
    file: Recording
    chosen: Collection[str]  # The symbols to read, or none for all.
    open_orders: Container[int]  # The references that the messages so far have left open.
    statistics: ReplayStatistics

    def __post_init__(self) -> None:
        self.chosen = frozenset(self.chosen)
        self._symbols: dict[bytes, str] = {}
        self._own_locates: set[int] = set()
        self._other_locates: set[int] = set()

    def __iter__(self) -> Iterator[RecordedMessage]:
        statistics = self.statistics
        for offset, data in split(self.file, statistics):
            statistics.messages += 1
            layout = LAYOUTS.get(data[0]) if data else None
            if layout is None:
                statistics.skipped[f"of unknown type {chr(data[0])!a}" if data else "empty"] += 1
                continue
            fields = layout.struct.unpack(data)
            if self.chosen and not self._is_chosen(data[0], fields):
                statistics.skipped[_OTHER_SYMBOLS] += 1
            elif data[0] in _SKIPPED_TYPES:
                statistics.skipped[_SKIPPED_TYPES[data[0]]] += 1
            else:
                try:
                    yield self._message(fields)
                except ValueError as error:
                    raise InputError(f"{self.file.path}, byte {offset:,}: {error}") from None

    def _is_chosen(self, code: int, fields: tuple[Any, ...]) -> bool:
        """Any message that names its stock teaches us its locate, so no directory is needed."""
        locate = fields[1]
        if code in _STOCK_FIELD:
            chosen = _text(fields[_STOCK_FIELD[code]]).upper() in self.chosen
            (self._own_locates if chosen else self._other_locates).add(locate)
            return chosen
        if code in _SKIPPED_TYPES:
            return locate not in self._other_locates
        # A file that was not written by Nasdaq may give all its symbols one locate.
        return fields[_HEADER_FIELDS] in self.open_orders or (
            locate in self._own_locates and locate not in self._other_locates
        )

    def _message(self, fields: tuple[Any, ...]) -> RecordedMessage:
        code, _, _, high, low, ref, *rest = fields
        time = high << 32 | low
        if code in (b"A", b"F"):
            side, size, stock, price = rest[:4]
            if side not in _SIDES:
                raise ValueError(f"the side is {_text(side)!a}, not B or S")
            symbol = self._symbols.get(stock) or self._new_symbol(stock)
            return RecordedMessage(time, RecordedKind.ADD, ref, size, price, _SIDES[side], symbol)
        if code == b"D":
            return RecordedMessage(time, RecordedKind.DELETE, ref)
        if code == b"U":
            new_ref, size, price = rest
            return RecordedMessage(time, RecordedKind.REPLACE, ref, size, price, new_id=new_ref)
        if code == b"X":
            return RecordedMessage(time, RecordedKind.REDUCE, ref, rest[0])
        # C's own price is left out: our book has the order only where it was displayed.
        in_cross = code == b"C" and rest[2] == b"N"
        kind = RecordedKind.EXECUTE_IN_CROSS if in_cross else RecordedKind.EXECUTE
        return RecordedMessage(time, kind, ref, rest[0])

    def _new_symbol(self, stock: bytes) -> str:
        symbol = _text(stock)
        if not (symbol and symbol.isascii() and symbol.isprintable()):
            raise ValueError(f"the stock is {symbol!a}, which is not a symbol")
        if len(self._symbols) == MAX_SYMBOLS:
            raise ValueError(f"there are more than {MAX_SYMBOLS:,} symbols")
        self._symbols[stock] = symbol
        return symbol


def _text(field: bytes) -> str:
    return field.decode("latin-1").strip(" \0")
