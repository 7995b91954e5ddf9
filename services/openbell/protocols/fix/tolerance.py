"""What real clients send beyond the standard, rewritten as the message that they plainly mean.

Whatever could change how an order trades is left in, for the usual checks to reject by name.
"""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from openbell.protocols.fix.codec import FixMessage, is_count
from openbell.protocols.fix.constants import (
    FIRST_USER_DEFINED_TAG,
    FIX_COMP_ID,
    MESSAGES_WITH_TERMS,
    PARTY_TAGS,
    PEGGED,
    STOP_TYPES,
    FixVersion,
    MsgType,
)
from openbell.protocols.fix.dictionary import (
    FRAME,
    OUTSIDE_BODY,
    DataDictionary,
    Dictionaries,
    MessageSpec,
    in_order,
    like,
)
from openbell.protocols.fix.fix42 import FIX_42
from openbell.protocols.fix.fix44 import FIX_44

# For each type, the required tags that clients often leave out, and others that they add.
_RELAXED = {
    MsgType.LOGON: ("98", "789"),
    MsgType.NEW_ORDER: ("21 60", "336"),
    MsgType.CANCEL: ("54 55 60", ""),
    MsgType.REPLACE: ("21 60", "336"),
    MsgType.STATUS_REQUEST: ("54 55", ""),
    MsgType.MASS_CANCEL: ("60", ""),
    MsgType.MARKET_DATA_REQUEST: ("264 267 146", ""),  # Only an unsubscribe can do without them.
    MsgType.SECURITY_STATUS_REQUEST: ("263", ""),
    MsgType.SESSION_STATUS_REQUEST: ("263", ""),
}
_NEW_PASSWORD = 925  # Ignoring it would let a client believe that its password had changed.

# Tags that say nothing about how an order trades.
_DESCRIPTIVE = frozenset(
    {12, 13, 23, 66, 81, 117, 140, 203, 204, 427, 439, 440}  # Commission, lists and clearing.
    | PARTY_TAGS  # From here on they are of later versions.
    | {75, 229, 454, 455, 456, 460, 526, 528, 529, 544, 581, 582, 583, 586, 635, 660, 775}
    | {1028, 1031}
    | {553, 554}  # QuickFIX's toAdmin and toApp often add the user and password to everything.
)
_MAY_BE_BLANK = frozenset({1, 18, 22, 44, 47, 48, 50, 57, 58, 65, 76, 99, 100, 109, 207})
_THIS_EXCHANGE = {FIX_COMP_ID, "XNAS", "XNGS", "XNMS", "XNCM", "NASDAQ", "NSDQ", "INET", "O", "Q"}
_HELD_OR_NOT = ("1", "5")  # In ExecInst. They are about a broker's discretion, and we have none.
_TYPES_WITHOUT_PRICE = ("1", "3", "5", PEGGED)
# By tag, the OrdTypes for which 0 is a value. Dropping it would make a replace keep the old one.
_ZERO_COUNTS = {99: STOP_TYPES, 211: (PEGGED,)}
_TIME_TAGS = frozenset({52, 60, 122, 126})
_TIME = re.compile(r"([0-9]{8}-[0-9:]{8})\.([0-9]{1,12})").fullmatch

_is_zero = re.compile(r"0+\.?0*|\.0+").fullmatch
# By tag, a test for the value that means the same as leaving the tag out.
_ASKS_FOR_NOTHING: dict[int, Callable[[str], object]] = {
    **dict.fromkeys((78, 99, 152, 202, 211, 386, 389), _is_zero),
    100: lambda venue: venue.upper() in _THIS_EXCHANGE,
    120: "USD".__eq__,
    121: "N".__eq__,
    461: lambda code: code.startswith("E"),  # The CFI code of an equity.
    9355: "N".__eq__,
}
# Most fields need no rewriting. Those are listed for each type, so that they pass quickly.
_MAY_CHANGE = {18, 44, 55, *_TIME_TAGS, *_DESCRIPTIVE, *_ASKS_FOR_NOTHING}


def _tidy(
    specs: dict[str, MessageSpec], unchanged: dict[str, frozenset[int]], message: FixMessage
) -> FixMessage:
    spec, as_given = specs.get(message.kind), unchanged.get(message.kind, ())
    fields, ignored = [], []
    for tag, value in message.fields:
        if value and tag in as_given:
            fields.append((tag, value))
        elif _is_foreign(message, spec, tag):
            ignored.append(tag)
        elif not _is_filler(message, tag, value):
            fields.append((tag, _respelled(tag, value)))
    tidied = FixMessage(message.begin, in_order(fields), message.size)
    tidied.ignored = ignored
    return tidied


def _is_foreign(message: FixMessage, spec: MessageSpec | None, tag: int) -> bool:
    """Whether it is a tag that does not belong in the message, and is safe to ignore.

    Only an order or a replace has terms, so in any other message nearly every such tag is safe.
    """
    if spec is None or tag in spec.allowed or tag in OUTSIDE_BODY:
        return False
    if message.kind in MESSAGES_WITH_TERMS:
        return tag >= FIRST_USER_DEFINED_TAG or tag in _DESCRIPTIVE
    return tag > 0 and tag not in FRAME and tag != _NEW_PASSWORD


def _is_filler(message: FixMessage, tag: int, value: str) -> bool:
    """Whether the field adds nothing, such as a blank Account or a market order's Price of 0."""
    if not value:
        return tag in _MAY_BE_BLANK
    if tag == 44:
        return message.get(40) in _TYPES_WITHOUT_PRICE and bool(_is_zero(value))
    if message.get(40) in _ZERO_COUNTS.get(tag, ()):
        return False
    if tag == 18:
        return not _respelled(tag, value)
    if tag in _ASKS_FOR_NOTHING:
        return bool(_ASKS_FOR_NOTHING[tag](value))
    return tag in _DESCRIPTIVE and message.kind in MESSAGES_WITH_TERMS


def _respelled(tag: int, value: str) -> str:
    """Times get nine decimals, ExecInst loses "held" and "not held", and a symbol is capitals."""
    if tag in _TIME_TAGS and (found := _TIME(value)):
        return f"{found[1]}.{found[2]:0<9.9}"
    if tag == 18:
        return " ".join(each for each in value.split(" ") if each not in ("", *_HELD_OR_NOT))
    return value.upper() if tag == 55 and value.isascii() else value


def _tolerant(strict: DataDictionary) -> DataDictionary:
    specs = {kind: spec.relaxed(*_RELAXED.get(kind, ())) for kind, spec in strict.specs.items()}
    may_change, values = _MAY_CHANGE, strict.values
    if strict.version is FixVersion.FIX_44:
        may_change = may_change - PARTY_TAGS  # Here they can route an order.
        # A client that has moved on from FIX 4.2 may still send Rule80A, ExecBroker, ClientID and
        # the OrdTypes for the close.
        specs |= {kind: specs[kind].relaxed(also="47 76 109") for kind in MESSAGES_WITH_TERMS}
        values = values | {40: like("[1-9A-MP]")}
    unchanged = {kind: (spec.allowed | OUTSIDE_BODY) - may_change for kind, spec in specs.items()}
    formats, tidy = strict.formats | {789: is_count}, partial(_tidy, specs, unchanged)
    return replace(strict, specs=specs, formats=formats, values=values, tidy=tidy)


STRICT: Dictionaries = {each.version: each for each in (FIX_42, FIX_44)}
TOLERANT: Dictionaries = {version: _tolerant(each) for version, each in STRICT.items()}
