"""A config from a file or from Python values."""

from pathlib import Path
from typing import Any

from pydantic import ValidationError

from openbell.config.model import Config
from openbell.errors import InputError
from openbell.files.yaml_file import YamlFile, describe, explain

Settings = dict[str, Any]
"""A config as its user wrote it, which is how it is handed to other processes."""


def read_settings(path: Path | None) -> Settings:
    if path is None:
        return {}
    file = YamlFile(path)
    file.parse(Config)
    return dict(file.content)


def to_config(settings: Settings) -> Config:
    try:
        return Config.model_validate(settings)
    except ValidationError as invalid:
        raise InputError(describe(*explain(Config, invalid.errors()[0]))) from None
