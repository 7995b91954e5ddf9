"""A stored message, in the version that its user speaks when it is sent.

A report may wait for days, and be asked for again, so its version is not known when it is written.
It is stored as FIX 4.2, with negative tags for what only FIX 4.4 can say: -851=1 is 851=1 there,
and takes the place of any other value of 851. With -35, they are the whole of the 4.4 message.

Earlier releases stored no negative tags, so whatever FIX 4.4 requires follows from the others.
"""

import re

from openbell.protocols.fix.constants import FixVersion
from openbell.protocols.fix.header import ROUTING_TAGS

_Fields = dict[bytes, bytes]

_FIX_42 = FixVersion.FIX_42  # Looking a member up in an enum is slow.
_ONLY_44 = re.compile(rb"\x01-[^\x01]*")
_ROUTING = frozenset(b"%d" % tag for tag in ROUTING_TAGS)
_EXEC_TYPES = {b"1": b"F", b"2": b"F"}  # A fill of either kind is a Trade.
_BY_TRANS_TYPE = {b"1": b"H", b"3": b"I"}  # A Trade Cancel, and an Order Status.
_ON_CLOSE = {b"5": b"1", b"B": b"2"}
_DROPPED_ORDER_TYPES = (b"A", b"C", b"F", b"H")  # Only a rejection can have one.


def in_version(body: bytes, version: FixVersion) -> bytes:
    if version is _FIX_42:
        return _ONLY_44.sub(b"", body) if b"\x01-" in body else body
    fields: _Fields = {}
    changes: _Fields = {}
    for field in body[:-1].split(b"\x01"):
        tag, _, value = field.partition(b"=")
        if tag[0] == 45:  # A minus sign.
            changes[tag[1:]] = value
        else:
            fields[tag] = value
    if b"35" in changes:
        fields = {b"35": b"", **{tag: fields[tag] for tag in fields if tag in _ROUTING}}
    elif fields[b"35"] == b"8":
        _execution_report(fields)
    elif fields[b"35"] == b"9":
        _cancel_reject(fields)
    fields |= changes
    return b"\x01".join([*map(b"=".join, fields.items()), b""])


def _execution_report(fields: _Fields) -> None:
    exec_type, order_type = fields[b"150"], fields.get(b"40")
    fields[b"150"] = _BY_TRANS_TYPE.get(fields.pop(b"20")) or _EXEC_TYPES.get(exec_type, exec_type)
    _drop_replaced_status(fields)
    if order_type in _ON_CLOSE:
        fields[b"40"], fields[b"59"] = _ON_CLOSE[order_type], b"7"
    elif order_type in _DROPPED_ORDER_TYPES:
        del fields[b"40"]
    elif order_type == b"P" and b"44" in fields and fields[b"39"] != b"8":
        fields[b"839"] = fields.pop(b"44")  # PeggedPrice. In 4.4, Price is the cap.
    if fields.get(b"378") == b"4":
        fields[b"378"] = b"8"  # The exchange's option, for which 4.2 has only the broker's.
    if client := fields.pop(b"109", b""):  # A drop copy. ClientID has become one of the Parties.
        fields |= {b"453": b"1", b"448": client, b"447": b"D", b"452": b"3", b"797": b"Y"}


def _cancel_reject(fields: _Fields) -> None:
    _drop_replaced_status(fields)
    if client := fields.pop(b"109", b""):
        fields[b"1"] = client  # This message has no Parties.


def _drop_replaced_status(fields: _Fields) -> None:
    """Replaced is no OrdStatus in 4.4. In 4.2 only an order with no fills has it."""
    if fields[b"39"] == b"5":
        fields[b"39"] = b"0"
