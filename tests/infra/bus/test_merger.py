"""Shards whose starts of day differ still give one stream."""

import pytest

from openbell.domain.events import RulesSet, StartOfDay
from openbell.domain.times import DAY, HOUR, SECOND
from openbell.infra.bus.merger import EventBatch, Merger
from openbell.wire.v1.link_pb2 import Record

MONDAY, TUESDAY, WEDNESDAY = (day * DAY + 7 * HOUR for day in (4, 5, 6))


def journal(created, *day_starts):
    """Each record's one event names it: the date of the last start of day, or else `first`."""
    records = [(Record(number=1, time=created), [RulesSet(0, "first")])]
    for number, time in enumerate(day_starts, 2):
        records.append(
            (
                Record(number=number, time=time, start_of_day=time),
                [StartOfDay(time, b""), RulesSet(0, str(time // DAY))],
            )
        )
    return records


def merge(start, journals, order):
    merger, merged = Merger(len(journals), None), []
    merger.start_from(start)
    for shard in order:
        for record, events in journals[shard]:
            merger.add(shard, record, events)
            for step in merger.take():
                is_batch = isinstance(step, EventBatch)
                merged += [event.rules for event in step.events] if is_batch else ["start"]
    assert merger.is_drained()
    return [sorted(day.split()) for day in " ".join(merged).split("start")]


@pytest.fixture(params=[(0, 1), (1, 0)])
def order(request):
    return request.param


def test_shards_that_first_started_on_either_side_of_a_start_of_day(order):
    early, late = journal(MONDAY - SECOND, MONDAY, TUESDAY), journal(MONDAY + SECOND, TUESDAY)
    assert merge(0, [early[:2], late[:1]], order) == [["4", "first", "first"]]
    assert merge(0, [early, late], order) == [["4", "first", "first"], ["5", "5"]]
    assert merge(MONDAY, [early[1:], late], order) == [[], ["4", "first"], ["5", "5"]]


def test_a_day_that_new_hours_opened_as_each_shard_restarted(order):
    journals = [journal(SECOND, MONDAY), journal(SECOND, MONDAY + SECOND)]
    for start in (MONDAY, MONDAY + SECOND):
        assert merge(start, journals, order) == [[], ["4", "4"]]


def test_a_day_that_only_one_shard_had(order):
    journals = [journal(SECOND, MONDAY, TUESDAY, WEDNESDAY), journal(SECOND, MONDAY, WEDNESDAY)]
    assert merge(MONDAY, journals, order) == [[], ["4", "4", "5"], ["6", "6"]]
    assert merge(TUESDAY, journals, order) == [[], ["6", "6"]]
