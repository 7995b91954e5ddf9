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


def read_settings(path: Path | None, **instead: Any) -> Settings:
    """`instead` replaces keys of the file, before the others are checked against them."""
    if path is None:
        return instead
    file = YamlFile(path)
    if isinstance(file.content, dict):
        file.content = resolved(file.content | instead, path.parent)
    file.parse(Config)
    return dict(file.content)


def to_config(settings: Settings) -> Config:
    try:
        return Config.model_validate(resolved(settings, Path()))
    except ValidationError as invalid:
        raise InputError(describe(*explain(Config, invalid.errors()[0]))) from None


def resolved(settings: Settings, folder: Path) -> Settings:
    """With a CSV of symbols read and `secrets` absolute, so that they mean the same anywhere."""
    settings = dict(settings)
    if isinstance(symbols := settings.get("symbols"), str | Path):
        settings["symbols"] = read_symbols(folder / symbols)
    if isinstance(secrets := settings.get("secrets"), str | Path) and secrets:
        settings["secrets"] = str((folder / secrets).absolute())
    return settings


def merged_settings(under: Settings, over: Settings) -> Settings:
    merged = dict(under)
    for key, value in over.items():
        if isinstance(value, dict) and isinstance(under.get(key), dict):
            merged[key] = merged_settings(under[key], value)
        elif value is not None:
            merged[key] = value
    return merged
