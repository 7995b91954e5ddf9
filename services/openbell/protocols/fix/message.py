"""A message that has been read, and sets of tags to test its fields against."""

from collections.abc import Iterable
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64, mypyc_attr

DELIMITER: Final = 1
_MAX_DIGITS: Final = 18


@final
@mypyc_attr(acyclic=True)
class FixMessage:
    """`tags` and `texts` are the fields between BodyLength and CheckSum, in order.

    `begin` is its BeginString, `kind` its MsgType, and `size` its bytes.
    """

    def __init__(self, begin: str, tags: vec[i64], texts: vec[str], size: int) -> None:
        self.begin = begin
        self.tags = tags
        self.texts = texts
        self.size = size
        self.kind = texts[0]
        self.ignored: list[int] | None = None  # The tags that `tolerance` took out of it.
        # Most tags that are asked for are absent. A bit for each spares most of those searches.
        bits: i64 = 0
        for tag in tags:
            bits |= _bit_of(tag)
        self._bits = bits

    @property
    def fields(self) -> list[tuple[int, str]]:
        return [(self.tags[at], text) for at, text in enumerate(self.texts)]

    def has(self, tag: i64) -> bool:
        return self._find(tag) >= 0

    def get(self, tag: i64) -> str:
        """The tag's first value, or "" if it has none."""
        at = self._find(tag)
        return "" if at < 0 else self.texts[at]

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
        """MsgSeqNum (34), or -1 if that is not a number."""
        return count_of(self.get(34))

    def is_poss_dup(self) -> bool:
        """PossDupFlag (43): whether it may have been sent before, under the same number."""
        return self.get(43) == "Y"

    def _find(self, tag: i64) -> i64:
        if self._bits & _bit_of(tag):
            for at, each in enumerate(self.tags):
                if each == tag:
                    return at
        return -1


@final
class TagSet:
    """Compiled, `has` is several times quicker than asking a set."""

    def __init__(self, tags: Iterable[int]) -> None:
        self.tags = frozenset(tags)
        table = bytearray(max([0, *self.tags]) + 1)
        for tag in self.tags:
            table[tag] = 1
        self._table = bytes(table)

    def has(self, tag: i64) -> bool:
        return 0 <= tag < len(self._table) and self._table[tag] != 0


def message_of(begin: str, fields: list[tuple[int, str]], size: int = 0) -> FixMessage:
    tags = vec[i64]([tag for tag, _ in fields])
    return FixMessage(begin, tags, vec[str]([text for _, text in fields]), size)


def count_of(text: str) -> i64:
    return count_in(text, 0, len(text))


def count_in(text: str, at: i64, stop: i64) -> i64:
    """The number that this part of the text is, or -1 unless it is 1 to 18 digits."""
    if not 0 < stop - at <= _MAX_DIGITS:
        return -1
    count: i64 = 0
    while at < stop:
        digit: i64 = ord(text[at]) - 48
        if not 0 <= digit <= 9:
            return -1
        count = 10 * count + digit
        at += 1
    return count


def next_delimiter(data: bytes, at: i64) -> i64:
    """There must be one."""
    while data[at] != DELIMITER:
        at += 1
    return at


def _bit_of(tag: i64) -> i64:
    return 1 << tag % 61
