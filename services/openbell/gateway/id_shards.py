"""The shard of each order id of one account.

The ids lie end to end in one buffer, each in about 16 bytes, and an index says where:

    entry = shard:u8, the id in UTF-8, 0xFF up to a multiple of 8 bytes (at least one)
"""

from typing import Final, final

from librt.strings import BytesWriter
from librt.vecs import append, vec
from mypy_extensions import i64, u8

from openbell.domain.hash_index import NOT_FOUND, HashIndex

NO_SHARD: Final = -1

_STEP: Final = 8  # The index counts in these, so that its 32 bits reach far enough.
_END: Final = 0xFF  # No UTF-8 text has this byte.


@final
class IdShards:
    """An id stays until it has been removed as many times as it was added."""

    def __init__(self) -> None:
        self._index = HashIndex()
        self._entries = BytesWriter()
        self._repeats: dict[str, int] = {}  # How many more times than once an id has been added.
        self._vacant: dict[int, list[int]] = {}  # By their size, where removed entries were.
        self._read: i64 = 0  # Only so that the compiler keeps the reads of `prefetch`.

    def get(self, id: str) -> i64:
        at = self._search(id)
        return NO_SHARD if at == NOT_FOUND else i64(self._entries[at])

    def add(self, id: str, shard: i64, moves: bool) -> None:
        """An id that is already here keeps its shard, unless it `moves`."""
        at = self._search(id)
        if at == NOT_FOUND:
            self._index.add(self._store(id.encode(), shard) // _STEP)
            return
        self._repeats[id] = self._repeats.get(id, 0) + 1
        if moves:
            self._entries[at] = u8(shard)

    def remove(self, id: str) -> None:
        if repeats := self._repeats.pop(id, 0):
            if repeats > 1:
                self._repeats[id] = repeats - 1
        elif (at := self._search(id)) != NOT_FOUND:
            self._index.remove()
            self._vacant.setdefault(_size_of(id.encode()), []).append(at)

    def size(self) -> int:
        """In bytes, without the index."""
        return len(self._entries)

    def prefetch(self, ids: list[str]) -> None:
        """Brings their entries into the processor's cache."""
        steps = vec[i64](capacity=len(ids))
        for hashed in self._index.prefetch(ids):
            if (step := self._index.likely_value(hashed)) != NOT_FOUND:
                steps = append(steps, step)
        read: i64 = 0
        for step in steps:
            read += i64(self._entries[step * _STEP])
        self._read = read

    def _store(self, text: bytes, shard: i64) -> i64:
        """Returns where the entry starts."""
        entries, size = self._entries, _size_of(text)
        at: i64 = len(entries)
        if self._vacant and (vacant := self._vacant.get(size)):
            at = vacant.pop()
            for offset, byte in enumerate(bytes([shard]) + text.ljust(size - 1, bytes([_END]))):
                entries[at + offset] = u8(byte)
            return at
        entries.append(u8(shard))
        entries.write(text)
        for _ in range(size - 1 - len(text)):
            entries.append(_END)
        return at

    def _search(self, id: str) -> i64:
        """Where its entry starts, or NOT_FOUND."""
        step = self._index.first_candidate(id)
        while step != NOT_FOUND:
            if self._has_at(step * _STEP + 1, id.encode()):
                return step * _STEP
            step = self._index.next_candidate()
        return NOT_FOUND

    def _has_at(self, start: i64, text: bytes) -> bool:
        entries = self._entries
        for at in range(i64(len(text))):
            if entries[start + at] != text[at]:
                return False
        return entries[start + len(text)] == _END


def _size_of(text: bytes) -> i64:
    return (i64(len(text)) + 1 + _STEP) // _STEP * _STEP
