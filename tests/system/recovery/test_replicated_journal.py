"""Moving a journal onto NATS and back, and rebuilding a folder from it."""

import json
import shutil
from contextlib import closing, suppress

import psutil
import pytest
from nats.js.errors import NotFoundError

from openbell import Client, Order
from openbell.domain.times import DAY
from openbell.infra.storage.journal import kept_from, read_journal, segments
from openbell.sdk.client import operator
from openbell.sdk.client.remote import watch
from tests.fixtures.write_data_folder import books
from tests.support import nats
from tests.support.nats import folder_of, needs_nats, wait_for_standby
from tests.support.running import STILL_CLOCK, Up, openbell, wait_for
from tests.system.recovery.test_stored_formats import NO_LIMITS, RELEASES, copy
from tests.system.recovery.test_trimming import wait_for_start_of_day_snapshots

pytestmark = needs_nats


def buy(up, id, **login):
    with Client(up.data, **login) as client:
        client.submit(Order("buy", 10, "ABCD", "8", id=id, tif="gtc"))
        return {each.id for each in client.open_orders()}


def fail_over(up, name="matching"):
    wait_for_standby(up, name=name)
    pid = up.endpoints["pids"][name]
    psutil.Process(pid).kill()
    wait_for_standby(up, [pid], name)


@pytest.mark.parametrize("release", [RELEASES[0], RELEASES[-1]], ids=lambda path: path.name)
def test_a_released_folder_moves_onto_nats_and_back(cli, tmp_path, release):
    expected, data = copy(release, tmp_path), tmp_path / "data"
    config, report = expected["config"], cli("report", "--data", data, "--json")[1]
    with Up(tmp_path, config, "--standby") as up:
        fail_over(up)
        fail_over(up, "matching-1")
        assert nats.stream_info(up).state.first_seq == 1
        assert books(up) == {name: NO_LIMITS | book for name, book in expected["books"].items()}
        buy(up, "replicated", password="FIXTURE")
    refused = openbell(
        "up", "--data", data, "--config", tmp_path / "config.yaml", "--ports", "random"
    )
    assert refused.returncode and "openbell journal detach" in refused.stderr
    assert cli("journal", "detach", "--data", data)[::2] == (0, "")
    assert (data / "set-aside/1/journal").is_dir()  # So the rest is read from the rebuilt copies.
    assert cli("journal", "verify", "--data", data)[::2] == (0, "")
    assert (
        json.loads(cli("report", "--data", data, "--json")[1])["pauses"]
        == json.loads(report)["pauses"]
    )
    with Up(tmp_path, config) as up:
        assert "replicated" in buy(up, "alone", password="FIXTURE")
    with Up(tmp_path, config, "--standby") as up:
        assert {"replicated", "alone"} < buy(up, "again", password="FIXTURE")


def test_the_stream_is_trimmed_with_the_journal_and_a_folder_is_rebuilt_from_what_is_left(tmp_path):
    with Up(tmp_path, STILL_CLOCK | {"journal_days": 2}, "--standby") as up:
        with Client(up.data) as client:
            for n in range(100):
                client.submit(Order("buy", 1, "ABCD", "9", id=str(n), tif="gtc"), wait=False)
            client.flush()
        standby = psutil.Process(up.endpoints["pids"]["matching-standby"])
        standby.suspend()
        with closing(watch(up.endpoints)) as transport:
            for _ in range(4):
                operator.settle(transport, [], until=operator.settle(transport, []) + DAY)
                wait_for_start_of_day_snapshots(up.data)
        first = int(segments(up.data / "journal")[-2].stem)

        async def snapshots(jetstream):
            """One by one, since the client's listing can hang if a file is removed meanwhile."""
            found = []
            for record in range(first + 1):
                with suppress(NotFoundError):
                    store = await jetstream.object_store("openbell-files-0")
                    await store.get_info(f"{record:016d}.snapshot")
                    found.append(record)
            return found

        wait_for(lambda: nats.ask_jetstream(up, snapshots) == [first], "the store's trim")
        wait_for(lambda: nats.stream_info(up).state.first_seq > 1, "the stream's trim")
        standby.kill()  # Its folder ends before the stream begins.
        wait_for_standby(up, [standby.pid])
        fail_over(up)
        assert kept_from(rebuilt := folder_of(up, "matching")) == first
        assert len(list(rebuilt.glob("summaries/*.json"))) == 3
        up.kill("gateway")  # It reads from yesterday's start of day.
        assert len(buy(up, "later")) == 101


def test_a_folder_that_is_ahead_of_nats_puts_the_rest_back(tmp_path):
    """As after a power cut, in which every server lost what it had not flushed."""
    data = tmp_path / "data"
    with Up(tmp_path, None, "--standby") as up:
        buy(up, "first")
    shutil.copytree(data, tmp_path / "earlier")
    with Up(tmp_path, None, "--standby") as up:
        fail_over(up)
        buy(up, "second")
    for name in ("nats", "journal"):
        shutil.rmtree(data / name)
        shutil.copytree(tmp_path / "earlier" / name, data / name)
    with Up(tmp_path, None, "--standby") as up:
        fail_over(up)
        assert buy(up, "third") == {"first", "second", "third"}


def test_a_folder_with_another_history_is_refused_and_left_as_it_is(tmp_path):
    data = tmp_path / "data"
    with Up(tmp_path, None, "--standby") as up:
        buy(up, "shared")
    shutil.copytree(data / "journal", tmp_path / "fork" / "data" / "journal")
    (tmp_path / "fork/data/journal/replica.json").unlink()
    with Up(tmp_path / "fork") as up:
        buy(up, "forked")
    with Up(tmp_path, None, "--standby") as up:
        buy(up, "real")
    shutil.rmtree(data / "journal")
    shutil.copytree(tmp_path / "fork/data/journal", data / "journal")
    before = [each.hash for each in read_journal(data / "journal")]
    config = ["--config", tmp_path / "config.yaml"]
    refused = openbell("up", "--standby", "--data", data, "--ports", "random", *config)
    assert "does not go with" in refused.stderr and "Traceback" not in refused.stderr
    assert [each.hash for each in read_journal(data / "journal")] == before
    shutil.rmtree(data / "journal")
    with Up(tmp_path, None, "--standby") as up:
        assert buy(up, "last") == {"shared", "real", "last"}
