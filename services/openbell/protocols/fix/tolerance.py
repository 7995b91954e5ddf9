"""What real clients send beyond the standard, rewritten as the message that they plainly mean.

Whatever could change how an order trades is left in, for the usual checks to reject by name.
"""

import re
from collections.abc import Callable
from typing import Final, final

from mypy_extensions import i64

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
    DataDictionary,
    Dictionaries,
    MessageSpec,
    first_out_of_order,
    part_of,
)
from openbell.protocols.fix.field_types import Count, FieldType, Letter
from openbell.protocols.fix.fix42 import FIX_42
from openbell.protocols.fix.fix44 import FIX_44
from openbell.protocols.fix.message import FixMessage, TagSet, message_of

# For each type, the required tags that clients often leave out, and others that they add.
_RELAXED: Final = {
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
_NEW_PASSWORD: Final = 925  # Ignoring it would let a client believe that its password had changed.

# Tags that say nothing about how an order trades.
_DESCRIPTIVE: Final = frozenset(
    {12, 13, 23, 66, 81, 117, 140, 203, 204, 427, 439, 440}  # Commission, lists and clearing.
    | PARTY_TAGS  # From here on they are of later versions.
    | {75, 229, 454, 455, 456, 460, 526, 528, 529, 544, 581, 582, 583, 586, 635, 660, 775}
    | {1028, 1031}
    | {553, 554}  # QuickFIX's toAdmin and toApp often add the user and password to everything.
)
_MAY_BE_BLANK: Final = frozenset({1, 18, 22, 44, 47, 48, 50, 57, 58, 65, 76, 99, 100, 109, 207})
_THIS_EXCHANGE: Final = {
    FIX_COMP_ID,
    "XNAS",
    "XNGS",
    "XNMS",
    "XNCM",
    "NASDAQ",
    "NSDQ",
    "INET",
    "O",
    "Q",
}
_HELD_OR_NOT: Final = (
    "1",
    "5",
)  # In ExecInst. They are about a broker's discretion, and we have none.
_TYPES_WITHOUT_PRICE: Final = ("1", "3", "5", PEGGED)
# By tag, the OrdTypes for which 0 is a value. Dropping it would make a replace keep the old one.
_ZERO_COUNTS: Final = {99: STOP_TYPES, 211: (PEGGED,)}
_TIME_TAGS: Final = TagSet({52, 60, 122, 126})
_TIME: Final = re.compile(r"([0-9]{8}-[0-9:]{8})\.([0-9]{1,12})").fullmatch

_is_zero: Final = re.compile(r"0+\.?0*|\.0+").fullmatch
# By tag, a test for the value that means the same as leaving the tag out.
_ASKS_FOR_NOTHING: Final[dict[int, Callable[[str], object]]] = {
    **dict.fromkeys((78, 99, 152, 202, 211, 386, 389), _is_zero),
    100: lambda venue: venue.upper() in _THIS_EXCHANGE,
    120: "USD".__eq__,
    121: "N".__eq__,
    461: lambda code: code.startswith("E"),  # The CFI code of an equity.
    9355: "N".__eq__,
}
_MAY_BE_FILLER: Final = {18, 44, *_DESCRIPTIVE, *_ASKS_FOR_NOTHING}
_NO_TAGS: Final = TagSet([])


@final
class TolerantDictionary(DataDictionary):
    def __init__(
        self,
        version: FixVersion,
        types: frozenset[str],
        tags: frozenset[int],
        specs: dict[str, MessageSpec],
        formats: dict[int, FieldType],
        values: dict[int, FieldType],
    ) -> None:
        super().__init__(version, types, tags, specs, formats, values)
        # In FIX 4.4 the Parties can route an order.
        fillers = _MAY_BE_FILLER - PARTY_TAGS if version is FixVersion.FIX_44 else _MAY_BE_FILLER
        # By type, the tags that stay whenever they have a value.
        self._kept = {kind: TagSet(spec.allowed.tags - fillers) for kind, spec in specs.items()}

    def tidy(self, message: FixMessage) -> FixMessage:
        """It changes the message in place, unless a field has to go or to move."""
        kept, texts = self._kept.get(message.kind, _NO_TAGS), message.texts
        dropped: set[int] | None = None  # Indexes.
        ignored: list[int] = []
        for at, tag in enumerate(message.tags):
            text = texts[at]
            if not (text and kept.has(tag)):
                foreign = _is_foreign(message, self.specs.get(message.kind), tag)
                if foreign or _is_filler(message, tag, text):
                    dropped = dropped or set()
                    dropped.add(at)
                    if foreign:
                        ignored.append(tag)
                    continue
            if tag == 18 or tag == 55 or _TIME_TAGS.has(tag):
                texts[at] = _respelled(tag, text)
        if dropped is None and first_out_of_order(message) < 0:
            return message
        tidied = _in_order(message, dropped or set())
        tidied.ignored = ignored or None
        return tidied


def _in_order(message: FixMessage, dropped: set[int]) -> FixMessage:
    """The header's fields, then the body's, then the trailer's."""
    fields = [field for at, field in enumerate(message.fields) if at not in dropped]
    ordered = [field for part in range(3) for field in fields if part_of(field[0]) == part]
    return message_of(message.begin, ordered, message.size)


def _is_foreign(message: FixMessage, spec: MessageSpec | None, tag: i64) -> bool:
    """Whether it is a tag that does not belong in the message, and is safe to ignore.

    Only an order or a replace has terms, so in any other message nearly every such tag is safe.
    """
    if spec is None or spec.allowed.has(tag):
        return False
    if message.kind in MESSAGES_WITH_TERMS:
        return tag >= FIRST_USER_DEFINED_TAG or tag in _DESCRIPTIVE
    return tag > 0 and tag not in FRAME and tag != _NEW_PASSWORD


def _is_filler(message: FixMessage, tag: i64, value: str) -> bool:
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


def _respelled(tag: i64, value: str) -> str:
    """A symbol is capitals, ExecInst loses "held" and "not held", and a time gets nine decimals,
    unless it has none, or three, six or nine.
    """
    if tag == 55:
        return value.upper() if value.isascii() else value
    if tag == 18:
        return " ".join([each for each in value.split(" ") if each and each not in _HELD_OR_NOT])
    if len(value) not in (17, 21, 24, 27) and (found := _TIME(value)):
        return f"{found[1]}.{found[2].ljust(9, '0')[:9]}"
    return value


def _tolerant(strict: DataDictionary) -> DataDictionary:
    specs = {kind: spec.relaxed(*_RELAXED.get(kind, ())) for kind, spec in strict.specs.items()}
    formats, values = strict.formats | {789: Count()}, strict.values
    if strict.version is FixVersion.FIX_44:
        # A client that has moved on from FIX 4.2 may still send Rule80A, ExecBroker, ClientID and
        # the OrdTypes for the close.
        specs |= {kind: specs[kind].relaxed(also="47 76 109") for kind in MESSAGES_WITH_TERMS}
        values = values | {40: Letter("[1-9A-MP]")}
    return TolerantDictionary(strict.version, strict.types, strict.tags, specs, formats, values)


STRICT: Final[Dictionaries] = {each.version: each for each in (FIX_42, FIX_44)}
TOLERANT: Final[Dictionaries] = {version: _tolerant(each) for version, each in STRICT.items()}
