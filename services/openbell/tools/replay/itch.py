"""Reads a TotalView-ITCH 5.0 file: each message after its two-byte length."""

from collections.abc import Collection, Container, Iterator
from typing import Any

from openbell.domain.terms import Side
from openbell.errors import InputError
from openbell.protocols.itch.messages import LAYOUTS
from openbell.tools.replay import recording
from openbell.tools.replay.messages import MessageKind, RecordedMessage
from openbell.tools.replay.recording import Recording
from openbell.tools.replay.statistics import ReplayStatistics

MAX_SYMBOLS = 0xFFFF  # As many as there are locates.
MAX_UNREAD_BYTES = 1 << 20  # In a row, of messages that are empty or of unknown types.

_OTHER_SYMBOLS = "about other symbols"
_SKIPPED = {
    ord(code): why
    for codes, why in [
        ("P", "executions of hidden orders"),
        ("Q", "cross trades"),
        ("B", "broken trades"),
        ("Hh", "halt indicators"),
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


def split(file: Recording, tally: ReplayStatistics) -> Iterator[tuple[int, bytes]]:
    """Each whole message, and the byte at which its length stands."""
    unpacked = " once unpacked" if file.is_gzipped() else ""
    data, offset, cut = b"", 0, False
    unread = 0
    has_lengths: bool | None = None  # The RITCH package writes a 0 for every length.

    def mistake(at: int, problem: str) -> InputError:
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
                        problem = (
                            f"an ITCH 5.0 {chr(code)} message has {size} bytes, not {length:,}"
                        )
                        raise mistake(at, problem)
                    length = size
                elif not size and not length and code and has_lengths is False:
                    raise mistake(at, f"a message of unknown type {chr(code)!a} has no length")
                end = at + 2 + length
                if end > len(data):
                    break
                unread = 0 if size else unread + 2 + length
                if unread > MAX_UNREAD_BYTES:
                    what = "are no ITCH 5.0 message" if length else "are zeros"
                    raise mistake(at, f"the {MAX_UNREAD_BYTES:,} bytes up to here {what}")
                yield offset + at, data[at + 2 : end]
                at = end
            data, offset = data[at:], offset + at
    except EOFError:
        cut = True
    if data == b"\0\0":  # An empty message, which may mark the end of the session.
        yield offset, b""
        data, offset = b"", offset + 2
    if data or cut:
        tally.truncated_at = offset + len(data)
        inside = f", inside the message that starts at byte {offset:,}" if data else ""
        tally.warnings.append(
            f"{file.path} is cut short: it ends at byte {tally.truncated_at:,}{unpacked}{inside}"
        )


class ItchFileReader:
    """`open_orders` has the references of the orders that the messages so far have left open."""

    def __init__(
        self,
        file: Recording,
        symbols: Collection[str],
        open_orders: Container[int],
        tally: ReplayStatistics,
    ) -> None:
        self._file = file
        self._chosen = frozenset(symbols)
        self._open_orders = open_orders
        self._tally = tally
        self._symbols: dict[bytes, str] = {}
        self._own_locates: set[int] = set()
        self._other_locates: set[int] = set()

    def __iter__(self) -> Iterator[RecordedMessage]:
        tally = self._tally
        for offset, data in split(self._file, tally):
            tally.messages += 1
            layout = LAYOUTS.get(data[0]) if data else None
            if layout is None:
                tally.skipped[f"of unknown type {chr(data[0])!a}" if data else "empty"] += 1
                continue
            fields = layout.struct.unpack(data)
            if self._chosen and not self._is_chosen(data[0], fields):
                tally.skipped[_OTHER_SYMBOLS] += 1
            elif data[0] in _SKIPPED:
                tally.skipped[_SKIPPED[data[0]]] += 1
            else:
                try:
                    yield self._message(fields)
                except ValueError as error:
                    raise InputError(f"{self._file.path}, byte {offset:,}: {error}") from None

    def _is_chosen(self, code: int, fields: tuple[Any, ...]) -> bool:
        """Any message that names its stock teaches us its locate, so no directory is needed."""
        locate = fields[1]
        if code in _STOCK_FIELD:
            chosen = _text(fields[_STOCK_FIELD[code]]).upper() in self._chosen
            (self._own_locates if chosen else self._other_locates).add(locate)
            return chosen
        if code in _SKIPPED:
            return locate not in self._other_locates
        # A file that was not written by Nasdaq may give all its symbols one locate.
        return fields[_HEADER_FIELDS] in self._open_orders or (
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
            return RecordedMessage(time, MessageKind.ADD, ref, size, price, _SIDES[side], symbol)
        if code == b"D":
            return RecordedMessage(time, MessageKind.DELETE, ref)
        if code == b"U":
            new_ref, size, price = rest
            return RecordedMessage(time, MessageKind.REPLACE, ref, size, price, new_id=new_ref)
        if code == b"X":
            return RecordedMessage(time, MessageKind.REDUCE, ref, rest[0])
        # C's own price is left out: our book has the order only where it was displayed.
        in_cross = code == b"C" and rest[2] == b"N"
        return RecordedMessage(
            time, MessageKind.EXECUTE_IN_CROSS if in_cross else MessageKind.EXECUTE, ref, rest[0]
        )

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
