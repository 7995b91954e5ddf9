"""FIX's tag=value encoding, and cutting a stream into messages."""

import re
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from functools import lru_cache

from openbell.domain.times import MILLISECOND, SECOND
from openbell.protocols.fix.constants import FixVersion

MAX_MESSAGE_BYTES = 8192

Fields = Iterable[tuple[int, object]]
is_count = re.compile(r"[0-9]{1,18}").fullmatch

_START = b"8=FIX"
_HEAD = re.compile(rb"8=(FIX[^\x01]{0,16})\x019=([0-9]{1,18})\x01")
_HEAD_BYTES = 43  # The most that _HEAD can match.
_TRAILER = re.compile(rb"\x0110=([^\x01]*)\x01")
_IS_TAG = re.compile(r"-?[0-9]{1,9}").fullmatch
_TAGS = {str(tag): tag for tag in range(1000)}  # Looking one up is quicker than parsing it.
_IS_LENGTH = re.compile(r"[0-9]{1,9}").fullmatch
_TIME = re.compile(r"([0-9]{8}-[0-9]{2}:[0-9]{2}):([0-5][0-9]|60)(?:\.((?:[0-9]{3}){1,3}))?")
# The only fields that may hold the delimiter, and the field that gives each one's length.
_LENGTH_OF = {89: 93, 91: 90, 96: 95, 213: 212, 349: 348, 351: 350, 355: 354}


class Garbled(Exception):
    """These bytes are not a message. They have been skipped, and reading can go on."""


class TooLong(Exception):
    """A message is over the size limit, so the rest of the stream cannot be read."""


class FixMessage:
    """`fields` are those between BodyLength and CheckSum, in order. `size` is its bytes.

    `begin` is its BeginString and `kind` its MsgType. `values` has the first value of each tag.
    """

    def __init__(self, begin: str, fields: list[tuple[int, str]], size: int) -> None:
        self.begin = begin
        self.fields = fields
        self.size = size
        self.kind = fields[0][1]
        self.values = dict(reversed(fields))
        self.ignored: list[int] = []  # The tags that `tolerance` took out of it.

    def get(self, tag: int) -> str:
        return self.values.get(tag, "")

    def all(self, tag: int) -> list[str]:
        """Every value of a tag, such as the one that opens each entry of a repeating group."""
        return [value for each, value in self.fields if each == tag]

    def entries(self, first: int, *others: int) -> list[dict[int, str]]:
        """A repeating group's entries, with only these tags. `first` opens each entry."""
        entries: list[dict[int, str]] = []
        for tag, value in self.fields:
            if tag == first:
                entries.append({tag: value})
            elif entries and tag in others:
                entries[-1].setdefault(tag, value)
        return entries

    def seq(self) -> int:
        """MsgSeqNum (34), once that is known to be a number."""
        return int(self.values[34])

    def is_poss_dup(self) -> bool:
        """PossDupFlag (43): whether it may have been sent before, under the same number."""
        return self.values.get(43) == "Y"


class FixFramer:
    """Add what arrives to `unread`, then call `next` until it returns None."""

    def __init__(self) -> None:
        self.unread = bytearray()

    def next(self) -> FixMessage | None:
        unread = self.unread
        if not _START.startswith(unread[: len(_START)]):
            self._skip_to_next_start()
            raise Garbled("a message must start with 8=FIX")
        head = _HEAD.match(unread)
        if head is None:
            if len(unread) < _HEAD_BYTES and unread.count(1) < 2:
                return None
            self._skip_to_next_start()
            raise Garbled("BodyLength (9) must be the second field, and a number")
        begin, length, start = head[1].decode("latin-1"), int(head[2]), head.end()
        # As in QuickFIX, a message with a wrong length runs to the first CheckSum after it.
        trailer = _TRAILER.search(unread, start + length - 1, MAX_MESSAGE_BYTES)
        if trailer is None:
            if max(start + length, len(unread)) >= MAX_MESSAGE_BYTES:
                raise TooLong(f"a message is over the limit of {MAX_MESSAGE_BYTES:,} bytes")
            return None
        stated, size = bytes(trailer[1]), trailer.end()
        covered = bytes(unread[: trailer.start() + 1])
        del unread[:size]
        if len(covered) != start + length:
            raise Garbled(f"BodyLength (9) is {length}, but no CheckSum (10) comes there")
        if stated != _checksum(covered):
            raise Garbled(f"CheckSum (10) should be {_checksum(covered).decode()}")
        return FixMessage(begin, _split(covered[start:-1].decode("latin-1")), size)

    def _skip_to_next_start(self) -> None:
        at = self.unread.find(b"8", 1)
        while at > 0 and not _START.startswith(self.unread[at : at + len(_START)]):
            at = self.unread.find(b"8", at + 1)
        del self.unread[: at if at > 0 else len(self.unread)]


def encode(fields: Fields) -> bytes:
    """Empty values are left out. No value can hold the delimiter, so none can add a field."""
    parts = [f"{tag}={value}\x01" for tag, value in fields if value != ""]
    text = "".join(parts)
    if text.count("\x01") != len(parts):
        text = "".join([part[:-1].replace("\x01", "?") + "\x01" for part in parts])
    return text.encode("latin-1", "replace")


def group(count_tag: int, entries: Sequence[Fields]) -> list[tuple[int, object]]:
    """A repeating group's fields. Each entry's must be in the standard's order."""
    return [(count_tag, len(entries)), *(field for entry in entries for field in entry)]


def frame(body: bytes, begin: str = FixVersion.FIX_42) -> bytes:
    """Puts BeginString and BodyLength before the encoded fields, and CheckSum after them."""
    covered = b"8=%s\x019=%d\x01%s" % (begin.encode(), len(body), body)
    return b"%s10=%s\x01" % (covered, _checksum(covered))


def format_utc(unix_ns: int) -> str:
    return f"{_format_second(unix_ns // SECOND)}.{unix_ns % SECOND // MILLISECOND:03d}"


def parse_utc(text: str) -> int | None:
    """Nanoseconds since 1970, if it is a UTCTimestamp."""
    found = _TIME.fullmatch(text)
    minute = None if found is None else _parse_minute(found[1])
    if found is None or minute is None:
        return None
    return (minute + int(found[2])) * SECOND + int((found[3] or "").ljust(9, "0"))


@lru_cache(maxsize=16)
def _format_second(second: int) -> str:
    return datetime.fromtimestamp(second, UTC).strftime("%Y%m%d-%H:%M:%S")


@lru_cache(maxsize=16)
def _parse_minute(text: str) -> int | None:
    try:
        return int(datetime.strptime(text, "%Y%m%d-%H:%M").replace(tzinfo=UTC).timestamp())
    except ValueError:
        return None


def _checksum(covered: bytes) -> bytes:
    return b"%03d" % (sum(covered) % 256)


def _split(body: str) -> list[tuple[int, str]]:
    fields: list[tuple[int, str]] = []
    parts = iter(body.split("\x01"))
    for part in parts:
        name, equals, value = part.partition("=")
        tag = _TAGS.get(name) or (int(name) if _IS_TAG(name) else None)
        if not equals or tag is None:
            raise Garbled(f"field {len(fields) + 3} is not a number, then =, then a value")
        if tag in _LENGTH_OF and fields and fields[-1][0] == _LENGTH_OF[tag]:
            length = int(fields[-1][1]) if _IS_LENGTH(fields[-1][1]) else -1
            while len(value) < length and (more := next(parts, None)) is not None:
                value += "\x01" + more
            if len(value) != length:
                raise Garbled(f"tag {tag} is not as long as tag {_LENGTH_OF[tag]} says")
        fields.append((tag, value))
    if fields[0][0] != 35 or not fields[0][1]:
        raise Garbled("MsgType (35) must be the third field")
    return fields
