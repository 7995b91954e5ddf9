"""Finds the fields of a FIX message in one pass, and leaves their values where they are."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from openbell.protocols.native.frames import BadFrame

SOH: Final = 1
_ZERO: Final = 48
_EQUALS: Final = 61
_CHECKSUM: Final = 10
_TAGS: Final = 152  # The generator reads no higher tag.
_MAX_SHARES_DIGITS: Final = 15


@final
class FixFields:
    """Its methods are about the message that was read last, which is in `data`."""

    def __init__(self) -> None:
        self._message: i64 = 0  # Counts them, so that nothing is cleared between two.
        # By tag: the last message that had it, and where its value was.
        self._messages = vec[i64]([0] * _TAGS)
        self._starts = vec[i64]([0] * _TAGS)
        self._ends = vec[i64]([0] * _TAGS)

    def read(self, data: bytes, at: i64) -> i64:
        """Returns where the message ends, or 0 if it is not all here."""
        self._message += 1
        messages, starts, ends = self._messages, self._starts, self._ends
        end: i64 = len(data)
        while at < end:
            tag: i64 = 0
            while at < end and (byte := i64(data[at])) != _EQUALS:
                if 0 <= tag < _TAGS:
                    tag = tag * 10 + byte - _ZERO
                at += 1
            start = at + 1
            while at < end and data[at] != SOH:
                at += 1
            if at == end:
                break
            if tag == _CHECKSUM:
                return at + 1
            if 0 <= tag < _TAGS:
                messages[tag] = self._message
                starts[tag] = start
                ends[tag] = at
            at += 1
        return 0

    def has(self, tag: i64) -> bool:
        return self._messages[tag] == self._message

    def start(self, tag: i64) -> i64:
        return self._starts[tag] if self.has(tag) else 0

    def end(self, tag: i64) -> i64:
        return self._ends[tag] if self.has(tag) else 0

    def text(self, data: bytes, tag: i64) -> str:
        return data[self.start(tag) : self.end(tag)].decode("latin-1")

    def letter(self, data: bytes, tag: i64) -> i64:
        """0 unless the value is one character."""
        start = self.start(tag)
        return i64(data[start]) if self.end(tag) == start + 1 else 0

    def shares(self, data: bytes, tag: i64) -> i64:
        at, end = self.start(tag), self.end(tag)
        value: i64 = 0
        if 0 < end - at <= _MAX_SHARES_DIGITS:
            while at < end and 0 <= (digit := i64(data[at]) - _ZERO) <= 9:
                value = value * 10 + digit
                at += 1
            if at == end:
                return value
        raise BadFrame(f"a report has no whole number in tag {tag}")
