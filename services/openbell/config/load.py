"""A config from a file or from Python values."""

from pathlib import Path
from typing import Any

from pydantic import ValidationError

from openbell.config.model import Config
from openbell.config.symbols_file import read_symbols
from openbell.errors import InputError
from openbell.files.yaml_file import YamlFile, describe, explain

Settings = dict[str, Any]
"""A config as its user wrote it, which is how it is handed to other processes."""


def read_settings(path: Path | None) -> Settings:
    if path is None:
        return {}
    file = YamlFile(path)
    if isinstance(file.content, dict):
        file.content = _with_symbols(file.content, path.parent)
        if isinstance(folder := file.content.get("secrets"), str):
            file.content["secrets"] = str((path.parent / folder).absolute())
    file.parse(Config)
    return dict(file.content)


def to_config(settings: Settings) -> Config:
    try:
        return Config.model_validate(_with_symbols(settings, Path()))
    except ValidationError as invalid:
        raise InputError(describe(*explain(Config, invalid.errors()[0]))) from None


def _with_symbols(settings: Settings, folder: Path) -> Settings:
    """`symbols` may name a CSV instead of listing them."""
    named = settings.get("symbols")
    if isinstance(named, str | Path):
        return {**settings, "symbols": read_symbols(folder / named)}
    return settings


def merged_settings(under: Settings, over: Settings) -> Settings:
    merged = dict(under)
    for key, value in over.items():
        if isinstance(value, dict) and isinstance(under.get(key), dict):
            merged[key] = merged_settings(under[key], value)
        elif value is not None:
            merged[key] = value
    return merged
