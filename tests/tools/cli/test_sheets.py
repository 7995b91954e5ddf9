import json
from pathlib import Path

import pytest

from tests.support.cli import cli  # noqa: F401

ROSTER = """User,Name,Cash,Operator,Read only
s1,Student One,10000
s2,Student Two,10000
ta,Assistant,,yes,yes
boss,Teacher,,yes
"""


@pytest.fixture
def sheets(cli, tmp_path, monkeypatch):  # noqa: F811
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("OPENBELL_DATA", raising=False)
    Path("roster.csv").write_text(ROSTER)
    Path("exchange.yaml").write_text("accounts: roster.csv\nlisten: 0.0.0.0\ngateways: 2\n")
    return lambda *more: cli("admin", "sheets", "--config", "exchange.yaml", *more)


def written():
    return {path.name: path.read_text() for path in Path("sheets").iterdir()}


def test_each_sheet_holds_one_password_and_none_the_operators(sheets):
    assert not sheets("--host", "lab.example.com")[0]
    passwords = json.loads(Path("openbell-data/passwords.json").read_text())["passwords"]
    assert {name.partition(".")[0] for name in written()} == passwords.keys() - {"BOSS"}
    for name, text in written().items():
        assert [user for user in passwords if passwords[user] in text] == [Path(name).stem]
        assert Path("sheets", name).stat().st_mode & 0o777 == 0o600
    for detail in ("Student One", "$10,000.00", "OUCH 5.0         lab.example.com:9"):
        assert detail in written()["S1.txt"]


def test_a_second_run_changes_only_who_came_and_went(sheets):
    sheets("--host", "lab")
    Path("sheets/notes.json").write_text("{}")
    before = written()
    Path("roster.csv").write_text(ROSTER.replace("s1,Student One", "s3,Student Three"))
    assert "Removed the sheets of S1" in sheets("--host", "lab")[1]
    assert written().keys() ^ before.keys() == {"S1.json", "S1.txt", "S3.json", "S3.txt"}
    assert written()["S2.txt"] == before["S2.txt"]


def test_another_file_is_not_overwritten(sheets):
    Path("sheets").mkdir()
    Path("sheets/S2.txt").write_text("marks")
    assert "S2.txt is already there" in sheets("--host", "lab")[2]
    assert written() == {"S2.txt": "marks"}


def test_it_says_what_it_lacks(sheets, cli):  # noqa: F811
    assert "give --host" in sheets()[2]
    assert "`openbell up` has not run" in cli("admin", "sheets")[2]


def test_hashed_passwords_come_from_the_endpoints_file(sheets, cli):  # noqa: F811
    Path("roster.csv").write_text("User\ns1")
    Path("exchange.yaml").write_text("accounts: roster.csv\nsecrets: secrets\n")
    cli("admin", "secrets", "--config", "exchange.yaml", "--endpoints", "all.json", "--host", "lab")
    assert "S1 have no password" in sheets()[2]
    sheets("--data", "all.json")
    own, operator = json.loads(Path("all.json").read_text())["accounts"]
    sheet = json.loads(written()["S1.json"])
    assert (sheet["accounts"], sheet["orders"]) == ([own], "lab:9000")
    assert operator["password"] not in "".join(written().values())
