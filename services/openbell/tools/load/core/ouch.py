"""The client's end of OUCH 4.2."""

from struct import Struct
from typing import Final, final

from openbell.domain.terms import ATTRIBUTED, FLASH, HIDDEN, ISO, POST_ONLY, Side, Tif
from openbell.protocols.native.frames import BadFrame
from openbell.protocols.soup.packets import MAX_PACKET_BYTES
from openbell.tools.load.core.order_tracker import UNTIMED, LoadOrder
from openbell.tools.load.core.protocol_client import ProtocolClient
from openbell.tools.synthetic.steps import EnterStep, ReplaceStep

_MARKET: Final = 0x7FFFFFFF
_MARKET_HOURS: Final = 99_998
_SYSTEM_HOURS: Final = 99_999

# Each starts with Soup's length and type, and OUCH's type.
_ENTER: Final = Struct(">19sI8sII7sI2s").pack
_REPLACE: Final = Struct(">32sII10s").pack
_TERMS: Final = Struct(">I2s4x").pack
_PLAIN_TERMS: Final = _TERMS(_MARKET_HOURS, b"YN")
# The least length of each answer that we read, counting Soup's type.
_LENGTHS: Final = {"A": 66, "U": 80, "C": 29, "D": 38, "E": 41, "J": 25, "P": 24, "I": 24}


@final
class OuchClient(ProtocolClient):
    def log_in(self, user: str, password: str) -> None:
        self._out.append(f"\0\x2fL{user[:6]:<6}{password[:10]:<10}{'':<10}{0:>20}".encode())

    def heartbeat(self) -> None:
        self._out.append(b"\0\1R")

    def log_out(self) -> None:
        self._out.append(b"\0\1O")

    def enter(self, step: EnterStep, due: int) -> None:
        side, size, symbol = step.side, step.size, step.symbol
        tif, flags = step.terms.tif, step.terms.flags
        order = self.tracker.enter(step.id, symbol, side, size, due)
        seconds = _MARKET_HOURS if tif is Tif.DAY else 0 if tif is Tif.IOC else _SYSTEM_HOURS
        terms = b"    YAN"
        if flags:
            terms = f"    {_display(flags)}A{'Y' if flags & ISO else 'N'}".encode()
        if flags or seconds == _SYSTEM_HOURS:
            order.terms = _TERMS(seconds, terms[4:5] + b"N")
        head = "\0\x32UO" + _padded(order.id, 14) + ("B" if side is Side.BUY else "S")
        self._out.append(
            _ENTER(
                head.encode(),
                size,
                _padded(symbol, 8).encode(),
                step.price or _MARKET,
                seconds,
                terms,
                step.terms.min_size,
                b"O " if tif is Tif.OPEN else b"C " if tif is Tif.CLOSE else b"N ",
            )
        )

    def cancel(self, order: LoadOrder, due: int) -> None:
        self._out.append(("\0\x14UX" + _padded(order.next_id, 14) + "\0\0\0\0").encode())
        if not order.uncancellable:
            self.tracker.add_pending(order, order.next_id, due, 0)
        elif due != UNTIMED:
            self.tracker.counters.silent += 1

    def replace(self, order: LoadOrder, step: ReplaceStep, due: int) -> None:
        old, id = order.next_id, self.tracker.new_id()
        head = "\0\x30UU" + _padded(old, 14) + _padded(id, 14)
        terms = order.terms or _PLAIN_TERMS
        self._out.append(_REPLACE(head.encode(), step.size, step.price, terms))
        order.next_id = id
        self.tracker.add_pending(order, id, due, step.size)

    def read(self, data: bytes) -> None:
        data = self._unread + data
        text = data.decode("latin-1")
        at, end = 0, len(data)
        while end - at >= 2:
            length = data[at] << 8 | data[at + 1]
            if not 0 < length <= MAX_PACKET_BYTES:
                raise BadFrame("it does not speak SoupBinTCP")
            if end - at - 2 < length:
                break
            if text[at + 2] != "S":
                self._control(text[at + 2 : at + 2 + length])
            elif length > 1 and (least := _LENGTHS.get(text[at + 3], 0)):
                if length < least:
                    raise BadFrame(f"an OUCH {text[at + 3]} message is too short")
                kind, token = text[at + 3], text[at + 12 : at + 26].rstrip()
                if kind == "J":
                    self.tracker.ouch_rejected(token, f"code {text[at + 26]}", False)
                elif kind == "I":
                    self.tracker.ouch_rejected(token, "cancel reject", True)
                elif (order := self.tracker.find(token)) is not None:
                    self._answer(order, kind, data, at + 26)
            at += 2 + length
        self._unread = data[at:]

    def _answer(self, order: LoadOrder, kind: str, data: bytes, at: int) -> None:
        """`at` is just after the token."""
        tracker = self.tracker
        if kind == "A":
            tracker.accepted(order, _number(data, at + 1, 4))
        elif kind == "C" or kind == "D":
            if data[at + 4] == ord("U") and order.pending:
                tracker.answer(order)
            tracker.cancelled(order, _number(data, at, 4))
        elif kind == "E":
            tracker.filled(order, _number(data, at, 4), _number(data, at + 9, 8), False)
        elif kind == "U":
            size = order.pending[0].size if order.pending else order.size
            tracker.replaced(order, size, _number(data, at + 1, 4))
        else:
            tracker.rejected(order, "cancel pending")
            order.uncancellable = True
            tracker.expect_no_answer(order)  # Only the first cancel gets a Cancel Pending.
        if order.open == 0:
            tracker.expect_no_answer(
                order
            )  # A request for an order that has just ended gets no answer.
            tracker.retire_if_done(order)

    def _control(self, packet: str) -> None:
        if packet[0] == "A":
            self.logged_in = True
        elif packet[0] == "J":
            raise BadFrame("wrong user or password")
        elif packet[0] == "Z":
            raise BadFrame("the trading day ended")
        elif packet[0] == "+":
            raise BadFrame(packet[1:])


def _display(flags: int) -> str:
    if flags & POST_ONLY:
        return "L" if flags & ATTRIBUTED else "P"
    return "N" if flags & HIDDEN else "F" if flags & FLASH else "A" if flags & ATTRIBUTED else "Y"


def _padded(text: str, width: int) -> str:
    return (text + "              ")[:width]


def _number(data: bytes, at: int, length: int) -> int:
    value = 0
    for index in range(at, at + length):
        value = value << 8 | data[index]
    return value
