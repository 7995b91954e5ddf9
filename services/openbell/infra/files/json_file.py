"""Reads the versioned JSON files that people also write by hand: endpoints, passwords and keys."""

import json
from pathlib import Path
from typing import Any

from openbell.errors import InputError
from openbell.infra.files import formats
from openbell.infra.files.text import read_text
from openbell.infra.storage.disk import versioned

MAX_CHARS = 16 << 20


def read_edited_json(path: Path, version: int) -> dict[str, Any]:
    text = read_text(path, MAX_CHARS)
    try:
        content = json.loads(text, object_pairs_hook=_unique)
    except RecursionError:
        problem = "it nests too deep"
    except json.JSONDecodeError as error:
        problem = _syntax_problem(error, text)
    except ValueError as error:
        problem = str(error).partition(":")[0]
    else:
        advice = f' as a whole number; it must be as {{"version": {version}, ...}}'
        return versioned(path, content, version, advice)
    raise InputError(f"{path} is damaged: {problem}")


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise ValueError(f"{key[:40]!r} is given twice")
        found[key] = value
    return found


def _syntax_problem(error: json.JSONDecodeError, text: str) -> str:
    """It never quotes the file, which may hold passwords."""
    if not text.strip():
        return "it is empty"
    name = formats.text_format(text[:4096])
    if name not in (None, "JSON"):
        return f"it is {name}, not JSON"
    char, before = text[error.pos : error.pos + 1], text[: error.pos].rstrip()[-1:]
    if char in ("/", "#"):
        cause = "JSON has no comments"
    elif char in ("'", "\u201c", "\u201d", "\u2018"):
        cause = 'JSON needs straight double quotes, "like these"'
    elif char in ("}", "]") and before == ",":
        cause = "JSON has no comma after the last item"
    elif char and not char.isprintable() and not char.isascii():
        cause = f"{char!r} is a no-break space or the like; type an ordinary space"
    elif not before:
        cause = "it is not JSON, which starts with {"
    else:
        cause = error.msg
    return f"line {error.lineno}, column {error.colno}: {cause}"
