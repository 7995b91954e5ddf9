"""How a version's messages are described, and what is wrong with a message that does not fit."""

import re
from collections.abc import Iterator, Mapping
from enum import Enum
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from openbell.protocols.fix.constants import BusinessRejectReason, FixVersion
from openbell.protocols.fix.field_types import FieldType
from openbell.protocols.fix.message import FixMessage, TagSet, count_of


class SessionRejectReason(Enum):
    """A Reject's SessionRejectReason (373), and its text."""

    INVALID_TAG = 0, "Invalid tag number"
    MISSING = 1, "Required tag missing"
    NOT_FOR_TYPE = 2, "Tag not defined for this message type"
    EMPTY = 4, "Tag specified without a value"
    VALUE = 5, "Value is incorrect (out of range) for this tag"
    FORMAT = 6, "Incorrect data format for value"
    COMP_ID = 9, "CompID problem"
    SENDING_TIME = 10, "SendingTime accuracy problem"
    MSG_TYPE = 11, "Invalid MsgType"
    REPEATED = 13, "Tag appears more than once"
    ORDER = 14, "Tag specified out of required order"
    GROUP_ORDER = 15, "Repeating group fields out of order"
    GROUP_COUNT = 16, "Incorrect NumInGroup count for repeating group"


@final
class SessionReject:
    def __init__(self, reason: SessionRejectReason, tag: int | None = None) -> None:
        self.reason = reason
        self.tag = tag

    def __str__(self) -> str:
        return f"{self.reason.value[1]}" + ("" if self.tag is None else f" ({self.tag})")


def business_reject_fields(
    request: FixMessage, reason: BusinessRejectReason, why: str, id: str
) -> dict[int, object]:
    """`id` is the request's own."""
    return {45: request.seq(), 58: why, 372: request.kind, 379: id, 380: reason}


@final
class Layout:
    """Tags in order. One that counts a repeating group has an entry's layout."""

    def __init__(self, text: str = "") -> None:
        self.tags: dict[int, Layout | None] = {}
        self.read(iter(re.findall(r"[0-9]+\[?|\]", text)))

    def read(self, words: Iterator[str]) -> None:
        for word in words:
            if word == "]":
                break
            entry = Layout() if word.endswith("[") else None
            if entry is not None:
                entry.read(words)
            self.tags[int(word.rstrip("["))] = entry

    def all_tags(self) -> set[int]:
        """With those of its groups."""
        tags = set(self.tags)
        for entry in self.tags.values():
            if entry is not None:
                tags |= entry.all_tags()
        return tags


# Both versions' header. Only FIX 4.2 has tag 370, and only 4.4 has the hops.
_REQUIRED_HEADER: Final = "35 34 49 52 56"
_HEADER: Final = (
    f"{_REQUIRED_HEADER} 43 50 57 90 91 97 115 116 122 128 129 142 143 144 145 212 213 347 369 370 "
    "627[628 629 630]"
)
_TRAILER: Final = "89 93"
_HEADER_TAGS: Final = TagSet(Layout(_HEADER).all_tags())
_TRAILER_TAGS: Final = TagSet(Layout(_TRAILER).all_tags())
OUTSIDE_BODY: Final = _HEADER_TAGS.tags | _TRAILER_TAGS.tags
FRAME: Final = frozenset({8, 9, 10})


@final
class MessageSpec:
    """The tags of one type of message, each list given as numbers with spaces between them.

    A repeating group is its count's tag, then an entry's tags in brackets, as in `78[79 80]`. The
    first of them opens each entry. The header and the trailer go without saying.
    """

    def __init__(self, required: str, optional: str = "") -> None:
        self._given = required, optional
        self.layout = layout = Layout(f"{_HEADER} {_TRAILER} {required} {optional}")
        self.required = vec[i64](list(Layout(f"{_REQUIRED_HEADER} {required}").tags))
        self.allowed = TagSet(layout.all_tags())
        self.outside_groups = TagSet(layout.tags)
        self.group_counts = TagSet([tag for tag, entry in layout.tags.items() if entry is not None])

    def relaxed(self, optional: str = "", also: str = "") -> "MessageSpec":
        """A copy in which some required tags may be left out, and others are `also` allowed."""
        required, allowed = self._given
        kept = [str(tag) for tag in Layout(required).tags if str(tag) not in optional.split()]
        return MessageSpec(" ".join(kept), f"{required} {allowed} {also}")


_HEADER_ONLY: Final = MessageSpec("")


def each(tags: str, field_type: FieldType) -> dict[int, FieldType]:
    return {int(tag): field_type for tag in tags.split()}


@final
class _OpenGroup:
    """A repeating group that is being read, within `outer` if that is not None."""

    def __init__(self, tag: int, count: int, layout: Layout, outer: "_OpenGroup | None") -> None:
        self.tag = tag
        self.layout = layout
        self.outer = outer
        self.to_come = count
        self.seen: set[int] = set()  # In the latest entry.

    def add(self, tag: int) -> SessionReject | None:
        if tag == next(iter(self.layout.tags)):
            self.to_come -= 1
            self.seen.clear()
        elif not self.seen:
            return SessionReject(SessionRejectReason.GROUP_ORDER, tag)
        elif tag in self.seen:
            return SessionReject(SessionRejectReason.REPEATED, tag)
        self.seen.add(tag)
        return None


class DataDictionary:
    """`types` and `tags` are all that the version defines, and `specs` the types that we take.

    `formats` and `values` are by tag, and test a field's text.
    """

    def __init__(
        self,
        version: FixVersion,
        types: frozenset[str],
        tags: frozenset[int],
        specs: dict[str, MessageSpec],
        formats: dict[int, FieldType],
        values: dict[int, FieldType],
    ) -> None:
        self.version = version
        self.types = types
        self.tags = tags
        self.specs = specs
        self.formats = formats
        self.values = values
        # These three have a place for every tag that a message can be allowed.
        size = max([max(spec.allowed.tags) for spec in specs.values()]) + 1
        self._formats = _by_tag(formats, size)
        self._values = _by_tag(values, size)
        self._last_seen_in = vec[i64]([0] * size)  # The count of messages, when one last had it.
        self._messages: i64 = 0

    def tidy(self, message: FixMessage) -> FixMessage:
        """It runs before any check."""
        return message

    def check(self, message: FixMessage) -> SessionReject | None:
        """The first thing wrong with it. Of a type that has no spec, only the header is checked."""
        if message.kind not in self.types:
            return SessionReject(SessionRejectReason.MSG_TYPE)
        if (at := first_out_of_order(message)) >= 0:
            return SessionReject(SessionRejectReason.ORDER, message.tags[at])
        spec = self.specs.get(message.kind, _HEADER_ONLY)
        if (reject := self._check_fields(message, spec)) is not None:
            return reject
        for tag in spec.required:
            if self._last_seen_in[tag] != self._messages and not message.has(tag):
                return SessionReject(SessionRejectReason.MISSING, tag)
        return None

    def _check_fields(self, message: FixMessage, spec: MessageSpec) -> SessionReject | None:
        self._messages += 1
        group: _OpenGroup | None = None
        for at, tag in enumerate(message.tags):
            while group is not None and tag not in group.layout.tags:
                if group.to_come:
                    return SessionReject(SessionRejectReason.GROUP_COUNT, group.tag)
                group = group.outer
            if group is not None:
                if (reject := group.add(tag)) is not None:
                    return reject
                entry = group.layout.tags[tag]
            elif spec.outside_groups.has(tag):
                if self._last_seen_in[tag] == self._messages:
                    return SessionReject(SessionRejectReason.REPEATED, tag)
                self._last_seen_in[tag] = self._messages
                entry = spec.layout.tags[tag] if spec.group_counts.has(tag) else None
            elif spec is _HEADER_ONLY:
                continue
            else:
                return SessionReject(self._why_misplaced(tag), tag)
            text = message.texts[at]
            if (reject := self._check_text(tag, text, entry is not None)) is not None:
                return reject
            if entry is not None:
                group = _OpenGroup(tag, count_of(text), entry, group)
        while group is not None:
            if group.to_come:
                return SessionReject(SessionRejectReason.GROUP_COUNT, group.tag)
            group = group.outer
        return None

    def _check_text(self, tag: i64, text: str, counts_group: bool) -> SessionReject | None:
        if not text:
            return SessionReject(SessionRejectReason.EMPTY, tag)
        if not self._formats[tag].accepts(text) or (counts_group and count_of(text) < 0):
            return SessionReject(SessionRejectReason.FORMAT, tag)
        if not self._values[tag].accepts(text):
            return SessionReject(SessionRejectReason.VALUE, tag)
        return None

    def _why_misplaced(self, tag: int) -> SessionRejectReason:
        if tag in FRAME:
            return SessionRejectReason.REPEATED
        if tag in self.tags:
            return SessionRejectReason.NOT_FOR_TYPE
        return SessionRejectReason.INVALID_TAG


Dictionaries = Mapping[str, DataDictionary]
"""By BeginString."""


def part_of(tag: i64) -> i64:
    """0 for the header, 1 for the body, and 2 for the trailer."""
    if _HEADER_TAGS.has(tag):
        return 0
    return 2 if _TRAILER_TAGS.has(tag) else 1


def first_out_of_order(message: FixMessage) -> i64:
    """The index of the first field that comes after one of a later part, or -1."""
    reached: i64 = 0
    for at, tag in enumerate(message.tags):
        part = part_of(tag)
        if part < reached:
            return at
        reached = part
    return -1


def _by_tag(field_types: dict[int, FieldType], size: int) -> vec[FieldType]:
    table = [FieldType()] * size
    for tag, field_type in field_types.items():
        table[tag] = field_type
    return vec[FieldType](table)
