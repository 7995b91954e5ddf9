"""The tools that read a journal, on one that a crash left padded and between two slices."""

import shutil
from contextlib import closing

import pytest

from openbell.infra.config.load import to_config
from openbell.infra.storage.disk import BLOCK_BYTES
from openbell.infra.storage.journal import Journal
from openbell.matching.history.events import read_events
from openbell.tools.analysis.accounts.stopped import StoppedExchange
from openbell.tools.analysis.history.explain import explain
from openbell.tools.analysis.history.repair import repair
from openbell.tools.analysis.history.verify import verify
from openbell.wire.v1.queries_pb2 import Query
from tests.matching.schedule.test_slices import KILL, SLICE, SWEEP, Shard, order


@pytest.fixture(params=[KILL, SWEEP], ids=["kill switch", "sweep"])
def data(request, tmp_path):
    shard = Shard()
    shard.run(request.param)
    shard.run(SLICE, order("LATE", "late", "BUSY"))
    with closing(Journal(tmp_path / "live")) as journal:
        list(journal.recover())
        for record in shard.records:
            journal.append(record)
        shutil.copytree(journal.folder, tmp_path / "data" / "journal")
    assert max(tmp_path.glob("data/journal/*.journal")).stat().st_size % BLOCK_BYTES == 0
    return tmp_path / "data"


def test_it_is_sound_and_needs_no_repair(data):
    assert verify(data / "journal").replayed == 3
    assert repair(data, apply=False) == []


def test_an_order_has_ended_only_if_a_slice_has_reached_it(data):
    reached, left = (explain(read_events(data), id)["MAKER"] for id in ("0", "19"))
    assert len(reached) == len(left) + 1


def test_a_query_answers_as_the_next_start_will(data):
    config = to_config({})
    stopped = StoppedExchange(data, config, config.logins()["ADMIN"])
    answers = stopped.ask(Query(orders={"scope": {"everyone": True}}))
    assert [each.id for answer in answers for each in answer.orders] == ["late"]
