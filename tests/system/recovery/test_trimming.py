"""The report's scripted month on two real shards, and what trimming leaves of it."""

import json
import shutil
import subprocess
import sys
from contextlib import closing, suppress
from itertools import count
from pathlib import Path

import pytest

from openbell import Client, Order
from openbell.domain.times import DAY
from openbell.errors import OpenbellError
from openbell.infra.storage.journal import segments
from openbell.infra.storage.snapshots import snapshot_files
from openbell.matching.history.events import read_events
from openbell.matching.history.retention import journal_folders, start_points, trimmed_before
from openbell.matching.history.summariser import summarise
from openbell.matching.history.trim import trim
from openbell.sdk.client import operator, requests
from openbell.sdk.client.remote import watch
from openbell.tools.analysis.report.formats import as_json
from openbell.tools.analysis.report.month import pick_month
from tests.support.fix import Fix, order
from tests.support.running import Up, wait_for
from tests.tools.analysis.report.script import CONFIG, SCRIPT, Player

TWO_SHARDS = {**CONFIG, "clock": {**CONFIG["clock"], "speed": 0}, "shards": 2}
MONTHS = ["2010-07", "2010-08"]


class LivePlayer(Player):
    def __init__(self, data, transport):
        super().__init__()
        self._data, self._transport = data, transport

    def move_to(self, when):
        """A day at a time, since a longer move does not wait for each day's snapshot."""
        now = self._now()
        until = requests.moment(when, now)
        for step in [*range(now + DAY, until, DAY), until]:
            operator.settle(self._transport, [], until=step)
            wait_for_start_of_day_snapshots(self._data)


def wait_for_start_of_day_snapshots(data):
    for folder in journal_folders(data):
        if (newest := segments(folder)[-1]).stem != f"{1:016d}":
            wait_for(newest.with_suffix(".snapshot").exists, "the start of day's snapshot")


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    with Up(tmp_path_factory.mktemp("month"), TWO_SHARDS) as up:
        with closing(watch(up.endpoints)) as transport:
            transport.send(
                [requests.new_order(Order("buy", 100, "CALM", "9", id="old", tif="gtc"))]
            )
            transport.send([requests.new_order(Order("buy", 100, "CALM", "9", id="gone"))])
            player = LivePlayer(up.data, transport).play(SCRIPT[:-2])
            player.move_to("2010-08-30 10:00:00")
            player.play(SCRIPT[-2:])
        assert up.metric("matching", "journal_trims_total") == 0
    return up.data


@pytest.fixture
def data(whole, tmp_path):
    return Path(shutil.copytree(whole, tmp_path / "data"))


@pytest.fixture(scope="module")
def expected():
    """From one process and one shard, with no journal."""
    days = list(summarise(Player().play(SCRIPT).events))
    return [as_json(pick_month(days, month)) for month in MONTHS]


def reports(cli, data):
    return [cli("report", "--data", data, "--json", "--month", month)[1] for month in MONTHS]


def verified(cli, data):
    status, out, errors = cli("journal", "verify", "--data", data, "--json")
    assert (status, errors) == (0, "")
    return [json.loads(line) for line in out.splitlines()]


def contents(folder):
    return {
        path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


@pytest.mark.long
def test_the_report_and_the_state_are_the_same_however_each_shard_is_trimmed(cli, data, expected):
    assert reports(cli, data) == expected
    before = verified(cli, data)
    assert [each["first"] for each in before] == [1, 1]
    assert all(each["hashes"] > 10 for each in before)
    for folder, days in [("journal-1", 9), ("journal", 5), ("journal-1", 2), ("journal", 2)]:
        trim(data / folder, days)
        assert len(segments(data / folder)) == days
        assert reports(cli, data) == expected
    after = verified(cli, data)
    assert [each["state_hash"] for each in after] == [each["state_hash"] for each in before]
    assert [each["summaries"] for each in after] == [21, 21]


def test_explain_and_export_use_what_is_left_and_say_what_has_gone(cli, data, tmp_path):
    def export(day, out):
        return cli("journal", "export", "--data", data, "--day", day, "--out", tmp_path / out)

    assert cli("explain", "gone", "--data", data)[0] == export("2010-08-30", "before")[0] == 0
    trim(data / "journal-1", 2)
    gone = "the days before 2010-08-30 have been trimmed"
    assert export("2010-08-25", "none") == (2, "", f"openbell: --day: {gone}\n")
    assert export("2010-08-30", "after")[0] == 0
    assert contents(tmp_path / "after") == contents(tmp_path / "before") != {}
    status, _, errors = cli("explain", "gone", "--data", data)
    assert (status, gone in errors) == (1, True)
    status, out, errors = cli("explain", "old", "--data", data)
    assert (status, "on 2010-08-30" in out, gone in errors) == (0, True, True)


def test_a_trim_cut_short_at_any_step_loses_nothing(cli, data, expected, tmp_path, monkeypatch):
    class Crash(BaseException):
        pass

    def or_crash(change):
        def step(*arguments, **options):
            if next(steps) == crash_at:
                raise Crash
            return change(*arguments, **options)

        return step

    trim(data / "journal", 4)
    trim(data / "journal-1", 2)
    done = Path(shutil.copytree(data, tmp_path / "done"))
    trim(done / "journal", 2)
    for crash_at in count():
        copy, steps = Path(shutil.copytree(data, tmp_path / str(crash_at))), count()
        with monkeypatch.context() as patch, suppress(Crash):
            for name in ("replace", "unlink"):
                patch.setattr(Path, name, or_crash(getattr(Path, name)))
            trim(copy / "journal", 2)
            break
        assert reports(cli, copy) == expected
        verified(cli, copy)
        trim(copy / "journal", 2)
        assert contents(copy) == contents(done)
    assert crash_at >= 6


def test_a_start_of_day_with_no_snapshot_is_not_made_the_first(cli, data):
    folder = data / "journal"
    segments(folder)[-2].with_suffix(".snapshot").unlink()
    *_, first = (path for path in segments(folder)[:-2] if path.with_suffix(".snapshot").exists())
    trim(folder, 2)
    assert segments(folder)[0] == first
    verified(cli, data)


@pytest.mark.parametrize("victim", ["segment", "snapshot", "summary"])
def test_damage_is_found_by_verify_and_stops_a_trim(cli, data, victim):
    folder = data / "journal-1"
    if victim == "summary":
        untrimmed = contents(folder)
        trim(folder, 9)
        for name, content in untrimmed.items():
            (folder / name).write_bytes(content)
    path = {
        "segment": segments(folder)[1],
        "snapshot": segments(folder)[-2].with_suffix(".snapshot"),
        "summary": folder / "summaries" / "2010-08-02.json",
    }[victim]
    content = path.read_bytes()
    at = content.rindex(b"000") if victim == "summary" else len(content) // 2
    path.write_bytes(content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :])
    before = contents(folder)
    status, _, errors = cli("journal", "verify", "--data", data)
    assert (status, errors.startswith(f"openbell: {path} is damaged")) == (1, True)
    with pytest.raises(OpenbellError, match=f"{path.name} is damaged"):
        trim(folder, 2)
    assert before.items() <= contents(folder).items()


def test_a_trim_waits_for_a_reader(data):
    everything = list(read_events(data))
    folder, reader = data / "journal", read_events(data)
    first = next(reader)
    command = [sys.executable, "-m", "openbell.matching.history.trim", folder, "2"]
    with subprocess.Popen(command) as trimmer:
        try:
            wait_for((folder / "summaries" / "2010-08-27.json").exists, "the summaries")
            assert [first, *reader] == everything
        finally:
            reader.close()
    assert (trimmer.returncode, len(segments(folder))) == (0, 2)


def test_matching_trims_when_it_starts_and_each_day_and_everything_restarts(cli, data, expected):
    def kept_from(day):
        def is_trimmed(folder):
            names = [path.stem for path in folder.glob("summaries/2*")]
            starts = segments(folder)
            return day in names and len(starts) == 2 and snapshot_files(folder)[0] >= starts[0]

        wait_for(lambda: all(map(is_trimmed, journal_folders(data))), f"{day} to be trimmed")

    config = {**TWO_SHARDS, "journal_days": 2}
    with Up(data.parent, config) as up:
        kept_from("2010-08-27")
        assert reports(cli, data) == expected
        with Client(data, user="ADMIN") as client:
            client.advance_to("2010-09-01 10:00")
            kept_from("2010-08-30")
            client.submit(Order("buy", 100, "CALM", "9", id="new"))
            seq = client.seq
        assert len(verified(cli, data)) == 2
        wait_for(lambda: up.metric("matching", "journal_trims_total", result="done") == 2, "two")
    with Up(data.parent, config) as up, Client(data, user="ADMIN", after=seq) as client:
        with closing(watch(up.endpoints)) as transport:
            assert [each.id for each in operator.show_book(transport, "CALM").bids] == [
                "old",
                "new",
            ]
        assert len(client.book("CALM").bids) == 2
        assert client.cancel("old")[-1].id == "old"
        assert all(next(start_points(folder)).start_of_day for folder in journal_folders(data))


@pytest.mark.long
def test_a_new_gateway_reports_a_fix_order_that_is_older_than_the_journal(tmp_path):
    config = {"clock": {"date": "2010-08-02", "speed": 0}, "journal_days": 2}
    with Up(tmp_path, config) as up, Client(up.data, user="ADMIN") as client:
        with Fix(up.endpoints) as owner:
            owner.send(*order("old", 1, 300, "99.00", more={59: 1}))
            assert owner.read()[150] == "0"
        for day in (3, 4):
            client.advance_to(f"2010-08-0{day} 10:00")
            wait_for_start_of_day_snapshots(up.data)
        client.advance_to("2010-08-05 10:00")
        wait_for(lambda: trimmed_before(up.data), "the first day to go")
    shutil.rmtree(up.data / "gateway")
    with Up(tmp_path, config) as up, Fix(up.endpoints) as owner:
        with Client(up.data, user="ADMIN") as client:
            client.submit(Order("sell", 100, "WXYZ"))
        fills = [(each[11], each[32], each[151]) for each in owner.log_out()]
        assert fills == [("old", "100", "200")]
