"""The messages and fields that we take, and what is wrong with a message that does not fit."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

from openbell.protocols.fix.codec import FixMessage, is_count, parse_utc
from openbell.protocols.fix.constants import MsgType


class SessionRejectReason(Enum):
    """A Reject's SessionRejectReason (373), where FIX 4.2 has one, and its text."""

    INVALID_TAG = "0", "Invalid tag number"
    MISSING = "1", "Required tag missing"
    NOT_FOR_TYPE = "2", "Tag not defined for this message type"
    EMPTY = "4", "Tag specified without a value"
    VALUE = "5", "Value is incorrect (out of range) for this tag"
    FORMAT = "6", "Incorrect data format for value"
    COMP_ID = "9", "CompID problem"
    SENDING_TIME = "10", "SendingTime accuracy problem"
    MSG_TYPE = "11", "Invalid MsgType"
    ORDER = "", "Tag specified out of required order"
    REPEATED = "", "Tag appears more than once"
    GROUP_COUNT = "", "Incorrect NumInGroup count for repeating group"


class SessionReject(NamedTuple):
    reason: SessionRejectReason
    tag: int | None = None

    def __str__(self) -> str:
        return self.reason.value[1] + ("" if self.tag is None else f" ({self.tag})")


class MessageSpec:
    """The tags of one type of message, each list given as numbers with spaces between them."""

    def __init__(self, required: str, optional: str = "") -> None:
        self.required = _tags(required)
        self.allowed = frozenset(_tags(f"{required} {optional}"))

    def relaxed(self, optional: str, also: str = "") -> "MessageSpec":
        """A copy in which some required tags may be left out, and others are `also` allowed."""
        spec = MessageSpec("")
        spec.required = [tag for tag in self.required if tag not in _tags(optional)]
        spec.allowed = self.allowed.union(_tags(also))
        return spec


def _tags(text: str) -> list[int]:
    return [int(tag) for tag in text.split()]


def _like(pattern: str) -> Callable[[str], object]:
    return re.compile(pattern).fullmatch


def _each(tags: str, test: Callable[[str], object]) -> dict[int, Callable[[str], object]]:
    return dict.fromkeys(_tags(tags), test)


_HEADER = MessageSpec(
    "35 34 49 52 56", "43 50 57 90 91 97 115 116 122 128 129 142 143 144 145 212 213 347 369 370"
)
_TRAILER = frozenset({89, 93})
OUTSIDE_BODY = _HEADER.allowed | _TRAILER
FRAME = frozenset({8, 9, 10})
_FIX_42_TYPES = frozenset("0123456789ABCDEFGHJKLMNPQRSTVWXYZabcdefghijklm")
_FIX_42_TAGS = frozenset(range(1, 447)) - {101, *range(220, 262)} | {223, 231}
# Repeating groups: the tag that counts the entries, and an entry's tags. The first opens an entry.
_GROUPS = {78: (79, 80), 384: (372, 385), 386: (336,)}

_TEXT = "58 354 355"
# The account, the broker and the security.
_IDENTITY = "1 76 109 22 48 65 106 107 167 200 201 202 205 206 207 223 231 348 349 350 351"
# Every term that FIX 4.2 allows. An order with one that we do not support passes these checks, so
# that it is rejected in an ExecutionReport, which a client handles better than a session Reject.
_TERMS = (
    "12 13 15 18 38 44 47 59 63 64 77 78 99 100 110 111 114 120 121 126 152 168 192 193 203 204 "
    f"210 211 376 377 386 388 389 427 432 439 440 2362 2964 9140 9355 9770 {_TEXT} {_IDENTITY}"
)


@dataclass(frozen=True)
class DataDictionary:
    """`specs` is by MsgType. `formats` and `values` are by tag, and test a field's text."""

    specs: dict[str, MessageSpec]
    formats: dict[int, Callable[[str], object]]
    values: dict[int, Callable[[str], object]]
    tidy: Callable[[FixMessage], FixMessage] = lambda message: message  # Runs before any check.

    def check(self, message: FixMessage) -> SessionReject | None:
        """The first thing wrong with it. Of a type that has no spec, only the header is checked."""
        if message.kind not in _FIX_42_TYPES:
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
        members: tuple[int, ...] = ()
        for tag, value in message.fields:
            outside_body = tag in OUTSIDE_BODY
            if spec is None and not outside_body:
                continue
            if tag not in members:
                if tag in seen:
                    return SessionReject(SessionRejectReason.REPEATED, tag)
                if spec and not outside_body and tag not in spec.allowed:
                    if tag in _FIX_42_TAGS:
                        return SessionReject(SessionRejectReason.NOT_FOR_TYPE, tag)
                    return SessionReject(SessionRejectReason.INVALID_TAG, tag)
                seen.add(tag)
                members = _GROUPS.get(tag, ())
            if not value:
                return SessionReject(SessionRejectReason.EMPTY, tag)
            if tag in self.formats and not self.formats[tag](value):
                return SessionReject(SessionRejectReason.FORMAT, tag)
            if tag in self.values and not self.values[tag](value):
                return SessionReject(SessionRejectReason.VALUE, tag)
            if tag in _GROUPS and int(value) != sum(t == members[0] for t, _ in message.fields):
                return SessionReject(SessionRejectReason.GROUP_COUNT, tag)
        return None


def body_of(message: FixMessage) -> list[tuple[int, str]]:
    return [each for each in message.fields if each[0] not in OUTSIDE_BODY]


def part_of(tag: int) -> int:
    """0 for the header, 1 for the body and 2 for the trailer, which is their order."""
    return 0 if tag in _HEADER.allowed else 2 if tag in _TRAILER else 1


def _check_order(message: FixMessage) -> SessionReject | None:
    reached = 0
    for tag, _ in message.fields:
        part = part_of(tag)
        if part < reached:
            return SessionReject(SessionRejectReason.ORDER, tag)
        reached = part
    return None


DICTIONARY = DataDictionary(
    specs={
        MsgType.HEARTBEAT: MessageSpec("", "112"),
        MsgType.TEST_REQUEST: MessageSpec("112"),
        MsgType.RESEND_REQUEST: MessageSpec("7 16"),
        MsgType.REJECT: MessageSpec("45", f"371 372 373 {_TEXT}"),
        MsgType.SEQUENCE_RESET: MessageSpec("36", "123"),
        MsgType.LOGOUT: MessageSpec("", _TEXT),
        MsgType.LOGON: MessageSpec("98 108", "95 96 141 383 384 553 554"),
        MsgType.BUSINESS_REJECT: MessageSpec("372 380", f"45 379 {_TEXT}"),
        MsgType.NEW_ORDER: MessageSpec("11 21 55 54 60 40", f"23 81 117 140 {_TERMS}"),
        MsgType.CANCEL: MessageSpec("41 11 55 54 60", f"37 38 66 152 376 377 {_TEXT} {_IDENTITY}"),
        MsgType.REPLACE: MessageSpec("41 11 21 55 54 60 40", f"37 66 {_TERMS}"),
        MsgType.STATUS_REQUEST: MessageSpec("11 55 54", f"37 {_IDENTITY}"),
    },
    formats={
        **_each("7 16 34 36 45 78 95 98 108 383 384 386", is_count),
        **_each("38 44 99 110 111 211", _like(r"-?([0-9]{1,20}(\.[0-9]{0,20})?|\.[0-9]{1,20})")),
        **_each("52 60 122 126", lambda text: parse_utc(text) is not None),
        **_each("43 97 114 123 141", _like("[YN]")),
    },
    values={
        **_each("1 11 18 41 55 76 2964 9140 9355 9770", _like("[ -~]{1,64}")),
        7: lambda text: int(text) > 0,
        21: _like("[123]"),
        40: _like("[1-9A-IP]"),
        54: _like("[1-9]"),
        59: _like("[0-7]"),
        98: lambda text: int(text) == 0,
        108: lambda text: int(text) <= 3600,
    },
)
