"""Cutting a stream into messages, and each of those into its fields."""

from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from openbell.protocols.fix.message import (
    DELIMITER,
    FixMessage,
    TagSet,
    count_in,
    count_of,
    next_delimiter,
)
from openbell.protocols.fix.writing import checksum

MAX_MESSAGE_BYTES: Final = 8192

_START: Final = b"8=FIX"
_BEGIN_BYTES: Final = 22  # The most in BeginString's field.
_HEAD_BYTES: Final = 43  # The most in that and BodyLength's.
_MAX_TAG_DIGITS: Final = 9
_MINUS: Final = 45
_EQUALS: Final = 61
# The only fields that may hold the delimiter, and the field that gives each one's length.
_LENGTH_OF: Final = {89: 93, 91: 90, 96: 95, 213: 212, 349: 348, 351: 350, 355: 354}
_DATA_TAGS: Final = TagSet(_LENGTH_OF)


class Garbled(Exception):
    """These bytes are not a message. They have been skipped, and reading can go on."""


class TooLong(Exception):
    """A message is over the size limit, so the rest of the stream cannot be read."""


@final
class FixFramer:
    """Feed it what arrives, then call `next` until it returns None."""

    def __init__(self) -> None:
        self._data = b""
        self._text = ""  # The same, decoded once so that each value is only a slice.
        self._at: i64 = 0

    def feed(self, data: bytes) -> None:
        if data:
            self._hold(self._data[self._at :] + data)

    def unread(self) -> int:
        return len(self._data) - self._at

    def next(self) -> FixMessage | None:
        message = self._read()
        if message is None and self._at:
            self._hold(self._data[self._at :])
        return message

    def _hold(self, data: bytes) -> None:
        self._data, self._text, self._at = data, data.decode("latin-1"), 0

    def _read(self) -> FixMessage | None:
        data, text, at = self._data, self._text, self._at
        if not self._may_start(at):
            self._skip_to_next_start()
            raise Garbled("a message must start with 8=FIX")
        begin_end: i64 = text.find("\x01", at, at + _BEGIN_BYTES)
        body: i64 = text.find("\x01", begin_end + 1, at + _HEAD_BYTES) + 1 if begin_end > 0 else 0
        length = count_in(text, begin_end + 3, body - 1)
        if length < 0 or data[begin_end + 1] != ord("9") or data[begin_end + 2] != _EQUALS:
            if self.unread() < _HEAD_BYTES and text.count("\x01", at) < 2:
                return None
            self._skip_to_next_start()
            raise Garbled("BodyLength (9) must be the second field, and a number")
        # As in QuickFIX, a message with a wrong length runs to the first CheckSum after it.
        limit, end = at + MAX_MESSAGE_BYTES, body + length
        trailer: i64 = text.find("\x0110=", min(end - 1, limit), limit) + 1
        last: i64 = text.find("\x01", trailer, limit) if trailer else -1
        if last < 0:
            if end >= limit or len(data) >= limit:
                raise TooLong(f"a message is over the limit of {MAX_MESSAGE_BYTES:,} bytes")
            return None
        self._at = last + 1
        if trailer != end:
            raise Garbled(f"BodyLength (9) is {length}, but no CheckSum (10) comes there")
        expected = checksum(data, at, end)
        if last != end + len("10=000") or count_in(text, end + 3, last) != expected:
            raise Garbled(f"CheckSum (10) should be {str(expected).zfill(3)}")
        return self._split(text[at + 2 : begin_end], body, end, last + 1 - at)

    def _split(self, begin: str, at: i64, end: i64, size: i64) -> FixMessage:
        data, text = self._data, self._text
        tags = vec[i64](capacity=20)
        texts = vec[str](capacity=20)
        tag: i64 = 0
        while at < end or len(texts) == 0:
            previous, negative = tag, data[at] == _MINUS
            if negative:
                at += 1
            tag, first = 0, at
            byte: i64 = data[at]
            while 48 <= byte <= 57 and at - first < _MAX_TAG_DIGITS:
                tag = 10 * tag + byte - 48
                at += 1
                byte = data[at]
            if at == first or byte != _EQUALS or at >= end:
                raise Garbled(f"field {len(texts) + 3} is not a number, then =, then a value")
            if negative:
                tag = -tag
            at += 1
            if _DATA_TAGS.has(tag) and previous == _LENGTH_OF[tag]:
                stop = at + (count_of(texts[-1]) if len(texts[-1]) <= _MAX_TAG_DIGITS else -1)
                if not at <= stop < end or data[stop] != DELIMITER:
                    raise Garbled(f"tag {tag} is not as long as tag {previous} says")
            else:
                stop = next_delimiter(data, at)
            tags = append(tags, tag)
            texts = append(texts, text[at:stop])
            at = stop + 1
        if tags[0] != 35 or not texts[0]:
            raise Garbled("MsgType (35) must be the third field")
        return FixMessage(begin, tags, texts, size)

    def _may_start(self, at: i64) -> bool:
        """Whether what has arrived from there on agrees with the start of a message."""
        offset: i64 = 0
        while offset < len(_START) and at + offset < len(self._data):
            if self._data[at + offset] != _START[offset]:
                return False
            offset += 1
        return True

    def _skip_to_next_start(self) -> None:
        at = self._text.find("8", self._at + 1)
        while at >= 0 and not self._may_start(at):
            at = self._text.find("8", at + 1)
        self._at = at if at >= 0 else len(self._data)
