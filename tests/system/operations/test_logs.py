"""docs/reference/logs.md, against every call to the logger and against what a service writes."""

import ast
import re
import subprocess
from datetime import datetime, timedelta

import pytest

from openbell import Client
from openbell.errors import OpenbellError
from tests.support.docs import ROOT, blocks
from tests.support.running import OPENBELL, Up, wait_for

PAGE = ROOT / "docs" / "reference" / "logs.md"
SOURCES = [path.read_text() for path in (ROOT / "services/openbell").rglob("*.py")]
COMMON = re.findall(r"^\| `(\w+)` \|", PAGE.read_text().partition("\n## ")[0], re.MULTILINE)
EVENTS = {
    event: (level, re.findall(r"`(\w+)`", fields))
    for event, level, fields in re.findall(
        r"^\| `(.+?)` \| (info|warning|error) \|(.*?)\|", PAGE.read_text(), re.MULTILINE
    )
}
PAIR = r"""(\w+)=('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|\S+)"""


def checked(line):
    """Its values, once it is seen to be as the page says."""
    assert re.fullmatch(rf"{PAIR}( {PAIR})*", line), line
    values = {key: ast.literal_eval(text) for key, text in re.findall(PAIR, line)}
    level, fields = EVENTS[values["event"]]
    assert (values["level"], list(values)) == (level, COMMON + fields)
    assert datetime.fromisoformat(values["at"]).utcoffset() == timedelta(0)
    return values


def test_the_page_has_every_event_with_its_level_and_fields():
    logged = {}
    for source in filter(lambda text: "get_logger" in text or ".warn(" in text, SOURCES):
        for call in ast.walk(ast.parse(source)):
            called = ast.unparse(call.func) if isinstance(call, ast.Call) else ""
            if called.endswith("_application.warn"):  # A FIX session logs through its port.
                level, fields = "warning", ["protocol", "user", "peer"]
            elif called.endswith(".note_cut_off"):
                level, fields = "warning", ["port", "user", "peer", "cause"]
                del call.args[0]  # The reason, for the metric.
            elif re.fullmatch(r"log\.\w+", called):
                level, fields = call.func.attr, []
            else:
                continue
            fields += [each.arg for each in call.keywords]
            for _, event in re.findall(r"""(['"])(.+?)\1""", ast.unparse(call.args[0])):
                for kind in ("missed", "invented"):
                    logged[event.replace("{found.kind}", kind)] = (level, fields)
    assert logged == EVENTS


def test_the_pages_examples_and_plain_lines():
    [example] = blocks("text", PAGE)
    assert list(map(checked, example.splitlines()))
    plain = re.findall(r"^\| `openbell: (.+?)` \|", PAGE.read_text(), re.MULTILINE)
    patterns = [re.escape(each).replace(r"\ N\ ", r" \{[\w.]+\} ") for each in plain]
    assert plain and [p for p in patterns if not any(re.search(p, text) for text in SOURCES)] == []


def test_up_takes_a_log_level(tmp_path):
    with Up(tmp_path, None, "--log-level", "info") as up, Client(up.data, user="ADMIN") as admin:
        admin.set_speed("0.5")
        admin.set_prior_close("ABCD", "11")
        admin.advance_to("10:05")
        admin.cancel("x", owner="DEMO1")
    lines = [checked(line) for line in up.log.read_text().splitlines() if line.startswith("at=")]
    assert "logged in" in {each["event"] for each in lines}
    assert [each["request"] for each in lines if "request" in each] == [
        "set the clock's speed to 0.5",
        "set prior_close of ABCD to 11.00",
        "move the clock to 2010-08-02 10:05:00",
        "cancel order x of DEMO1",
    ]


def test_up_shows_warnings_and_a_service_alone_shows_more(tmp_path):
    with Up(tmp_path) as up:
        accounts = [{**each, "password": "WRONG"} for each in up.endpoints["accounts"]]
        with pytest.raises(OpenbellError):
            Client({**up.endpoints, "accounts": accounts})
        up.kill("risk")
    lines = up.log.read_text().splitlines()
    logged = [checked(line) for line in lines if line.startswith("at=")]
    assert ("gateway", "refused a login") in {(each["service"], each["event"]) for each in logged}
    assert "info" not in {each["level"] for each in logged}
    [restart] = [line for line in lines if line.startswith("openbell: risk")]
    assert f"`{restart}`" in PAGE.read_text()

    # One service alone, on the same ports and data, as a container runs it.
    log, config = tmp_path / "matching.log", up.data / "running-config.json"
    command = [*OPENBELL, "serve", "matching", "--data", up.data, "--config", config]
    with log.open("w") as errors, subprocess.Popen(command, stderr=errors) as process:
        try:
            wait_for(lambda: "'ready'" in log.read_text(), "matching")
        finally:
            process.terminate()
    events = [checked(line)["event"] for line in log.read_text().splitlines()]
    assert events[:2] == ["recovered", "ready"]
