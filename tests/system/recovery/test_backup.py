"""A backup that is made under load is an exchange that can go on."""

import json
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from threading import Event

import psutil
import pytest

from openbell import Client, Order
from openbell.domain.events import OrderAccepted
from openbell.errors import InputError, OpenbellError
from openbell.matching.history.events import read_events
from openbell.tools.analysis.backup import drafts, make
from tests.fixtures.write_data_folder import books
from tests.support import fix, ouch
from tests.support.nats import needs_nats, wait_for_standby
from tests.support.running import STILL_CLOCK, Up, openbell, wait_for
from tests.system.recovery.test_stored_formats import NO_LIMITS, RELEASES, copy

SYMBOLS = ["WXYZ", "ABCD"]  # On different shards.
ACCOUNTS = {"OUCH": {"firm": "BBBB"}, "FIX": {"firm": "AAAA"}, "OTHER": {"firm": "DDDD"}}
CONFIG = STILL_CLOCK | {"shards": 2, "gateways": 2, "accounts": ACCOUNTS}


def back_up(data, out, *flags):
    done = openbell("backup", out, "--data", data, *flags)
    assert (done.returncode, done.stderr) == (0, "")


def of_fix(endpoints):
    return endpoints | next(each for each in endpoints["accounts"] if each["user"] == "FIX")


def restored(cli, backup, folder):
    folder.mkdir()
    assert cli("restore", backup, "--data", folder / "data")[::2] == (0, "")
    return folder


def test_each_client_of_a_restored_exchange_finds_a_first_part_of_what_it_was_told(cli, tmp_path):
    stop, by_ouch, by_fix = Event(), [], []

    def trade(endpoints):
        with ouch.Ouch(endpoints, "OUCH") as first, fix.Fix(of_fix(endpoints), "FIX") as second:
            by_ouch.append(first.raw())
            for burst in count():
                ids = [(f"{burst}-{n}", SYMBOLS[n % 2]) for n in range(20)]
                first.send(*(ouch.enter(id, "B", 1, 90_000, symbol) for id, symbol in ids))
                second.send_all([fix.order(id, 1, 1, "9", symbol) for id, symbol in ids])
                by_ouch.extend(first.raw() for _ in ids)
                by_fix.extend(second.read() for _ in ids)
                if stop.wait(0.01):
                    return

    with Up(tmp_path, CONFIG) as up, ThreadPoolExecutor(1) as pool:
        trading, passwords = pool.submit(trade, up.endpoints), up.endpoints["accounts"]
        try:
            wait_for(lambda: trading.done() or len(by_fix) > 200, "some trading")
            told = len(by_ouch), len(by_fix)
            back_up(up.data, tmp_path / "backup")
        finally:
            stop.set()
        trading.result()
    with Up(restored(cli, tmp_path / "backup", tmp_path / "new"), CONFIG) as up:
        assert [each["password"] for each in up.endpoints["accounts"]] == [
            each["password"] for each in passwords
        ]
        kept = {(each.account, each.id) for each in read_events(up.data, [OrderAccepted])}
        assert {("FIX/FIX", each[11]) for each in by_fix[: told[1]]} < kept
        assert ("FIX/FIX", by_fix[-1][11]) not in kept  # So it traded on through the backup.
        with ouch.Ouch(up.endpoints, "OUCH") as client:
            again = [client.raw() for _ in range(1 + sum(name == "OUCH/OUCH" for name, _ in kept))]
        assert again[: told[0]] == by_ouch[: told[0]] and len(set(again)) == len(again)
        with fix.Fix(of_fix(up.endpoints), "FIX", seq=len(by_fix) + 2) as client:
            client.send("2", {7: 2, 16: told[1] + 1})
            resent = (each for each in iter(client.read, None) if each.get(43) and each[35] == "8")
            for before in by_fix[: told[1]]:
                report = next(resent)
                assert [report[tag] for tag in (34, 11, 17)] == [
                    before[tag] for tag in (34, 11, 17)
                ]


@pytest.mark.parametrize("release", [RELEASES[0], RELEASES[-1]], ids=lambda path: path.name)
def test_a_released_folder_is_backed_up_and_restored(cli, tmp_path, release):
    expected = copy(release, tmp_path)
    back_up(tmp_path / "data", tmp_path / "backup")
    with Up(restored(cli, tmp_path / "backup", tmp_path / "new"), expected["config"]) as up:
        assert books(up) == {name: NO_LIMITS | book for name, book in expected["books"].items()}
        with fix.Fix(up.endpoints, "DEMO2", seq=3, password="FIXTURE") as client:
            assert client.greeting[34] == "3"


@needs_nats
def test_a_replicated_journal_is_backed_up_from_its_primary(cli, tmp_path):
    with Up(tmp_path, None, "--standby") as up:
        wait_for_standby(up)
        psutil.Process(old := up.endpoints["pids"]["matching"]).kill()
        wait_for_standby(up, [old])
        psutil.Process(up.endpoints["pids"]["matching-standby"]).suspend()
        with Client(up.data) as client:
            client.submit(Order("buy", 1, "WXYZ", "99", id="kept"))
        back_up(up.data, tmp_path / "backup")
    assert "nats://" not in (tmp_path / "backup/running-config.json").read_text()
    with Up(restored(cli, tmp_path / "backup", tmp_path / "new")) as up, Client(up.data) as client:
        assert [each.id for each in client.open_orders()] == ["kept"]


def test_nothing_is_replaced_and_no_damage_is_copied(cli, tmp_path):
    copy(RELEASES[-1], tmp_path)
    data, backup, new = tmp_path / "data", tmp_path / "backup", tmp_path / "new"
    back_up(data, backup, "--quick")
    assert "is not an empty folder" in openbell("backup", backup, "--data", data).stderr
    assert "there is no journal" in openbell("backup", new, "--data", backup / "gateway").stderr
    assert "is not an empty folder" in cli("restore", backup, "--data", data)[2]
    assert "is not a backup" in cli("restore", data, "--data", new)[2]
    for folder in (data, backup):
        path = min(folder.glob("journal/*.journal"))
        path.write_bytes(path.read_bytes()[:60] + b"?" + path.read_bytes()[61:])
    for flags in ([], ["--quick"]):
        damaged = openbell("backup", new, "--data", data, *flags).stderr
        assert f"{data}/journal/{path.name} is damaged" in damaged
    assert f"{path} has changed" in cli("restore", backup, "--data", new)[2]
    path.unlink()
    assert f"{path} is missing" in cli("restore", backup, "--data", new)[2]
    manifest = json.loads((backup / "backup.json").read_text()) | {"files": {"../outside": ""}}
    (backup / "backup.json").write_text(json.dumps(manifest))
    assert "is not within the backup" in cli("restore", backup, "--data", new)[2]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["backup", "data"]


def test_a_journal_that_has_lost_its_end_or_a_disk_with_no_room_gives_no_backup(
    tmp_path, monkeypatch
):
    copy(RELEASES[-1], tmp_path)
    data, out = tmp_path / "data", tmp_path / "backup"
    with monkeypatch.context() as patch, pytest.raises(InputError, match="MiB free"):
        patch.setattr(drafts, "SPARE_BYTES", 1 << 60)
        make.back_up(data, out)
    last = max(data.glob("journal/*.journal"))
    last.write_bytes(last.read_bytes()[:-1])
    for seen in data.glob("[gm]*/position"):
        seen.unlink()
    with pytest.raises(OpenbellError, match="the end of the journal is missing"):
        make.back_up(data, out)
    assert [path.name for path in tmp_path.iterdir()] == ["data"]
