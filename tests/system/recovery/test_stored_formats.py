"""Every release's data folder opens, and a damaged or newer file is refused untouched."""

import json
import shutil
import zlib
from pathlib import Path

import pytest

from openbell import Client, Order
from openbell.infra.config.load import to_config
from openbell.infra.storage.journal import Journal, read_journal, segments
from openbell.infra.storage.snapshots import read_snapshot, snapshot_files, write_snapshot
from openbell.tools.launcher.ports import random_ports
from tests.fixtures.write_data_folder import books, ouch5_day, positions
from tests.support.fix import Fix, cancel
from tests.support.running import Up, openbell

RELEASES = sorted(path.parent for path in Path(__file__).parents[2].glob("fixtures/*/data"))
# What a book now also says, where the release that wrote it had no bands or short sale test.
NO_LIMITS = {"reference": None, "lower": None, "upper": None, "short_sale_test": False}


def copy(release, tmp_path):
    shutil.copytree(release / "data", tmp_path / "data")
    return json.loads((release / "expected.json").read_text())


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_a_released_data_folder_opens(cli, tmp_path, release):
    expected, data = copy(release, tmp_path), tmp_path / "data"
    assert snapshot_files(data / "journal")[-1].stem == segments(data / "journal")[-1].stem
    assert cli("journal", "verify", "--data", data)[::2] == (0, "")
    report = json.loads(cli("report", "--data", data, "--json")[1])
    assert report["pauses"]
    assert {key: report[key] for key in expected["report"]} == expected["report"]
    with Up(tmp_path, expected["config"]) as up:
        assert books(up) == {name: NO_LIMITS | book for name, book in expected["books"].items()}
        if "positions" in expected:
            assert positions(up) == expected["positions"]
            assert ouch5_day(up) == expected["ouch5"]
        with Client(data, password="FIXTURE", after=expected["seq"]) as client:
            [*_, trade] = client.submit(Order("sell", 10, "ABCD", "9", id="later"))
            assert trade.buy == "bABCD2"
        with Fix(up.endpoints, "DEMO2", seq=3, password="FIXTURE") as fix:
            assert (fix.greeting[35], fix.greeting[34]) == ("A", "3")
            fix.send(*cancel("off", "fix", 1, "ABCD"))
            assert fix.read()[150] == "4"
    assert cli("journal", "verify", "--data", data)[::2] == (0, "")


def flip(at):
    return lambda content: content[:at] + bytes([content[at] ^ 0x40]) + content[at + 1 :]


def newer(content):
    if content.startswith(b"{"):
        return json.dumps({**json.loads(content), "version": 99}).encode()
    if content.startswith(b"SQLite"):
        return content[:60] + (99).to_bytes(4, "big") + content[64:]
    content = content[:8] + (99).to_bytes(4, "big") + content[12:]
    if content.startswith(b"OPENBELL"):
        return content[:20] + zlib.crc32(content[:20]).to_bytes(4, "big") + content[24:]
    return content


NEWER = "has format version 99"


@pytest.mark.parametrize(
    ("command", "pattern", "change", "complaint"),
    [
        ("up", "journal/*.journal", flip(60), "is damaged at byte 24; nothing was changed"),
        ("matching", "journal/*.journal", newer, NEWER),
        ("matching", "journal/*.snapshot", flip(200), "is damaged at or after byte"),
        ("matching", "journal/*.snapshot", newer, NEWER),
        ("gateway", "gateway/mornings.json", flip(0), "is damaged"),
        ("gateway", "gateway/mornings.json", newer, NEWER),
        ("gateway", "gateway/fix/sessions.db", newer, NEWER),
        ("up", "gateway/*.merge", flip(0), "is damaged at byte 0"),
        ("up", "gateway/*.merge", newer, NEWER),
        ("up", "passwords.json", flip(0), "is damaged"),
        ("up", "passwords.json", newer, NEWER),
        ("report", "journal/summaries/*.json", flip(0), "is damaged"),
        ("report", "journal/summaries/*.json", newer, NEWER),
    ],
)
def test_a_bad_file_is_named_and_left_alone(tmp_path, command, pattern, change, complaint):
    settings, data = copy(RELEASES[-1], tmp_path)["config"], tmp_path / "data"
    config = tmp_path / "config.yaml"
    config.write_text(json.dumps({**settings, "ports": random_ports(to_config(settings))}))
    path = max(data.glob(pattern))
    path.write_bytes(change(path.read_bytes()))
    watched = [path, *path.parent.glob("*.journal"), *path.parent.glob("*.snapshot")]
    before = [each.read_bytes() for each in watched]
    words = {"report": ["report"], "up": ["up", "--config", config]}
    done = openbell(*words.get(command, ["serve", command, "--config", config]), "--data", data)
    assert done.returncode in (1, 2)
    assert f"openbell: {path} {complaint}" in done.stderr
    assert "Traceback" not in done.stderr
    assert [each.read_bytes() for each in watched] == before


def test_verify_finds_a_record_that_does_not_replay(cli, tmp_path):
    copy(RELEASES[-1], tmp_path)
    folder = tmp_path / "data" / "journal"
    journal = Journal(folder)
    *_, last = journal.recover(journal.first() - 1)
    last.number += 1
    last.events = next(read_journal(folder, journal.first() - 1)).events
    journal.append(last)
    journal.close()
    status, _, errors = cli("journal", "verify", "--data", folder.parent)
    assert status == 1
    assert f"{segments(folder)[-1]}: journal record {last.number} does not replay" in errors


def test_verify_finds_a_snapshot_of_another_state(cli, tmp_path):
    copy(RELEASES[-1], tmp_path)
    folder = tmp_path / "data" / "journal"
    older, path = snapshot_files(folder)
    write_snapshot(folder, read_snapshot(path)._replace(parts=read_snapshot(older).parts))
    status, _, errors = cli("journal", "verify", "--data", folder.parent)
    assert (status, f"{path} does not hold the state" in errors) == (1, True)


def test_verify_needs_a_journal(cli, tmp_path):
    assert cli("journal", "verify", "--data", tmp_path)[::2] == (
        1,
        f"openbell: there is no journal in {tmp_path / 'journal'}\n",
    )
