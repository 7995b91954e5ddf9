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
        side, size, symbol, tif, flags = step.side, step.size, step.symbol, step.tif, step.flags
        ticket = self.blotter.enter(step.id, symbol, side, size, due)
        seconds = _MARKET_HOURS if tif is Tif.DAY else 0 if tif is Tif.IOC else _SYSTEM_HOURS
        terms = b"    YAN"
        if flags:
            terms = f"    {_display(flags)}A{'Y' if flags & ISO else 'N'}".encode()
        if flags or seconds == _SYSTEM_HOURS:
            ticket.terms = _TERMS(seconds, terms[4:5] + b"N")
        head = "\0\x32UO" + _padded(ticket.name, 14) + ("B" if side is Side.BUY else "S")
        self._out.append(
            _ENTER(
                head.encode(),
                size,
                _padded(symbol, 8).encode(),
                step.price or _MARKET,
                seconds,
                terms,
                step.min_size,
                b"O " if tif is Tif.OPEN else b"C " if tif is Tif.CLOSE else b"N ",
            )
        )

    def withdraw(self, ticket: LoadOrder, due: int) -> None:
        self._out.append(("\0\x14UX" + _padded(ticket.next_name, 14) + "\0\0\0\0").encode())
        if not ticket.locked:
            self.blotter.ask(ticket, ticket.next_name, due, 0)
        elif due != UNTIMED:
            self.blotter.tally.counts.silent += 1

    def amend(self, ticket: LoadOrder, step: ReplaceStep, due: int) -> None:
        old, name = ticket.next_name, self.blotter.new_name()
        head = "\0\x30UU" + _padded(old, 14) + _padded(name, 14)
        terms = ticket.terms or _PLAIN_TERMS
        self._out.append(_REPLACE(head.encode(), step.size, step.price, terms))
        ticket.next_name = name
        self.blotter.ask(ticket, name, due, step.size)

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
                    self.blotter.refused(token, f"code {text[at + 26]}", False)
                elif kind == "I":
                    self.blotter.refused(token, "cancel reject", True)
                elif (ticket := self.blotter.find(token)) is not None:
                    self._answer(ticket, kind, data, at + 26)
            at += 2 + length
        self._unread = data[at:]

    def _answer(self, ticket: LoadOrder, kind: str, data: bytes, at: int) -> None:
        """`at` is just after the token."""
        blotter = self.blotter
        if kind == "A":
            blotter.accepted(ticket, _number(data, at + 1, 4))
        elif kind == "C" or kind == "D":
            if data[at + 4] == ord("U") and ticket.asks:
                blotter.answer(ticket)
            blotter.cancelled(ticket, _number(data, at, 4))
        elif kind == "E":
            blotter.filled(ticket, _number(data, at, 4), _number(data, at + 9, 8), False)
        elif kind == "U":
            size = ticket.asks[0].size if ticket.asks else ticket.size
            blotter.replaced(ticket, size, _number(data, at + 1, 4))
        else:
            blotter.rejected(ticket, "cancel pending")
            ticket.locked = True
            blotter.excuse(ticket)  # The rest repeat the cancel.
        if ticket.open == 0:
            blotter.excuse(ticket)  # A request for an order that has just ended gets no answer.
            blotter.retire_if_done(ticket)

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
