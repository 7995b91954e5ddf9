"""Reads YAML into a model, and says on which line a mistake is.

Every scalar is read as text, for its field to convert. Left to itself, YAML makes a number of
14:00:30, a float of 6.05 and a boolean of the ticker ON.
"""

import re
import types
import typing
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from openbell.errors import InputError
from openbell.infra.files import formats
from openbell.infra.files.odd_spaces import find_odd_space
from openbell.infra.files.text import read_text
from openbell.infra.files.thousands import join_thousands
from openbell.infra.files.values import InvalidValue, suggest

MAX_CHARS = 16 << 20
MAX_DEPTH = 20
MAX_VALUES = 1_000_000

Model = TypeVar("Model", bound=BaseModel)
Place = tuple[str | int, ...]
"""The keys and list indexes that lead from the top of a file to a value."""

_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_TOO_DEEP = f"the file nests more than {MAX_DEPTH} deep"
_NULLS = {"", "~", "null", "Null", "NULL"}
_NOT_YAML = {
    r"[^:#{\[-]+[,;|\t][^:]*": "a table, such as a CSV file",
    r"\[[\w.]+\]|[\w.]+ ?=.*": "TOML or INI",
}
_EXAMPLES = {"prior_close": "10.00", "firm": "AAAA", "id": "b1", "size": "100", "price": "10.00"}
_EXAMPLE_NAMES = {"symbols": "WXYZ", "accounts": "DEMO1", "firms": "AAAA"}
# Our words for some of pydantic's types of error.
_MESSAGES = {
    "missing": "is required",
    "list_type": "must be a list, with a dash before each item",
    "string_type": "must be a single value",
    "bool_parsing": "must be true or false",
    "bool_type": "must be true or false",
}


class YamlFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._lines: dict[Place, int] = {(): 1}
        text = read_text(path, MAX_CHARS)
        if odd := find_odd_space(text, self._parse_within_limits):
            raise InputError(
                f"{path}:{odd[0]}: the line has a {odd[1]}, as text copied from a web page may; "
                "type an ordinary space in its place"
            )
        try:
            for _ in self._parse_within_limits(text):
                pass
            root = yaml.compose(text, _Loader)
        except yaml.YAMLError as error:
            raise InputError(self._other_format(text) or self._syntax_error(error, text)) from None
        if isinstance(root, yaml.ScalarNode) and (other := self._other_format(text)):
            raise InputError(other)
        self.content = (None if root is None else self._to_python(root, ())) or {}

    def parse(self, model: type[Model]) -> Model:
        try:
            return model.model_validate(self.content)
        except ValidationError as invalid:
            # A misspelt key also leaves a required one missing, and is the one to name.
            error = min(invalid.errors(), key=lambda each: each["type"] != "extra_forbidden")
            raise self.error(*explain(model, error)) from None

    def error(self, place: Place, problem: str) -> InputError:
        return InputError(f"{self.path}:{self.line(place)}: {describe(place, problem)}")

    def line(self, place: Place) -> int:
        while place not in self._lines:
            place = place[:-1]
        return self._lines[place]

    def _other_format(self, text: str) -> str | None:
        first = next((line for line in text[:4096].splitlines() if line.strip()), "")
        name = formats.text_format(text[:4096])
        if name is None:
            name = next((n for form, n in _NOT_YAML.items() if re.fullmatch(form, first)), None)
        return None if name in (None, "JSON") else f"{self.path} is {name}, not YAML"

    def _parse_within_limits(self, text: str) -> Iterator[yaml.Event]:
        """Checks limits before anything is built, counting an alias as all that it stands for."""
        values = 0
        sizes: dict[str | None, int] = {}
        starts: list[tuple[str | None, int]] = []
        for event in yaml.parse(text, _Loader):
            if isinstance(event, yaml.CollectionStartEvent):
                starts.append((event.anchor, values))
                sizes[event.anchor] = MAX_VALUES  # Until it ends, it would contain itself.
            elif isinstance(event, yaml.CollectionEndEvent):
                anchor, start = starts.pop()
                sizes[anchor] = values - start
            values += sizes.get(event.anchor, 1) if isinstance(event, yaml.AliasEvent) else 1
            if values > MAX_VALUES:
                raise self._error_at(event, f"the file expands to more than {MAX_VALUES:,} values")
            if len(starts) > MAX_DEPTH:
                raise self._error_at(event, _TOO_DEEP)
            yield event

    def _to_python(self, node: yaml.Node, place: Place) -> Any:
        if len(place) > MAX_DEPTH:
            raise self._error_at(node, _TOO_DEEP)
        if isinstance(node, yaml.ScalarNode):
            return None if not node.style and node.value in _NULLS else node.value.strip()
        join_thousands(node)
        if isinstance(node, yaml.SequenceNode):
            self._lines.update({(*place, i): _line(item) for i, item in enumerate(node.value)})
            return [self._to_python(item, (*place, i)) for i, item in enumerate(node.value)]
        own: dict[str, Any] = {}
        for key_node, value in node.value:
            if not isinstance(key_node, yaml.ScalarNode):
                raise self._error_at(key_node, "a key must be a single word")
            key = key_node.value.strip()
            self._lines[*place, key] = _line(key_node)
            if key in own:
                raise self.error((*place, key), "is given twice")
            own[key] = self._to_python(value, (*place, key))
        merged = own.pop("<<") if isinstance(own.get("<<"), dict) else {}
        return {**merged, **own}

    def _error_at(self, where: Any, problem: str) -> InputError:
        return InputError(f"{self.path}:{_line(where)}: {problem}")

    def _syntax_error(self, error: yaml.YAMLError, text: str) -> str:
        lines = text.split("\n")[:-1]
        if not isinstance(error, yaml.MarkedYAMLError):
            bad = re.search(r"[\0-\x08\x0b\x0c\x0e-\x1f\x7f-\x84\x86-\x9f]", text)
            if bad is None:
                return f"{self.path} is not YAML: {str(error).splitlines()[0]}"
            number = text.count("\n", 0, bad.start()) + 1
            return f"{self.path}:{number}: YAML allows no control character such as {bad[0]!r}"
        number = min(error.problem_mark.line + 1, len(lines)) if error.problem_mark else 1
        message = f"{self.path}:{number}: {error.problem}"
        if error.context and error.context_mark and error.context_mark.line + 1 != number:
            message += f" ({error.context} from line {error.context_mark.line + 1})"
        if lines[number - 1].lstrip(" ").startswith("\t"):
            message += "; indent with spaces, not tabs"
        elif lines[number - 1].startswith("```"):
            message += "; delete the ``` lines, which are Markdown"
        return message


def describe(place: Place, problem: str) -> str:
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place)
    key = key.removeprefix(".")
    return f"{key if key.isprintable() else repr(key)}: {problem}" if key else problem


def explain(model: type[BaseModel], error: ErrorDetails) -> tuple[Place, str]:
    """Where one of pydantic's errors is, and what to tell a person."""
    place = tuple(part for part in error["loc"] if part != "[key]")
    if error["type"] == "extra_forbidden":
        key, keys = str(place[-1]), list(_type_at(model, place[:-1]).model_fields)
        if ":" in key and key.partition(":")[0] in keys:
            return place, "unknown key; put a space after the colon"
        return place, f"unknown key; {suggest(key, keys)}"
    if error["type"] in ("dict_type", "model_type"):
        return place, f"must be keys and values, such as {_example(_type_at(model, place), place)}"
    if isinstance(invalid := error.get("ctx", {}).get("error"), InvalidValue):
        return (*place, *invalid.place), str(invalid)
    problem = _MESSAGES.get(error["type"]) or error["msg"].removeprefix("Value error, ")
    return place, problem.replace("Input should", "must")


def _example(kind: Any, place: Place) -> str:
    if not (isinstance(kind, type) and issubclass(kind, BaseModel)):
        inner = [_unwrapped(each) for each in typing.get_args(kind)][-1:]
        name = _EXAMPLE_NAMES.get(str(place[-1])) if place else None
        return f"{{{name}: {_example(inner[0], ())}}}" if name and inner else "{key: value}"
    fields = kind.model_fields
    keys = [key for key, field in fields.items() if field.is_required()] or list(fields)[:1]
    return "{" + ", ".join(f"{key}: {_EXAMPLES.get(key, '...')}" for key in keys) + "}"


def _type_at(kind: Any, place: Place) -> Any:
    """The type that a model expects at a place."""
    for part in place:
        kind = _unwrapped(kind)
        is_model = isinstance(kind, type) and issubclass(kind, BaseModel)
        inner = typing.get_args(kind)[-1:] or (Any,)
        kind = kind.model_fields[str(part)].annotation if is_model else inner[0]
    return _unwrapped(kind)


def _unwrapped(kind: Any) -> Any:
    while typing.get_origin(kind) in (typing.Annotated, typing.Union, types.UnionType):
        kind = typing.get_args(kind)[0]
    return kind


def _line(where: Any) -> int:
    return int(where.start_mark.line) + 1
