"""What holds for every command: help, examples, start-up cost and bad input."""

import json
import os
import re
import shlex
import signal
import subprocess
import sys

import pytest
import typer.main

from openbell.infra.config.load import read_settings, to_config
from openbell.tools.cli.main import build_app
from openbell.tools.cli.options import stop_signals
from tests.support.docs import PAGES
from tests.support.running import openbell

ROOT = typer.main.get_command(build_app())


def commands(group=ROOT, path=()):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, (*path, name))
        else:
            yield (*path, name), command


COMMANDS = dict(commands())


def parse(line):
    """Fails on a command or a flag that does not exist, and runs nothing."""
    words = shlex.split(line, comments=True)
    words = words[: next((at for at, word in enumerate(words) if word in "|>&&;"), len(words))]
    path = next(path for path in (tuple(words[:2]), tuple(words[:1])) if path in COMMANDS)
    COMMANDS[path].make_context(path[-1], words[len(path) :])
    return path


@pytest.mark.parametrize("path", COMMANDS, ids=" ".join)
def test_each_command_has_an_example_of_itself_and_help_for_each_flag(path):
    [example, *_] = re.findall(r"Example: openbell (.*)", COMMANDS[path].help)
    assert parse(example) == path
    assert [each.name for each in COMMANDS[path].params if not each.help] == []


def test_the_commands_that_the_docs_show_exist_as_shown():
    pattern = re.compile(r"^(?:\$ )?(?:\.venv/bin/)?openbell ([a-z].*)", re.MULTILINE)
    lines = [
        line for page in PAGES for line in pattern.findall(page.read_text().replace("\\\n", " "))
    ]
    assert len({parse(line) for line in lines}) > 10


def test_help_imports_no_engine():
    script = "import sys; from openbell.tools.cli.main import build_app"
    script += "; build_app()(['--help'], standalone_mode=False)"
    script += "; print(*sys.modules, file=sys.stderr)"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert "Usage" in done.stdout
    assert "\x1b" not in done.stdout
    heavy = r"openbell\.(matching|gateway|risk|market_data|wire|hot)|zmq|pydantic|redis|google"
    assert [name for name in done.stderr.split() if re.match(heavy, name)] == []


def test_a_command_loads_no_other_command():
    script = "import atexit, sys; from openbell.tools.cli.main import main"
    script += "; atexit.register(lambda: print(*sys.modules, file=sys.stderr)); main()"
    command = [sys.executable, "-c", script, "serve", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "Usage: openbell serve" in done.stdout
    assert re.findall(r"cli\.commands\.(\w+)", done.stderr) == ["serve"]


def test_completion():
    completion = {
        "_OPENBELL_COMPLETE": "complete_bash",
        "COMP_WORDS": "openbell admin re",
        "COMP_CWORD": "2",
    }
    command = [sys.executable, "-m", "openbell"]
    assert subprocess.check_output(command, env=os.environ | completion, text=True).split() == [
        "resume"
    ]


def test_init_writes_the_defaults_and_never_over_a_file(cli, tmp_path):
    file = tmp_path / "my exchange.yaml"
    assert cli("init", file)[0] == 0
    written, default = to_config(read_settings(file)), to_config({})
    assert written.model_dump(exclude={"accounts"}) == default.model_dump(exclude={"accounts"})
    assert written.logins() == default.logins()
    file.write_text(re.sub(r"(?m)^( *)# (?=\w+: [{\d t])", r"\1", file.read_text()))
    assert len(to_config(read_settings(file)).symbols) == 7
    assert cli("init", file) == (2, "", f"openbell: {file} is already there: name another file\n")


def test_a_title_that_the_locale_lacks_is_escaped(tmp_path):
    file = tmp_path / "s.yaml"
    file.write_text("title: 5 €\nsymbols: {A: {prior_close: 1}}\nsteps: []", encoding="utf-8")
    done = openbell("play", file, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert (done.returncode, done.stdout.splitlines()[0]) == (0, "5 \\u20ac")


@pytest.mark.parametrize("command", ["order buy 1 A", "admin halt A", "book A", "load"])
@pytest.mark.parametrize(
    "mistake",
    [
        {"accounts": {"A": "secret"}},
        {"accounts": ["A"]},
        {"accounts": [{"name": "A"}]},
        {"accounts": [{"user": "A", "password": 1234}]},
        {"symbols": ["A"]},
        {"symbols": [{"symbol": "A", "prior_close": 1.5}]},
    ],
    ids=str,
)
def test_a_mistake_in_an_endpoints_file_is_named(cli, tmp_path, command, mistake):
    file = tmp_path / "mine.json"
    file.write_text(json.dumps({"version": 1, **mistake}))
    status, _, err = cli(*command.split(), "--data", file)
    assert (status, err.count("\n")) == (2, 1)
    assert f"mine.json: {next(iter(mistake))} must be a list such as" in err


@pytest.mark.parametrize("nohup", [True, False])
def test_a_closed_terminal_stops_a_command_except_under_nohup(nohup):
    before = signal.signal(signal.SIGHUP, signal.SIG_IGN if nohup else signal.SIG_DFL)
    try:
        assert (signal.SIGHUP in stop_signals()) != nohup
    finally:
        signal.signal(signal.SIGHUP, before)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("up --data ''", "--data is empty"),
        ("book A --data ''", "--data is empty"),
        ("admin clock --speed ''", "--speed: '' is not a speed"),
        ("order buy 1 A --hiden", "there is no option --hiden"),
    ],
)
def test_an_empty_or_misspelt_flag_does_nothing(cli, tmp_path, monkeypatch, line, message):
    monkeypatch.chdir(tmp_path)
    status, _, err = cli(*shlex.split(line))
    assert (status, list(tmp_path.iterdir())) == (2, [])
    assert message in err
