"""The public surface, a line for each thing. `python -m tests.surface` pins what is new."""

import dataclasses
import importlib.util
import inspect
import re
import tomllib
import typing
from importlib.metadata import EntryPoint

import pytest
import typer.main
from pydantic import BaseModel

import openbell
from openbell.infra.config.model import Config
from openbell.tools.cli.main import build_app
from openbell.tools.scenarios.model import Scenario
from openbell.tools.scenarios.outcome import KINDS
from openbell.wire.v1 import feed_pb2, orders_pb2, status_pb2, terms_pb2
from tests.support.docs import ROOT

PINNED = ROOT / "tests" / "surface.txt"
ONLY_RETURNED = {"AsyncStream", "OpenbellServer", "Positions", "Stream"}  # Users construct none.
FIXTURE = type(pytest.fixture(lambda: None))


def surface():
    return {
        *python(),
        *entry_points(),
        *command_line(typer.main.get_command(build_app()), "openbell"),
        *keys(Config, "config "),
        *keys(Scenario, "scenario "),
        *(f"play --json {kind}.{name}" for kind, (_, names) in KINDS.items() for name in names),
        *protos(),
        *metrics(),
        *routes(),
    }


def python():
    for name in openbell.__all__:
        kind = getattr(openbell, name)
        yield f"python {name}"
        if dataclasses.is_dataclass(kind) or inspect.isfunction(kind):
            yield from arguments(name, kind)
        elif not issubclass(kind, Exception):
            yield from arguments(name, kind) if name not in ONLY_RETURNED else ()
            bases = [base for base in (dict, list, tuple) if issubclass(kind, base)]
            inherited = {member for base in bases for member in dir(base)}
            for member, value in inspect.getmembers(kind):
                if not member.startswith("_") and member not in inherited:
                    yield f"python {name}.{member}"
                    yield from arguments(f"{name}.{member}", value) if callable(value) else ()


def entry_points():
    """Each must load, but the module that it names is free to move."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    for group, entries in {
        "console_scripts": project["scripts"],
        **project["entry-points"],
    }.items():
        for name, target in entries.items():
            loaded = EntryPoint(name, target, group).load()
            yield f"entry point {group} {name}"
            yield from fixtures(loaded) if group == "pytest11" else ()
    if importlib.util.find_spec("openbell.__main__"):
        yield "entry point python -m openbell"


def fixtures(plugin):
    for name, value in vars(plugin).items():
        if isinstance(value, FIXTURE):
            yield f"pytest fixture {name}"
            yield from (f"pytest fixture {name}({a})" for a in inspect.signature(value).parameters)


def arguments(name, function):
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        if each.name != "self":
            how = "keyword" if each.kind is each.KEYWORD_ONLY else place
            yield f"python {name}({each.name}) {how}"


def command_line(command, path):
    yield path
    positional = [each for each in command.params if each.param_type_name == "argument"]
    yield from (f"{path} <{place}>" for place, _ in enumerate(positional, 1))
    yield from (
        f"{path} {flag}" for each in command.params if each not in positional for flag in each.opts
    )
    for name, inner in getattr(command, "commands", {}).items():
        yield from command_line(inner, f"{path} {name}")


def keys(kind, prefix):
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        for name, field in kind.model_fields.items():
            yield prefix + name
            if prefix != "scenario " or name not in Config.model_fields:
                yield from keys(field.annotation, f"{prefix}{name}.")
    for inner in typing.get_args(kind):
        yield from keys(inner, prefix)


def protos():
    for file in (feed_pb2, orders_pb2, status_pb2, terms_pb2):
        for message in file.DESCRIPTOR.message_types_by_name.values():
            for field in message.fields:
                yield f"proto {message.name}.{field.name} = {field.number}, type {field.type}"
        for enum in file.DESCRIPTOR.enum_types_by_name.values():
            yield from (f"proto {value.name} = {value.number}" for value in enum.values)


def metrics():
    """The documented ones, which other tests hold equal to those served."""
    for page, column, prefix in [
        ("reference/monitoring.md", 2, ""),
        ("how-to/load.md", 1, "load_"),
    ]:
        table = (ROOT / "docs" / page).read_text().partition("## Metrics")[2].partition("\n## ")[0]
        cells = "".join(row.split("|")[column] for row in table.splitlines() if row[:1] == "|")
        yield from (
            f"metric openbell_{prefix}{name}" for name in re.findall(r"`([\w{},]+)`", cells)
        )


def routes():
    yield from (
        f"route {path}"
        for path in re.findall(
            r"`(/\w+)` \|", (ROOT / "docs" / "reference" / "monitoring.md").read_text()
        )
    )


if __name__ == "__main__":
    kept = set(PINNED.read_text().splitlines()) if PINNED.exists() else set()
    PINNED.write_text("".join(f"{line}\n" for line in sorted(kept | surface())))
