"""A stored message, in the version that its user speaks when it is sent.

A report may wait for days, and be asked for again, so its version is not known when it is written.
It is stored as FIX 4.2, with negative tags for what only FIX 4.4 can say: -851=1 is 851=1 there,
and takes the place of any other value of 851. With -35, they are the whole of the 4.4 message.

Earlier releases stored no negative tags, so whatever FIX 4.4 requires follows from the others.
"""

from typing import Final, final

from librt.strings import BytesWriter
from librt.vecs import append, vec
from mypy_extensions import i64

from openbell.protocols.fix.constants import FixVersion
from openbell.protocols.fix.header import ROUTING_TAGS
from openbell.protocols.fix.message import DELIMITER, next_delimiter
from openbell.protocols.fix.writing import write_number

_MINUS: Final = 45
_EQUALS: Final = 61
_REMOVED: Final = 0  # In place of a tag.
_EXEC_TYPES: Final = {"1": b"F", "2": b"F"}  # A fill of either kind is a Trade.
_BY_TRANS_TYPE: Final = {"1": b"H", "3": b"I"}  # A Trade Cancel, and an Order Status.
_ON_CLOSE: Final = {"5": b"1", "B": b"2"}
_DROPPED_ORDER_TYPES: Final = ("A", "C", "F", "H")  # Only a rejection can have one.


@final
class _EditedBody:
    """A body and some changes to it. Each run of unchanged fields is copied in one piece."""

    def __init__(self, body: bytes) -> None:
        self._body = body
        tags, starts = vec[i64](capacity=32), vec[i64](capacity=32)
        at: i64 = 0
        while at < len(body):
            starts = append(starts, at)
            sign: i64 = 1
            if body[at] == _MINUS:
                sign = -1
                at += 1
            tag: i64 = 0
            digit: i64 = body[at]
            while digit != _EQUALS:
                tag = 10 * tag + digit - 48
                at += 1
                digit = body[at]
            tags = append(tags, sign * tag)
            at = next_delimiter(body, at) + 1
        self.tags = tags
        self._starts = append(starts, at)  # Of each of the body's own fields, and then its end.
        self._values: list[bytes | None] = [None] * len(tags)  # Those that have been set.

    def find(self, tag: i64) -> i64:
        for at, each in enumerate(self.tags):
            if each == tag:
                return at
        return -1

    def letter(self, tag: i64) -> str:
        """The value that it came with, of a field that has only one character."""
        at = self.find(tag)
        return "" if at < 0 else chr(self._body[self._starts[at + 1] - 2])

    def set(self, tag: i64, value: bytes) -> None:
        """A new field goes at the end."""
        if (at := self.find(tag)) >= 0:
            self._values[at] = value
        else:
            self.tags = append(self.tags, tag)
            self._values.append(value)

    def remove(self, tag: i64) -> None:
        if (at := self.find(tag)) >= 0:
            self.tags[at] = _REMOVED

    def take(self, at: i64) -> bytes:
        """Removes one of the body's own fields, and returns its value."""
        start = self._starts[at]
        while self._body[start] != _EQUALS:
            start += 1
        self.tags[at] = _REMOVED
        return self._body[start + 1 : self._starts[at + 1] - 1]

    def encoded(self) -> bytes:
        """Without the negative tags."""
        out, own = BytesWriter(), len(self._starts) - 1
        copied: i64 = 0
        for at, tag in enumerate(self.tags):
            value = self._values[at]
            if tag <= _REMOVED or value is not None:
                stop = self._starts[min(at, own)]
                if copied < stop:
                    out.write(self._body[copied:stop])
                copied = self._starts[min(at + 1, own)]
                if tag > _REMOVED and value is not None:
                    write_number(out, tag)
                    out.append(_EQUALS)
                    out.write(value)
                    out.append(DELIMITER)
        out.write(self._body[copied:])
        return out.getvalue()


def in_version(body: bytes, version: FixVersion) -> bytes:
    if version is FixVersion.FIX_42:
        return _EditedBody(body).encoded() if b"\x01-" in body else body
    fields = _EditedBody(body)
    count: i64 = len(fields.tags)
    if fields.find(-35) >= 0:
        for at in range(1, count):
            if fields.tags[at] > 0 and fields.tags[at] not in ROUTING_TAGS:
                fields.tags[at] = _REMOVED
    elif body.startswith(b"35=8\x01"):
        _execution_report(fields)
    elif body.startswith(b"35=9\x01"):
        _cancel_reject(fields)
    for at in range(count):
        if (tag := fields.tags[at]) < 0:
            fields.set(-tag, fields.take(at))
    return fields.encoded()


def _execution_report(fields: _EditedBody) -> None:
    order_type = fields.letter(40)
    if exec_type := _BY_TRANS_TYPE.get(fields.letter(20)) or _EXEC_TYPES.get(fields.letter(150)):
        fields.set(150, exec_type)
    fields.remove(20)
    _drop_replaced_status(fields)
    if order_type in _ON_CLOSE:
        fields.set(40, _ON_CLOSE[order_type])
        fields.set(59, b"7")
    elif order_type in _DROPPED_ORDER_TYPES:
        fields.remove(40)
    elif order_type == "P" and (at := fields.find(44)) >= 0 and fields.letter(39) != "8":
        fields.set(839, fields.take(at))  # PeggedPrice. In 4.4, Price is the cap.
    if fields.letter(378) == "4":
        fields.set(378, b"8")  # The exchange's option, for which 4.2 has only the broker's.
    if (at := fields.find(109)) >= 0:  # A drop copy. ClientID has become one of the Parties.
        party = {453: b"1", 448: fields.take(at), 447: b"D", 452: b"3", 797: b"Y"}
        for tag, value in party.items():
            fields.set(tag, value)


def _cancel_reject(fields: _EditedBody) -> None:
    _drop_replaced_status(fields)
    if (at := fields.find(109)) >= 0:
        fields.set(1, fields.take(at))  # This message has no Parties.


def _drop_replaced_status(fields: _EditedBody) -> None:
    """Replaced is no OrdStatus in 4.4. In 4.2 only an order with no fills has it."""
    if fields.letter(39) == "5":
        fields.set(39, b"0")
