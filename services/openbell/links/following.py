"""All of a follower's links: one uplink for each shard, and their records in one order."""

from collections.abc import Collection, Iterator

from openbell.domain.events import Dawn, Event
from openbell.errors import InputError, OpenbellError
from openbell.links.merger import MergeLog, Merger, Morning, Piece
from openbell.links.uplink import Uplink
from openbell.wire.columns import EVENTS
from openbell.wire.frames import BadFrame

MAX_WAITING_PIECES = 1024


class Following:
    def __init__(
        self,
        uplinks: list[Uplink],
        follows: Collection[type[Event]],
        log: MergeLog | None = None,
        dawn: int = 0,
    ) -> None:
        """`dawn` is the one to start from, where the uplinks were told which records to ask for."""
        self.uplinks = uplinks
        self.live = False  # It has applied all that its predecessor did, on every shard.
        self._follows = frozenset({*follows, Dawn})
        self._merger = Merger(len(uplinks), log)
        self._dawn = dawn
        self._started = False

    def has_room(self, shard: int) -> bool:
        """One that has none is not read, so that it waits in matching's journal instead."""
        return len(self._merger.queues[shard]) < MAX_WAITING_PIECES

    def receive(self, shard: int, data: bytes, now: int) -> None:
        record = self.uplinks[shard].receive(data, now)
        if record is not None:
            self._merger.add(shard, record, self.decode(record.events))
        if not self._started and all(uplink.start is not None for uplink in self.uplinks):
            self._start()

    def decode(self, events: bytes) -> list[Event]:
        try:
            return EVENTS.decode(events, self._follows)
        except BadFrame as error:
            raise OpenbellError(f"cannot read matching's events: {error}") from None

    def take(self) -> Iterator[Piece | Morning]:
        yield from self._merger.take()
        if not self.live and self._merger.is_drained():
            self.live = all(uplink.joined for uplink in self.uplinks)

    def _start(self) -> None:
        self._started = True
        dawns = []
        for uplink in self.uplinks:
            assert uplink.start is not None
            if uplink.start.shards != len(self.uplinks):
                raise InputError(
                    f"matching has {uplink.start.shards} shards, and the config {len(self.uplinks)}"
                )
            # A record may hold several dawns, and names only its last.
            asked_for = self._dawn and uplink.start.record == uplink.wanted
            dawns.append(self._dawn if asked_for else uplink.start.dawn)
        self._merger.start_from(max(dawns))
