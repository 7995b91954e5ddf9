"""A config from a file or from Python values."""

import difflib
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from openbell.domain.prices import format_price
from openbell.errors import InputError
from openbell.infra.config.model import Config
from openbell.infra.config.roster import read_roster
from openbell.infra.config.symbols_file import read_symbols
from openbell.infra.files.notices import listed, notify
from openbell.infra.files.yaml_file import YamlFile, describe, explain

Settings = dict[str, Any]
"""A config as its user wrote it, which is how it is handed to other processes."""

RUNNING_CONFIG = "running-config.json"
"""In a data folder: the config that `up` gave its services."""


def read_settings(path: Path | None, **instead: Any) -> Settings:
    """`instead` replaces keys of the file, before the others are checked against them."""
    if path is None:
        return resolved(instead, Path())
    file = YamlFile(path)
    if not file.content:
        notify(f"{path} is empty, so the defaults apply")
    if isinstance(file.content, dict):
        if isinstance(own := instead.get("symbols"), Path):
            instead["symbols"] = own.absolute()  # It is not relative to the config.
        file.content |= instead
        try:
            _default_close(file.content)
        except InputError:
            file.content.pop("symbols", None)
            file.content.pop("accounts", None)
            file.parse(Config)  # It fails on the same value, and its error names the line.
        file.content = resolved(file.content, path.parent)
    file.parse(Config)
    return dict(file.content)


def to_config(settings: Settings) -> Config:
    try:
        return Config.model_validate(resolved(settings, Path()))
    except ValidationError as invalid:
        raise InputError(describe(*explain(Config, invalid.errors()[0]))) from None


def resolved(settings: Settings, folder: Path) -> Settings:
    """With its CSV files read and `secrets` absolute, so that they mean the same anywhere."""
    settings = dict(settings)
    if isinstance(symbols := settings.get("symbols"), str | Path):
        settings["symbols"] = read_symbols(folder / symbols, _default_close(settings))
    if isinstance(accounts := settings.get("accounts"), str | Path):
        settings["accounts"] = read_roster(folder / accounts)
    if isinstance(secrets := settings.get("secrets"), str | Path) and secrets:
        settings["secrets"] = str((folder / secrets).absolute())
    return settings


def notify_of_unused_firms(config: Config) -> None:
    """A firm with no account is only worth a notice, since an operator may trade for any firm."""
    used = sorted({account.firm for account in config.logins().values()})
    for firm in config.firms:
        if firm not in used:
            near = difflib.get_close_matches(firm, used, n=1)
            hint = f"did you mean {near[0]}?" if near else f"they have {listed(used, 10)}"
            notify(f"firms.{firm}: no account has this firm, so its limits bind none; {hint}")


def _default_close(settings: Settings) -> str | None:
    given = settings.get("default_prior_close")
    if given is None:
        return None
    price = to_config({"default_prior_close": given}).default_prior_close
    return format_price(price or 0)


def merged_settings(under: Settings, over: Settings) -> Settings:
    """`under` with the values of `over` laid on it, section by section. None changes nothing."""
    merged = dict(under)
    for key, value in over.items():
        if isinstance(value, dict) and isinstance(under.get(key), dict):
            merged[key] = merged_settings(under[key], value)
        elif value is not None:
            merged[key] = value
    return merged
