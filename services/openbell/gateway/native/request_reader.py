"""A frame's requests as commands, without a protobuf object for each order and cancel.

`requests.py` decides what every request means. But nearly all orders differ from an earlier one
only in their id, symbol, size and price. So this remembers what it made of all the other fields.
"""

from typing import Final, final

from librt.strings import BytesWriter
from mypy_extensions import i64

from openbell.domain.accounts import Account
from openbell.domain.commands import Cancel, Command, NewOrder
from openbell.domain.prices import NO_PRICE
from openbell.domain.rejections import Rejection
from openbell.gateway.cache import remember
from openbell.gateway.native import fields
from openbell.gateway.native.requests import to_command
from openbell.protocols.native.protobuf import DELIMITED, VARINT, FieldScanner
from openbell.wire.v1.orders_pb2 import ClientFrame

# The tags of a ClientFrame's field, of a Request's, and of a NewOrder's. A Cancel has the same id.
_REQUESTS: Final = 2 << 3 | DELIMITED
_ORDER: Final = 1 << 3 | DELIMITED
_CANCEL: Final = 2 << 3 | DELIMITED
_ID: Final = 1 << 3 | DELIMITED
_SYMBOL: Final = 2 << 3 | DELIMITED
_SIZE: Final = 4 << 3 | VARINT
_PRICE: Final = 5 << 3 | DELIMITED

_MAX_KEY_BYTES: Final = 128


@final
class _OtherFields:
    def __init__(self, order: NewOrder) -> None:
        self.firm: Final = order.firm
        self.side: Final = order.side
        self.terms: Final = order.terms


# By what decides the firm that an account may name, and then the fields' own bytes.
_KNOWN: Final[dict[bytes, _OtherFields]] = {}


def read_requests(account: Account, frame: ClientFrame, data: bytes) -> list[Command]:
    """`frame` was parsed from `data`."""
    return _FrameReader(account, data).read(frame)


@final
class _FrameReader:
    def __init__(self, account: Account, data: bytes) -> None:
        self._account: Final = account
        self._data: Final = data
        self._text: Final = data.decode("latin-1")  # An ASCII string is a slice of this.
        self._fields: Final = FieldScanner(data)
        self._key: Final = BytesWriter()
        self._key.write(account.firm.encode() + (b"+" if account.operator else b"-"))
        self._account_bytes: Final[i64] = len(self._key)
        self._new_key = b""  # Of the last request, if it is an order of a kind not seen before.

    def read(self, frame: ClientFrame) -> list[Command]:
        commands: list[Command] = []
        scanner = FieldScanner(self._data)
        while tag := scanner.next():
            if tag == _REQUESTS:
                self._new_key = b""
                command = self._familiar(scanner.value, scanner.at)
                if command is None:
                    command = to_command(self._account, frame.requests[len(commands)])
                    if self._new_key and isinstance(command, NewOrder):
                        remember(_KNOWN, self._new_key, _OtherFields(command))
                commands.append(command)
        if scanner.gave_up:
            commands += [
                to_command(self._account, each) for each in frame.requests[len(commands) :]
            ]
        return commands

    def _familiar(self, start: i64, end: i64) -> Command | None:
        """None leaves the request to `to_command`, which also words every rejection."""
        scanner = self._fields
        scanner.open(start, end)
        kind = scanner.next()
        if scanner.at != end or (kind != _ORDER and kind != _CANCEL):
            return None
        scanner.open(scanner.value, end)
        try:
            if kind == _ORDER:
                return self._order()
            if scanner.next() == _ID and scanner.at == end:
                return Cancel(self._account.user, fields.order_id(self._string()))
        except Rejection:
            pass
        return None

    def _order(self) -> NewOrder | None:
        scanner, key = self._fields, self._key
        key.truncate(self._account_bytes)
        id, symbol, size, price = "", "", 0, NO_PRICE
        start = scanner.at
        while tag := scanner.next():
            if tag == _ID:
                id = self._string()
            elif tag == _SYMBOL:
                symbol = self._string()
            elif tag == _SIZE:
                size = scanner.value
            elif tag == _PRICE:
                price = fields.price(self._string())
            else:
                key.write(self._data[start : scanner.at])
            start = scanner.at
        is_usual = symbol.isascii() and len(symbol) <= fields.MAX_SYMBOL
        if scanner.gave_up or not is_usual or len(key) > _MAX_KEY_BYTES:
            return None
        known = _KNOWN.get(key.getvalue())
        if known is None:
            self._new_key = key.getvalue()
            return None
        user, id = self._account.user, fields.order_id(id)
        return NewOrder(user, known.firm, id, symbol, known.side, size, price, known.terms)

    def _string(self) -> str:
        """One that is not ASCII comes out wrong, but is not a valid id or price either way."""
        return self._text[self._fields.value : self._fields.at]
