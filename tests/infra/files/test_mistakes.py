"""A mistake in a config, an endpoints file or a secret is told with its cause and its place."""

import io
import json
import re
from pathlib import Path

import pytest

from openbell import Exchange, OpenbellError
from openbell.infra.auth import passwords, secrets_folder
from openbell.infra.config import password_hash
from openbell.infra.config.load import read_settings, to_config
from openbell.infra.net import tls
from openbell.sdk.client.endpoints import read_endpoints


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("symbols:\n  WXYZ:\xa0\n    prior_close: 10.00\n", ":2: the line has a no-break space"),
        ("# a\xa0b\nclock:\n\xa0\xa0speed: 0\n", ":3: the line has a no-break space"),
        ("clock: {speed:\u200b 0}\n", ":1: the line has a zero width space"),
        (
            "symbols:\n  WXYZ: 10.00\n",
            ":2: symbols.WXYZ: must be keys and values, such as {prior_close: 10.00}",
        ),
        ("symbols: [WXYZ]\n", "such as {WXYZ: {prior_close: 10.00}}"),
        ("accounts: {BOB: AAAA}\n", "such as {firm: AAAA}"),
        ("symbols: {WXYZ: {prior_close:10}}\n", "put a space after the colon"),
        ("shards: 1\nlisten: a\x07\n", ":2: YAML allows no control character"),
        ("Symbol,Close\nWXYZ,10\n", "is a table, such as a CSV file, not YAML"),
        ("[clock]\nspeed = 0\n", "is TOML or INI, not YAML"),
        ("%PDF-1.7\n", "is a PDF document"),
    ],
    ids=range(11),
)
def test_in_a_config(tmp_path, text, message):
    (tmp_path / "c.yaml").write_text(text)
    with pytest.raises(OpenbellError, match=re.escape(message)):
        read_settings(tmp_path / "c.yaml")


def test_a_no_break_space_that_changes_nothing_is_no_mistake(tmp_path):
    (tmp_path / "c.yaml").write_text("# a\xa0b\nshards: \xa02\xa0\n")
    assert to_config(read_settings(tmp_path / "c.yaml")).shards == 2


def test_an_empty_config_gets_a_notice(tmp_path, caplog):
    (tmp_path / "c.yaml").touch()
    assert read_settings(tmp_path / "c.yaml") == {}
    assert "c.yaml is empty" in caplog.text


def test_limits_on_a_firm_that_no_account_has_get_a_notice(tmp_path, caplog):
    (tmp_path / "c.yaml").write_text("firms:\n  AAAB: {max_order_size: 5}\n  BBBB: {}\n")
    Exchange(config=tmp_path / "c.yaml")
    [notice] = caplog.messages
    assert re.search(r"firms\.AAAB: no account has this firm.*did you mean AAAA", notice)


@pytest.mark.parametrize("to", ["8/2/2030", "2030-08-02", "8/2/2030 10:00", "3pm"])
def test_a_time_in_another_form_is_told_the_right_one(to):
    with pytest.raises(OpenbellError, match=f"'{to}' is not .* such as 2010-08-02 09:30"):
        Exchange().advance_to(to)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[" * 200_000, "nests too deep"),
        ('{"version": 1' + "0" * 5000 + "}", "is damaged"),
        (" " * (17 << 20), "over the limit of 16,777,216 characters"),
        ('{"version": 1, "orders": "a:1", "orders": "b:1"}', "'orders' is given twice"),
        ('{"version": 1,\n// mine\n}', "line 2, column 1: JSON has no comments"),
        ("version: 1\n", "it is not JSON"),
        ('{"orders": "a:1"}', 'it must be as {"version": 1'),
        ('{"version": 1, "accounts": [{"user": "A", "operator": "false"}]}', "accounts must be"),
    ],
    ids=range(8),
)
def test_in_an_endpoints_file(tmp_path, text, message):
    (tmp_path / "e.json").write_text(text)
    with pytest.raises(OpenbellError, match=re.escape(message)):
        read_endpoints(tmp_path / "e.json")


def test_an_endpoints_file_takes_the_usual_spellings(tmp_path):
    rows = {"accounts": [{"user": "bob"}], "symbols": [{"symbol": "ab", "prior_close": "$1,000"}]}
    (tmp_path / "e.json").write_text(json.dumps({"version": 1, **rows}), "utf-16")
    found = read_endpoints(tmp_path / "e.json")
    assert found["accounts"] == [{"user": "BOB"}]
    assert found["symbols"] == [{"symbol": "AB", "prior_close": "1000.00"}]


@pytest.mark.parametrize("read", [read_settings, read_endpoints])
def test_endless_zeros(read):
    with pytest.raises(OpenbellError, match="zero bytes"):
        read(Path("/dev/zero"))


def test_a_certificate_that_is_far_too_large(tmp_path):
    (tmp_path / "tls.crt").write_bytes(bytes(2 << 20))
    (tmp_path / "tls.key").touch()
    with pytest.raises(OpenbellError, match=r"tls\.crt must be a PEM file of at most 1 MiB"):
        tls.tls_for(to_config({"secrets": str(tmp_path), "tls": True}), "orders")


def test_passwords_and_secrets_as_people_save_them(tmp_path, caplog):
    (tmp_path / "passwords.json").write_text('{"version": 1, "passwords": {"demo1": "MINE"}}')
    assert passwords.generated_passwords(to_config({}), tmp_path)["DEMO1"] == "MINE"
    (tmp_path / "passwords.json").write_text('{"version": 1, "passwords": {"A": "Y", "a": "X"}}')
    assert passwords.read_passwords(tmp_path) == {"A": "Y"}
    assert "'A' has 2 entries" in caplog.text
    config = to_config({"secrets": str(tmp_path)})
    for encoding in ("utf-8-sig", "utf-16", "utf-16-le"):
        (tmp_path / "redis-password").write_text("sesame\r\n", encoding)
        assert secrets_folder.read_text(config, "redis-password") == "sesame"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_a_piped_password(cli, monkeypatch, encoding):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO("sesame\r\n".encode(encoding))))
    status, out, errors = cli("admin", "hash-password")
    assert status == 0, errors
    assert password_hash.matches("sesame", out.strip())
