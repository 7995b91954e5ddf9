"""Reads YAML into a model, and says on which line a mistake is.

Every scalar is read as text, for its field to convert. Left to itself, YAML makes a number of
14:00:30, a float of 6.05 and a boolean of the ticker ON.
"""

import types
import typing
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from openbell.errors import InputError
from openbell.files.text import TextFile
from openbell.files.thousands import join_thousands
from openbell.files.values import Misfit, suggest

MAX_CHARS = 16 << 20
MAX_DEPTH = 20
MAX_VALUES = 1_000_000

Model = TypeVar("Model", bound=BaseModel)
Place = tuple[str | int, ...]

_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NULLS = {"", "~", "null", "Null", "NULL"}
_SHAPES = {
    "missing": "is required",
    "dict_type": "must be keys and values, such as {key: value}",
    "model_type": "must be keys and values, such as {key: value}",
    "list_type": "must be a list, with a dash before each item",
    "string_type": "must be a single value",
    "bool_parsing": "must be true or false",
    "bool_type": "must be true or false",
}


class YamlFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._lines: dict[Place, int] = {(): 1}
        text = self._read()
        try:
            self._check_limits(text)
            root = yaml.compose(text, _Loader)
        except yaml.MarkedYAMLError as error:
            raise InputError(self._syntax_error(error, text)) from None
        except yaml.YAMLError as error:
            raise InputError(f"{path} is not YAML: {str(error).splitlines()[0]}") from None
        self.content = (None if root is None else self._plain(root, ())) or {}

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

    def _read(self) -> str:
        lines, length = [], 0
        with TextFile(self.path) as file:
            for line in file.lines():
                lines.append(line)
                length += len(line) + 1
                if length > MAX_CHARS:
                    raise InputError(f"{self.path} is over the limit of {MAX_CHARS:,} characters")
        return "\n".join(lines) + "\n"

    def _check_limits(self, text: str) -> None:
        """Before anything is built, counting each alias as all that it stands for."""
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
                problem = f"expands to more than {MAX_VALUES:,} values"
                raise InputError(f"{self.path}:{_line(event)}: the file {problem}")
            if len(starts) > MAX_DEPTH:
                raise self._too_deep(event)

    def _plain(self, node: yaml.Node, place: Place) -> Any:
        if len(place) > MAX_DEPTH:
            raise self._too_deep(node)
        if isinstance(node, yaml.ScalarNode):
            return None if not node.style and node.value in _NULLS else node.value.strip()
        join_thousands(node)
        if isinstance(node, yaml.SequenceNode):
            self._lines.update({(*place, i): _line(item) for i, item in enumerate(node.value)})
            return [self._plain(item, (*place, i)) for i, item in enumerate(node.value)]
        own: dict[str, Any] = {}
        for key_node, value in node.value:
            if not isinstance(key_node, yaml.ScalarNode):
                raise InputError(f"{self.path}:{_line(key_node)}: a key must be a single word")
            key = key_node.value.strip()
            self._lines[*place, key] = _line(key_node)
            if key in own:
                raise self.error((*place, key), "is given twice")
            own[key] = self._plain(value, (*place, key))
        merged = own.pop("<<") if isinstance(own.get("<<"), dict) else {}
        return {**merged, **own}

    def _too_deep(self, where: Any) -> InputError:
        return InputError(f"{self.path}:{_line(where)}: the file nests more than {MAX_DEPTH} deep")

    def _syntax_error(self, error: yaml.MarkedYAMLError, text: str) -> str:
        lines = text.splitlines()
        number = min(error.problem_mark.line + 1, len(lines)) if error.problem_mark else 1
        message = f"{self.path}:{number}: {error.problem}"
        if error.context and error.context_mark and error.context_mark.line + 1 != number:
            message += f" ({error.context} from line {error.context_mark.line + 1})"
        if lines[number - 1].lstrip(" ").startswith("\t"):
            message += "; indent with spaces, not tabs"
        return message


def describe(place: Place, problem: str) -> str:
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place)
    key = key.removeprefix(".")
    return f"{key if key.isprintable() else repr(key)}: {problem}" if key else problem


def explain(model: type[BaseModel], error: ErrorDetails) -> tuple[Place, str]:
    """Where one of pydantic's errors is, and what to tell a person."""
    place = tuple(part for part in error["loc"] if part != "[key]")
    if error["type"] == "extra_forbidden":
        return place, f"unknown key; {suggest(str(place[-1]), _keys_at(model, place[:-1]))}"
    if isinstance(misfit := error.get("ctx", {}).get("error"), Misfit):
        return (*place, *misfit.place), str(misfit)
    problem = _SHAPES.get(error["type"]) or error["msg"].removeprefix("Value error, ")
    return place, problem.replace("Input should", "must")


def _keys_at(kind: Any, place: Place) -> list[str]:
    for part in place:
        kind = _bare(kind)
        is_model = isinstance(kind, type) and issubclass(kind, BaseModel)
        kind = kind.model_fields[str(part)].annotation if is_model else typing.get_args(kind)[-1]
    return list(_bare(kind).model_fields)


def _bare(kind: Any) -> Any:
    while typing.get_origin(kind) in (typing.Annotated, typing.Union, types.UnionType):
        kind = typing.get_args(kind)[0]
    return kind


def _line(where: Any) -> int:
    return int(where.start_mark.line) + 1
