"""How a version's messages are described, and what is wrong with a message that does not fit."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

from openbell.protocols.fix.codec import FixMessage, is_count
from openbell.protocols.fix.constants import BusinessRejectReason, FixVersion

FieldTest = Callable[[str], object]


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


class SessionReject(NamedTuple):
    reason: SessionRejectReason
    tag: int | None = None

    def __str__(self) -> str:
        return self.reason.value[1] + ("" if self.tag is None else f" ({self.tag})")


def business_reject_fields(
    request: FixMessage, reason: BusinessRejectReason, why: str, id: str
) -> dict[int, object]:
    """`id` is the request's own."""
    return {45: request.seq(), 58: why, 372: request.kind, 379: id, 380: reason}


Layout = dict[int, "Layout"]
"""Tags in order. One that counts a repeating group has an entry's layout. The rest have none."""


def _layout(words: Iterator[str]) -> Layout:
    layout: Layout = {}
    for word in words:
        if word == "]":
            break
        layout[int(word.rstrip("["))] = _layout(words) if word.endswith("[") else {}
    return layout


def _parse(text: str) -> Layout:
    return _layout(iter(re.findall(r"[0-9]+\[?|\]", text)))


def _all_tags(layout: Layout) -> frozenset[int]:
    return frozenset(layout).union(*map(_all_tags, layout.values()))


class MessageSpec:
    """The tags of one type of message, each list given as numbers with spaces between them.

    A repeating group is its count's tag, then an entry's tags in brackets, as in `78[79 80]`. The
    first of them opens each entry. `allowed` has the tags of groups too.
    """

    def __init__(self, required: str, optional: str = "") -> None:
        self.required = list(_parse(required))
        self.layout = _parse(f"{required} {optional}")
        self.allowed = _all_tags(self.layout)

    def relaxed(self, optional: str = "", also: str = "") -> "MessageSpec":
        """A copy in which some required tags may be left out, and others are `also` allowed."""
        spec = MessageSpec("")
        spec.required = [tag for tag in self.required if tag not in _parse(optional)]
        spec.layout = self.layout | _parse(also)
        spec.allowed = _all_tags(spec.layout)
        return spec


def like(pattern: str) -> FieldTest:
    return re.compile(pattern).fullmatch


def each(tags: str, test: FieldTest) -> dict[int, FieldTest]:
    return dict.fromkeys(_parse(tags), test)


# Both versions' header. Only FIX 4.2 has tag 370, and only 4.4 has the hops.
_HEADER = MessageSpec(
    "35 34 49 52 56",
    "43 50 57 90 91 97 115 116 122 128 129 142 143 144 145 212 213 347 369 370 627[628 629 630]",
)
_TRAILER = frozenset({89, 93})
_OUTSIDE_LAYOUT: Layout = _HEADER.layout | {tag: {} for tag in _TRAILER}
OUTSIDE_BODY = _HEADER.allowed | _TRAILER
FRAME = frozenset({8, 9, 10})
_BODY = 1
_PARTS = dict.fromkeys(_HEADER.allowed, 0) | dict.fromkeys(_TRAILER, 2)


class _OpenGroup:
    """A repeating group that is being read."""

    def __init__(self, tag: int, count: int, layout: Layout) -> None:
        self.tag, self.layout = tag, layout
        self.to_come = count
        self.seen: set[int] = set()  # In the latest entry.

    def add(self, tag: int) -> SessionReject | None:
        if tag == next(iter(self.layout)):
            self.to_come -= 1
            self.seen.clear()
        elif not self.seen:
            return SessionReject(SessionRejectReason.GROUP_ORDER, tag)
        elif tag in self.seen:
            return SessionReject(SessionRejectReason.REPEATED, tag)
        self.seen.add(tag)
        return None


def _close_groups(groups: list[_OpenGroup], tag: int | None) -> SessionReject | None:
    """Ends those that `tag` is no part of, innermost first."""
    while groups and tag not in groups[-1].layout:
        ended = groups.pop()
        if ended.to_come:
            return SessionReject(SessionRejectReason.GROUP_COUNT, ended.tag)
    return None


@dataclass(frozen=True)
class DataDictionary:
    """`types` and `tags` are all that the version defines, and `specs` the types that we take.

    `formats` and `values` are by tag, and test a field's text.
    """

    version: FixVersion
    types: frozenset[str]
    tags: frozenset[int]
    specs: dict[str, MessageSpec]
    formats: dict[int, FieldTest]
    values: dict[int, FieldTest]
    tidy: Callable[[FixMessage], FixMessage] = lambda message: message  # Runs before any check.

    def check(self, message: FixMessage) -> SessionReject | None:
        """The first thing wrong with it. Of a type that has no spec, only the header is checked."""
        if message.kind not in self.types:
            return SessionReject(SessionRejectReason.MSG_TYPE)
        spec = self.specs.get(message.kind)
        if reject := _check_order(message) or self._check_fields(message, spec):
            return reject
        for tag in _HEADER.required + (spec.required if spec else []):
            if tag not in message.values:
                return SessionReject(SessionRejectReason.MISSING, tag)
        return None

    def _check_fields(self, message: FixMessage, spec: MessageSpec | None) -> SessionReject | None:
        seen = set(FRAME)
        groups: list[_OpenGroup] = []
        body, formats, values = spec.layout if spec else {}, self.formats, self.values
        for tag, value in message.fields:
            if groups and (reject := _close_groups(groups, tag)):
                return reject
            if groups:
                if reject := groups[-1].add(tag):
                    return reject
                entry = groups[-1].layout[tag]
            elif tag in body or tag in _OUTSIDE_LAYOUT:
                if tag in seen:
                    return SessionReject(SessionRejectReason.REPEATED, tag)
                seen.add(tag)
                entry = body[tag] if tag in body else _OUTSIDE_LAYOUT[tag]
            elif spec is None:
                continue
            else:
                return SessionReject(self._why_misplaced(tag), tag)
            if not value:
                return SessionReject(SessionRejectReason.EMPTY, tag)
            if (tag in formats and not formats[tag](value)) or (entry and not is_count(value)):
                return SessionReject(SessionRejectReason.FORMAT, tag)
            if tag in values and not values[tag](value):
                return SessionReject(SessionRejectReason.VALUE, tag)
            if entry:
                groups.append(_OpenGroup(tag, int(value), entry))
        return _close_groups(groups, None)

    def _why_misplaced(self, tag: int) -> SessionRejectReason:
        if tag in FRAME:
            return SessionRejectReason.REPEATED
        if tag in self.tags:
            return SessionRejectReason.NOT_FOR_TYPE
        return SessionRejectReason.INVALID_TAG


Dictionaries = Mapping[str, DataDictionary]
"""By BeginString."""


def body_of(message: FixMessage) -> list[tuple[int, str]]:
    return [field for field in message.fields if field[0] not in OUTSIDE_BODY]


def in_order(fields: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """The header's fields, then the body's, then the trailer's."""
    return sorted(fields, key=lambda field: _PARTS.get(field[0], _BODY))


def _check_order(message: FixMessage) -> SessionReject | None:
    reached = 0
    for tag, _ in message.fields:
        part = _PARTS.get(tag, _BODY)
        if part < reached:
            return SessionReject(SessionRejectReason.ORDER, tag)
        reached = part
    return None
