"""An acknowledged record that is damaged or lost stops whoever needs it, and is never forgotten."""

import json
import shutil
import signal
from pathlib import Path

import psutil
import pytest

from openbell import Client, Order
from openbell.domain.shards import place_of
from openbell.infra.config.load import to_config
from openbell.infra.storage.journal import read_journal, segments
from openbell.infra.storage.snapshots import snapshot_files
from openbell.matching.history.trim import trim
from openbell.tools.launcher.ports import random_ports
from tests.support.running import STILL_CLOCK, Up, openbell, wait_for

CONFIG = {**STILL_CLOCK, "shards": 2}
ON = {place_of(symbol, 2): symbol for symbol in ("WXYZ", "ABCD", "MNOP")}
RELEASED = Path(__file__).parents[2] / "fixtures" / "0.1.0"
FORKED = "has come back with another journal, or an older copy"


def bid(client, id, shard=0):
    client.submit(Order("buy", 100, ON[shard], "1.00", id=id, tif="gtc"))


def crash(up):
    """All at once, so that none writes a snapshot or another record."""
    everyone = [psutil.Process(up.process.pid), *psutil.Process(up.process.pid).children(True)]
    for how in (signal.SIGSTOP, signal.SIGKILL):
        for process in everyone:
            process.send_signal(how)
    psutil.wait_procs(everyone[:1], 15)
    up.process.wait()


def flip(path, at):
    """A negative offset counts from the end of the last record, before any padding."""
    content = bytearray(path.read_bytes())
    content[at if at >= 0 else len(content.rstrip(b"\0")) + at] ^= 1
    path.write_bytes(content)


def contents(data):
    paths = [*data.glob("journal*/**/*"), *data.glob("gateway/*"), *data.glob("journal*")]
    return {path: path.is_file() and path.read_bytes() for path in paths}


def start_fails(data, *command):
    config = data.parent / "failing.yaml"
    config.write_text(json.dumps({**CONFIG, "ports": random_ports(to_config(CONFIG))}))
    done = openbell(*command, "--data", data, "--config", config)
    assert done.returncode == 1 and "Traceback" not in done.stderr, done.stderr
    return done.stderr


@pytest.fixture(scope="module")
def crashed(tmp_path_factory):
    """Three days. `older` is a copy of the first shard's folder from before the last order."""
    folder = tmp_path_factory.mktemp("crashed")
    with Up(folder, CONFIG) as up, Client(up.data, user="ADMIN") as client:
        for day in range(3):
            bid(client, f"day{day}")
            bid(client, f"other{day}", 1)
            if day < 2:
                client.advance(24 * 3600)
                for shard in ("journal", "journal-1"):
                    snapshot = segments(up.data / shard)[-1].with_suffix(".snapshot")
                    wait_for(snapshot.exists, "the start of day's snapshot")
        shutil.copytree(up.data / "journal", folder / "older")
        bid(client, "last")
        crash(up)
    return folder


@pytest.fixture
def data(crashed, tmp_path):
    return Path(shutil.copytree(crashed / "data", tmp_path / "data"))


def restore_older(crashed, data):
    shutil.rmtree(data / "journal")
    shutil.copytree(crashed / "older", data / "journal")


def test_a_flipped_bit_in_the_last_order_stops_the_start_until_it_is_given_up(cli, data):
    flip(path := segments(data / "journal")[-1], -30)
    damaged, before = path.read_bytes(), contents(data)
    assert f"{path} is damaged at byte" in start_fails(data, "serve", "matching")
    status, plan, _ = cli("journal", "repair", "--data", data)
    assert (status, "are LOST" in plan, f"{data / 'gateway'}: set aside" in plan) == (1, True, True)
    assert contents(data) == before

    assert cli("journal", "repair", "--data", data, "--yes") == (0, plan, "")
    assert (data / "set-aside/1/journal" / path.name).read_bytes() == damaged
    with Up(data.parent, CONFIG) as up, Client(up.data, user="ADMIN") as client:
        assert len(client.book(ON[0]).bids) == len(client.book(ON[1]).bids) == 3
        bid(client, "next")
        assert "stop the exchange first" in cli("journal", "repair", "--data", data)[2]
    assert cli("journal", "verify", "--data", data)[::2] == (0, "")


def test_a_gateway_that_restarts_refuses_an_older_copy_of_the_journal(cli, crashed, data):
    restore_older(crashed, data)
    status, _, errors = cli("journal", "verify", "--data", data)
    assert (status, f"{data / 'gateway/position'} shows that" in errors) == (1, True)
    # Matching has written a record of its own under the lost one's number.
    errors = start_fails(data, "up")
    assert f"matching's shard 0 {FORKED}: its record" in errors


@pytest.mark.long
def test_running_followers_stop_at_an_older_copy_and_go_on_with_the_right_one(tmp_path):
    with Up(tmp_path) as up:
        folder, older, newer = up.data / "journal", tmp_path / "older", tmp_path / "newer"
        shutil.copytree(folder, older)
        with Client(up.data, user="ADMIN") as client:
            bid(client, "acknowledged")
            client.advance(0)  # So that every service has seen it.
        matching = psutil.Process(up.endpoints["pids"]["matching"])
        matching.suspend()
        folder.rename(newer)
        older.rename(folder)
        matching.kill()
        wait_for(lambda: "halt-monitor exited" in up.log.read_text(), "a follower to stop")
        wait_for(lambda: up.log.read_text().count("gateway exited") >= 2, "the gateway, twice")
        assert FORKED in up.log.read_text()
    folder.rename(older)
    newer.rename(folder)
    with Up(tmp_path) as up, Client(up.data) as client:
        assert len(client.book(ON[0]).bids) == 1


@pytest.mark.long
def test_damage_that_only_a_follower_needs_stops_only_that_follower(cli, data):
    with Up(data.parent, CONFIG) as up:
        pids = up.endpoints["pids"]
        flip(path := segments(data / "journal")[-2], 100)  # Yesterday's, which a gateway reads.
        psutil.Process(pids["gateway"]).kill()
        said = f"openbell: matching cannot read the records that this service needs: {path} is dam"
        wait_for(lambda: said in up.log.read_text(), "the gateway to say why")
        assert up.metric("matching", "journal_read_failures_total", for_service="gateway") >= 1
        assert up.metric("matching", "journal_read_failures_total", for_service="risk") == 0
        assert "matching exited" not in up.log.read_text()
        assert up.metric("risk", "ready") == 1
    status, plan, _ = cli("journal", "repair", "--data", data, "--yes")
    assert (status, "Open orders stay" in plan, "LOST" in plan) == (0, True, False)
    with Up(data.parent, CONFIG) as up, Client(up.data, user="ADMIN") as client:
        assert len(client.book(ON[0]).bids) == 4


@pytest.mark.parametrize(
    ("which", "complaint", "loses_orders"),
    [
        (0, "lacks the records before", False),
        (1, "lacks the records between", False),
        (2, "the end of the journal is missing", True),
    ],
)
def test_a_missing_segment_is_named_by_every_reader(cli, data, which, complaint, loses_orders):
    segments(data / "journal-1")[which].unlink()
    for command in (["journal", "verify"], ["report"], ["explain", "day0"]):
        status, _, errors = cli(*command, "--data", data)
        assert (status, complaint in errors) == (1, True), errors
    assert ("LOST" in cli("journal", "repair", "--data", data, "--yes")[1]) == loses_orders
    assert cli("journal", "verify", "--data", data)[::2] == (0, "")
    assert cli("journal", "repair", "--data", data) == (0, "There is nothing to repair.\n", "")


def test_a_segment_lost_after_a_trim_is_not_taken_for_trimmed(cli, data):
    trim(data / "journal", 2)
    assert cli("journal", "repair", "--data", data)[0] == 0
    segments(data / "journal")[0].unlink()
    assert "lacks the records before" in cli("journal", "verify", "--data", data)[2]


@pytest.mark.parametrize("pattern", ["journal/*.snapshot", "journal/position", "gateway/position"])
def test_repair_gives_up_no_record_for_a_file_that_can_be_made_again(cli, data, pattern):
    flip(path := max(data.glob(pattern)), 70)
    status, _, errors = cli("journal", "verify", "--data", data)
    assert (status, str(path) in errors) == (1, True)
    status, plan, _ = cli("journal", "repair", "--data", data, "--yes")
    assert (status, plan.count("\n"), plan.startswith(f"{path}: set aside")) == (0, 2, True)
    assert cli("journal", "verify", "--data", data)[::2] == (0, "")


@pytest.mark.parametrize("names", [["journal"], ["journal-1"], ["journal", "journal-1"]])
def test_a_missing_shard_is_named_and_nothing_changes(cli, data, names):
    for name in names:
        shutil.rmtree(data / name)
    before = contents(data)
    errors = start_fails(data, "up")
    assert "is missing the journal of shard" in errors and f"({names[-1]}/)" in errors
    status, _, errors = cli("journal", "verify", "--data", data)
    assert (status, names[0] in errors) == (1, True)
    assert contents(data) == before


def test_a_shard_that_is_given_up_starts_again_empty(cli, data):
    shutil.rmtree(data / "journal-1")
    assert "start again empty" in cli("journal", "repair", "--data", data, "--yes")[1]
    with Up(data.parent, CONFIG) as up, Client(up.data, user="ADMIN") as client:
        bid(client, "new", 1)
        assert [len(client.book(ON[shard]).bids) for shard in (0, 1)] == [4, 1]


@pytest.mark.parametrize(("name", "other"), [("journal", "journal-1"), ("journal-1", "journal")])
@pytest.mark.parametrize("source", ["this release", "0.1.0"])
def test_one_shards_volume_says_what_is_missing(cli, crashed, tmp_path, source, name, other):
    whole, volume = (RELEASED if source == "0.1.0" else crashed) / "data", tmp_path / "volume"
    shutil.copytree(whole / name, volume / name)
    for command in (["report"], ["journal", "export", "--out", tmp_path / "out"]):
        status, out, errors = cli(*command, "--data", volume)
        assert (status, out, f"({other}/)" in errors) == (1, "", True)
        status, out, errors = cli(*command, "--data", volume, "--partial")
        assert (status, bool(out), f"({other}/)" in errors) == (0, True, True)
    assert f"({other}/)" in cli("explain", "day0", "--data", volume)[2]
    status, out, errors = cli("journal", "verify", "--data", volume)
    assert (status, "is sound" in out, f"({other}/)" in errors) == (0, True, True)


def test_repair_works_on_one_volume_at_a_time(cli, crashed, tmp_path):
    for name in ("journal-1", "gateway"):
        shutil.copytree(crashed / "data" / name, tmp_path / name / name)
    flip(segments(tmp_path / "journal-1/journal-1")[-1], -30)
    for name in ("journal-1", "gateway"):
        assert cli("journal", "repair", "--data", tmp_path / name, "--yes")[0] == 0
    assert cli("journal", "verify", "--data", tmp_path / "journal-1")[0] == 0
    left = sorted(str(path.relative_to(tmp_path)) for path in tmp_path.glob("*/*"))
    assert left == ["gateway/set-aside", "journal-1/journal-1", "journal-1/set-aside"]


def test_a_format_1_journal_that_ended_uncleanly_is_continued(cli, tmp_path):
    data = Path(shutil.copytree(RELEASED / "data", tmp_path / "data"))
    folder = data / "journal"
    snapshot_files(folder)[-1].unlink()
    last = segments(folder)[-1]
    whole = last.read_bytes()
    last.write_bytes(whole + whole[24:50])
    old = list(read_journal(folder, 25))
    with Up(tmp_path, json.loads((RELEASED / "expected.json").read_text())["config"]):
        pass
    records = list(read_journal(folder, 25))
    assert (last.read_bytes(), records[: len(old)]) == (whole, old)
    assert (records[len(old)].epoch, records[len(old)].previous) == (1, old[-1].hash)
    # By which the earlier release refuses it.
    assert segments(folder)[-1].read_bytes()[8:12] == (3).to_bytes(4, "big")
    assert cli("journal", "verify", "--data", data)[::2] == (0, "")
