"""What the text of a field may be."""

import re
from typing import Final, final

from mypy_extensions import i64

from openbell.protocols.fix.message import TagSet, count_of
from openbell.protocols.fix.utc import NOT_A_TIME, utc_second

_MAX_NAME: Final = 64
_MAX_DIGITS: Final = 20


class FieldType:
    """This one takes any text."""

    def accepts(self, text: str) -> bool:
        return True


@final
class Name(FieldType):
    def accepts(self, text: str) -> bool:
        return is_name(text)


@final
class Letter(FieldType):
    """One character, from a class such as [1-9A-G]."""

    def __init__(self, pattern: str) -> None:
        ascii = "".join([chr(code) for code in range(128)])
        self._codes = TagSet([ord(each) for each in re.findall(pattern, ascii)])

    def accepts(self, text: str) -> bool:
        return len(text) == 1 and self._codes.has(ord(text[0]))


@final
class Count(FieldType):
    def accepts(self, text: str) -> bool:
        return count_of(text) >= 0


@final
class Between(FieldType):
    def __init__(self, least: int, most: int) -> None:
        self._least = least
        self._most = most

    def accepts(self, text: str) -> bool:
        return self._least <= int(count_of(text)) <= self._most


@final
class Number(FieldType):
    """A price or a quantity. It may have a minus sign, and 20 digits on each side of a point."""

    def accepts(self, text: str) -> bool:
        start: i64 = 1 if text.startswith("-") else 0
        point = _after_digits(text, start)
        if point == len(text):
            return start < point <= start + _MAX_DIGITS
        end = _after_digits(text, point + 1)
        if ord(text[point]) != ord(".") or end != len(text) or end == start + 1:
            return False
        return point - start <= _MAX_DIGITS and end - point - 1 <= _MAX_DIGITS


@final
class Timestamp(FieldType):
    def accepts(self, text: str) -> bool:
        return utc_second(text) != NOT_A_TIME


@final
class Like(FieldType):
    """A regular expression, which is too slow for the fields of an order."""

    def __init__(self, pattern: str) -> None:
        self._pattern = re.compile(pattern)

    def accepts(self, text: str) -> bool:
        return self._pattern.fullmatch(text) is not None


def is_name(text: str) -> bool:
    """Whether it is 1 to 64 printable ASCII characters, and so safe to journal and to log."""
    at: i64 = 0
    while at < len(text) and ord(" ") <= ord(text[at]) <= ord("~"):
        at += 1
    return 0 < at <= _MAX_NAME and at == len(text)


def _after_digits(text: str, at: i64) -> i64:
    while at < len(text) and 48 <= ord(text[at]) <= 57:
        at += 1
    return at
