"""The shard of each order id that one account has used today.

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
    def __init__(self) -> None:
        self._index = HashIndex()
        self._entries = BytesWriter()
        self._read: i64 = 0  # Only so that the compiler keeps the reads of `prefetch`.

    def get(self, id: str) -> i64:
        at = self._search(id)
        return NO_SHARD if at == NOT_FOUND else i64(self._entries[at])

    def put(self, id: str, shard: i64) -> None:
        entries, at = self._entries, self._search(id)
        if at != NOT_FOUND:
            entries[at] = u8(shard)
            return
        self._index.add(len(entries) // _STEP)
        entries.append(u8(shard))
        entries.write(id.encode())
        for _ in range(_STEP - len(entries) % _STEP):
            entries.append(_END)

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
