"""endpoints.json: where a running exchange is, and who may log in to it."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from openbell.errors import InputError, OpenbellError
from openbell.runtime.disk import read_json

VERSION = 1
FILE_NAME = "endpoints.json"
DATA_VARIABLE = "OPENBELL_DATA"
DEFAULT_DATA = "openbell-data"

Endpoints = dict[str, Any]


def read_endpoints(where: str | os.PathLike[str] | None) -> Endpoints:
    """`where` is a data folder or the file itself."""
    path = Path(where or os.environ.get(DATA_VARIABLE) or DEFAULT_DATA)
    file = path if path.is_file() else path / FILE_NAME
    try:
        endpoints = read_json(file, VERSION)
    except (FileNotFoundError, NotADirectoryError):
        raise OpenbellError(
            f"no exchange is running on {path}: start one with `openbell up`, or name its --data"
        ) from None
    except OSError as error:
        raise OpenbellError(f"cannot read {file}: {error.strerror}") from None
    check_endpoints(endpoints, str(file))
    return endpoints


def check_endpoints(endpoints: Mapping[str, Any], name: str) -> None:
    """Users write their own, to reach an exchange elsewhere."""
    for key, fits, shape in [
        ("accounts", _is_account, '{"user": "DEMO1", "password": "SECRET"}'),
        ("symbols", _is_listing, '{"symbol": "WXYZ", "prior_close": "100.00"}'),
    ]:
        rows = endpoints.get(key, [])
        if not isinstance(rows, list) or not all(isinstance(r, Mapping) and fits(r) for r in rows):
            raise InputError(f"{name}: {key} must be a list such as [{shape}]")


def _is_account(row: Mapping[str, Any]) -> bool:
    return isinstance(row.get("user"), str) and isinstance(row.get("password", ""), str)


def _is_listing(row: Mapping[str, Any]) -> bool:
    from openbell.domain.prices import parse_price  # Compiled with the engine, which --help avoids.

    try:
        return isinstance(row["symbol"], str) and parse_price(row["prior_close"]) > 0
    except (KeyError, TypeError, ValueError):
        return False
