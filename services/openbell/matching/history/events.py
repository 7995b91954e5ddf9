"""The events in a data folder's journals. The exchange may be running."""

import heapq
from collections.abc import Collection, Generator, Iterator
from contextlib import closing
from pathlib import Path

from openbell.domain.events import EngineEvent, OrderCancelled, StartOfDay
from openbell.errors import OpenbellError
from openbell.infra.bus.market_wide import MarketWideDeduplicator
from openbell.infra.bus.merger import EventBatch, Merger
from openbell.infra.storage.journal import last_written, read_journal
from openbell.matching.history.retention import journal_folders, locked, oldest_start_point
from openbell.protocols.internal.columns import EVENTS
from openbell.protocols.native.frames import BadFrame
from openbell.wire.v1.link_pb2 import Record

Kinds = Collection[type[EngineEvent]] | None


def read_events(
    data: Path, only: Kinds = None, mentioning: bytes = b"", always: Kinds = None
) -> Iterator[EngineEvent]:
    """The events of all the shards, in time order. With `only`, just those kinds are decoded.

    Of a record that does not contain the bytes `mentioning`, only the kinds `always` are decoded.
    """
    return merged_events(journal_folders(data), only, mentioning, always)


def merged_events(
    folders: list[Path], only: Kinds = None, mentioning: bytes = b"", always: Kinds = None
) -> Generator[EngineEvent, None, None]:
    """If old days have been trimmed, the events begin with the oldest start of day.

    A start of day restates the rules, listings and open orders, so nothing earlier is needed.
    """
    deduplicator = MarketWideDeduplicator(len(folders))
    with closing(events_by_shard(folders, only, mentioning, always)) as batches:
        for shard, events in batches:
            yield from deduplicator.filter(events, shard)


def events_by_shard(
    folders: list[Path], only: Kinds = None, mentioning: bytes = b"", always: Kinds = None
) -> Generator[tuple[int, list[EngineEvent]], None, None]:
    """Each with its shard. What concerns the whole market comes once from every shard."""
    kinds = None if only is None else {*only, StartOfDay}
    merger = Merger(len(folders), None)
    with locked(folders):
        starts = [oldest_start_point(folder) for folder in folders]
        merger.start_from(max(start.start_of_day for start in starts))
        streams = [_records(n, folder, starts[n].record) for n, folder in enumerate(folders)]
        for _, shard, record in heapq.merge(*streams, key=lambda each: each[:2]):
            if record.start_of_day or mentioning in record.events:
                merger.add(shard, record, _decode(record.events, kinds, record))
            else:
                merger.add(shard, record, _decode(record.events, always, record) if always else [])
            for step in merger.take():
                if isinstance(step, EventBatch):
                    yield step.shard, step.events
                elif step.first:
                    for index, day in enumerate(step.day_starts):
                        restated = _decode(day.restated, kinds, record)
                        # An order's missing shares are restated as a cancel, even if they traded.
                        kept = [each for each in restated if not isinstance(each, OrderCancelled)]
                        yield index, kept


def _records(shard: int, folder: Path, first: int) -> Iterator[tuple[int, int, Record]]:
    for record in read_journal(folder, first - 1, named=last_written(folder)):
        yield record.time, shard, record


def _decode(events: bytes, kinds: Kinds, record: Record) -> list[EngineEvent]:
    try:
        return EVENTS.decode(events, kinds)
    except BadFrame as error:
        raise OpenbellError(f"cannot read journal record {record.number}: {error}") from None
