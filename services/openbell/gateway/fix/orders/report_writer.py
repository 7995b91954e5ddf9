"""A report, and how it is encoded: as FIX 4.2, with negative tags for FIX 4.4 alone.

`protocols/fix/translation.py` says how those are sent.
"""

from typing import Final, final

from librt.strings import BytesWriter
from mypy_extensions import mypyc_attr

from openbell.domain.prices import DOLLAR, format_price
from openbell.gateway.fix.orders.order_state import FixOrderState
from openbell.gateway.fix.orders.terms import FIRST_NASDAQ_TAG, load_terms
from openbell.protocols.fix.constants import MsgType
from openbell.protocols.fix.message import DELIMITER
from openbell.protocols.fix.writing import (
    write_digits,
    write_field,
    write_number,
    write_price,
    write_text,
)

NONE: Final = "NONE"
_MILLION: Final = 1_000_000


@mypyc_attr(acyclic=True)
class FixReport:
    """A MsgType, and fields in the order that they are added."""

    def __init__(self, kind: str) -> None:
        self._kind = kind
        self._fields: list[tuple[int, str]] | None = None

    def add(self, tag: int, text: str) -> None:
        """An empty value is left out."""
        if self._fields is None:
            self._fields = [(tag, text)]
        else:
            self._fields.append((tag, text))

    def add_all(self, fields: dict[int, object]) -> None:
        for tag, value in fields.items():
            self.add(tag, f"{value}")

    def write(self, out: BytesWriter, routing: bytes, nasdaq_tags: bool) -> None:
        """`routing` belongs to the header, so it goes straight after MsgType."""
        out.write(b"35=")
        out.append(ord(self._kind[0]))
        out.append(DELIMITER)
        out.write(routing)
        self.write_first_fields(out, nasdaq_tags)
        if self._fields is not None:
            for tag, text in self._fields:
                if nasdaq_tags or tag < FIRST_NASDAQ_TAG:
                    write_field(out, tag, text)

    def write_first_fields(self, out: BytesWriter, nasdaq_tags: bool) -> None:
        pass


@final
@mypyc_attr(acyclic=True)
class ExecutionReport(FixReport):
    """It starts with the order's state, as that is when the report is written."""

    def __init__(
        self, order: FixOrderState, exec_type: str, day: int, index: int, time: bytes
    ) -> None:
        """The ExecID is the day and the index, or 0 if there is no day. `time` is encoded."""
        super().__init__(MsgType.EXECUTION_REPORT)
        self.order = order
        self.exec_type = exec_type
        self.day = day
        self.index = index
        self.time = time
        self.trans_type = 0  # ExecTransType (20): new.
        self.id = order.latest_id
        self.last_size = 0
        self.last_price = 0
        # In place of the order's.
        self.size: str | None = None
        self.price: str | None = None

    def write_first_fields(self, out: BytesWriter, nasdaq_tags: bool) -> None:
        order, terms = self.order, load_terms(self.order.terms)
        self._write_ids(out)
        out.write(b"\x01150=")
        out.append(ord(self.exec_type[0]))
        out.write(b"\x0139=")
        status: str = order.status
        out.append(ord(status[0]))
        out.write(b"\x0155=")
        write_text(out, order.symbol or NONE)
        out.append(DELIMITER)
        out.write(terms.side_field)
        self._write_size_and_price(out)
        out.write(b"32=")  # LastShares
        write_number(out, self.last_size)
        out.write(b"\x0131=")  # LastPx
        if self.last_size:
            write_price(out, self.last_price)
        else:
            out.write(b"0")
        out.write(b"\x01151=")  # LeavesQty
        write_number(out, order.open)
        out.write(b"\x0114=")  # CumQty
        write_number(out, order.filled)
        out.write(b"\x016=")
        _write_average(out, order.fill_value, order.filled)
        out.append(DELIMITER)
        out.write(self.time)
        out.write(terms.nasdaq_echo if nasdaq_tags else terms.echo)
        if order.cap:
            write_field(out, -44, format_price(order.cap))
        if order.overnight is not None:
            filled, value = order.overnight
            write_field(out, 424, str(order.size - filled))  # DayOrderQty
            write_field(out, 425, str(order.filled - filled))  # DayCumQty
            out.write(b"426=")
            _write_average(out, order.fill_value - value, order.filled - filled)
            out.append(DELIMITER)

    def _write_ids(self, out: BytesWriter) -> None:
        out.write(b"37=")  # OrderID
        if self.order.ref:
            write_number(out, self.order.ref)
        else:
            write_text(out, NONE)
        out.append(DELIMITER)
        write_field(out, 11, self.id)
        out.write(b"17=")
        write_number(out, self.day)
        if self.day:
            out.write(b"-")
            write_number(out, self.index)
        out.write(b"\x0120=")
        write_number(out, self.trans_type)

    def _write_size_and_price(self, out: BytesWriter) -> None:
        if self.size is not None:
            write_field(out, 38, self.size)
        elif self.order.size:
            out.write(b"38=")
            write_number(out, self.order.size)
            out.append(DELIMITER)
        if self.price is not None:
            write_field(out, 44, self.price)
        elif self.order.price:
            out.write(b"44=")
            write_price(out, self.order.price)
            out.append(DELIMITER)


def _write_average(out: BytesWriter, value: int, shares: int) -> None:
    """To the nearest millionth of a dollar, with at least two decimals."""
    if not shares:
        out.write(b"0")
        return
    millionths = (value * (2 * _MILLION // DOLLAR) + shares) // (2 * shares)
    write_number(out, millionths // _MILLION)
    out.write(b".")
    fraction, decimals = millionths % _MILLION, 6
    while decimals > 2 and fraction % 10 == 0:
        fraction, decimals = fraction // 10, decimals - 1
    write_digits(out, fraction, decimals)
