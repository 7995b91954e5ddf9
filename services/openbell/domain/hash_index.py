"""A hash table for millions of order ids, whose text its owner keeps.

A dict would take more memory for each id than its order does, and stops everything while it grows.
This has 8 bytes for an entry, in segments. One that is full splits in two, so no step moves more
than a few thousand entries (extendible hashing).

The hash is Python's own, which has a secret key, so a client cannot choose ids that collide. It
decides only where an entry is kept: the owner must compare each candidate's id in full.
"""

from typing import Final, final

from librt.vecs import append, extend, vec
from mypy_extensions import i64, mypyc_attr

NOT_FOUND: Final = -1

# An entry is 31 bits of the hash, above its value plus one. An empty place holds 0. The hash's low
# bits give its place in a segment, and the others choose the segment.
_HASH_MASK: Final = (1 << 31) - 1
_VALUE_BITS: Final = 32
_VALUE_MASK: Final = (1 << _VALUE_BITS) - 1
_PLACE_BITS: Final = 12
_LINE_ENTRIES: Final = 8
_FIRST_PLACES: Final = 16
_FULL_PLACES: Final = 1 << _PLACE_BITS
_MAX_SEGMENTS: Final = 1 << 31 - _PLACE_BITS


def hash_of(id: str) -> i64:
    return i64(hash(id)) & _HASH_MASK


@final
@mypyc_attr(acyclic=True)
class _Segment:
    """A table with linear probing. It comes in the directory once in every `stride` places."""

    def __init__(self, places: i64, stride: i64) -> None:
        self.entries = vec[i64]([0] * places)
        self.room = places * 3 // 4
        self.stride = stride

    def place_of(self, hashed: i64, start: i64) -> i64:
        """The first from `start` on that has this hash or is empty."""
        mask = len(self.entries) - 1
        place = start & mask
        while (entry := self.entries[place]) and entry >> _VALUE_BITS != hashed:
            place = (place + 1) & mask
        return place

    def put(self, entry: i64) -> None:
        entries = self.entries
        mask = len(entries) - 1
        place = entry >> _VALUE_BITS & mask
        while entries[place]:
            place = (place + 1) & mask
        entries[place] = entry
        self.room -= 1


@final
class HashIndex:
    """From an id to a number of up to 32 bits."""

    def __init__(self) -> None:
        self._directory = vec[_Segment]([_Segment(_FIRST_PLACES, 1)])
        # Of the search that is under way.
        self._hash: i64 = 0
        self._place: i64 = 0
        self._read: i64 = 0  # Only so that the compiler keeps the reads of `prefetch`.

    def first_candidate(self, id: str) -> i64:
        """Begins a search. Returns the value of an id that has the same hash, or NOT_FOUND."""
        self._hash = hash_of(id)
        return self._candidate_from(self._hash)

    def next_candidate(self) -> i64:
        return self._candidate_from(self._place + 1)

    def add(self, value: i64) -> None:
        """For the id whose search has just ended in NOT_FOUND."""
        assert value < _VALUE_MASK
        segment = self._segment_for(self._hash)
        segment.entries[self._place] = self._hash << _VALUE_BITS | value + 1
        segment.room -= 1
        if segment.room <= 0:
            self._enlarge(segment, self._hash >> _PLACE_BITS & segment.stride - 1)

    def remove(self) -> None:
        """The last candidate. Later entries move up, so that no search stops at the hole."""
        segment = self._segment_for(self._hash)
        entries, hole = segment.entries, self._place
        mask = len(entries) - 1
        place = (hole + 1) & mask
        while entry := entries[place]:
            if (place - (entry >> _VALUE_BITS)) & mask >= (place - hole) & mask:
                entries[hole], hole = entry, place
            place = (place + 1) & mask
        entries[hole] = 0
        segment.room += 1

    def prefetch(self, ids: list[str]) -> vec[i64]:
        """Speeds up the searches for a few hundred ids, and returns their hashes. A short loop
        waits for all their entries to come from memory at once, where each search waits in turn.
        """
        hashes = vec[i64](capacity=len(ids))
        for id in ids:
            hashes = append(hashes, hash_of(id))
        read: i64 = 0
        for hashed in hashes:
            read |= self.peek(hashed)
        self._read = read
        return hashes

    def peek(self, hashed: i64) -> i64:
        """Brings the start of a search into the processor's cache, by reading two lines of it."""
        entries = self._segment_for(hashed).entries
        mask = len(entries) - 1
        return entries[hashed & mask] | entries[(hashed + _LINE_ENTRIES - 1) & mask]

    def likely_value(self, hashed: i64) -> i64:
        """The first candidate, without disturbing a search."""
        segment = self._segment_for(hashed)
        return (segment.entries[segment.place_of(hashed, hashed)] & _VALUE_MASK) - 1

    def _candidate_from(self, start: i64) -> i64:
        segment = self._segment_for(self._hash)
        self._place = segment.place_of(self._hash, start)
        return (segment.entries[self._place] & _VALUE_MASK) - 1

    def _segment_for(self, hashed: i64) -> _Segment:
        return self._directory[hashed >> _PLACE_BITS & len(self._directory) - 1]

    def _enlarge(self, full: _Segment, first: i64) -> None:
        """`first` is its first place in the directory. A small one grows, and others split."""
        places, stride, directory = len(full.entries), full.stride, self._directory
        if places < _FULL_PLACES or stride == _MAX_SEGMENTS:
            low = high = _Segment(2 * places, stride)
        else:
            low, high = _Segment(places, 2 * stride), _Segment(places, 2 * stride)
            if stride == len(directory):
                directory = self._directory = extend(directory[:], directory)
        for entry in full.entries:
            if entry:
                (high if entry >> _VALUE_BITS + _PLACE_BITS & stride else low).put(entry)
        at = first
        while at < len(directory):
            directory[at] = high if at & stride else low
            at += stride
