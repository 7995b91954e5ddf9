"""Versioned JSON files that people also write by hand: endpoints, passwords and keys."""

from pathlib import Path
from typing import Any

from openbell.errors import InputError
from openbell.infra.files.json_file import load_json
from openbell.infra.storage.disk import check_version


def read_edited_json(path: Path, version: int) -> dict[str, Any]:
    content = load_json(path)
    if not isinstance(content, dict) or not isinstance(content.get("version"), int):
        form = f'{{"version": {version}, ...}}'
        raise InputError(
            f"{path} is damaged: it has no version as a whole number; it must be as {form}"
        )
    check_version(path, content["version"], version)
    return content
