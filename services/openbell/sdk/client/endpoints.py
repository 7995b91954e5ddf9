"""endpoints.json: where a running exchange is, and who may log in to it."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from openbell.errors import ConnectionLost, InputError, OpenbellError

VERSION = 1
FILE_NAME = "endpoints.json"
DATA_VARIABLE = "OPENBELL_DATA"
DEFAULT_DATA = "openbell-data"

Endpoints = dict[str, Any]


def data_folder(where: str | os.PathLike[str] | None) -> Path:
    if not isinstance(where, str | os.PathLike | None):
        raise InputError(f"endpoints must be a data folder or a mapping, not {where!r}")
    return Path(where or os.environ.get(DATA_VARIABLE) or DEFAULT_DATA)


def read_endpoints(where: str | os.PathLike[str] | None) -> Endpoints:
    """`where` is a data folder or the file itself."""
    # Imported here, so that `openbell --help` does not load the readers of every file format.
    from openbell.infra.files.json_file import read_edited_json

    path = data_folder(where)
    file = path if path.exists() and not path.is_dir() else path / FILE_NAME
    try:
        file.stat()
        endpoints = read_edited_json(file, VERSION)
    except (FileNotFoundError, NotADirectoryError):
        raise ConnectionLost(
            f"no exchange is running on {path}: start one with `openbell up`, or name its --data"
        ) from None
    except OSError as error:
        raise OpenbellError(f"cannot read {file}: {error.strerror}") from None
    return check_endpoints(endpoints, str(file))


def check_endpoints(endpoints: Mapping[str, Any], name: str) -> Endpoints:
    """Returns them with users, symbols and prices normalized. A user may have written the file."""
    checked = dict(endpoints)
    for key, normalize, shape in [
        ("accounts", _account, '{"user": "DEMO1", "password": "SECRET"}'),
        ("symbols", _listing, '{"symbol": "WXYZ", "prior_close": "100.00"}'),
    ]:
        rows = endpoints.get(key, [])
        try:
            if not isinstance(rows, list):
                raise TypeError
            if rows:
                checked[key] = [normalize({**row}) for row in rows]
        except (AttributeError, KeyError, TypeError, ValueError):
            raise InputError(f"{name}: {key} must be a list such as [{shape}]") from None
    return checked


def _account(row: dict[str, Any]) -> dict[str, Any]:
    if not isinstance(row.get("password", ""), str):
        raise TypeError
    if not isinstance(operator := row.get("operator") or False, bool | int):
        raise TypeError(operator)  # The text "false" would count as true.
    return row | {"user": row["user"].strip().upper()}


def _listing(row: dict[str, Any]) -> dict[str, Any]:
    # Imported here, so that `openbell --help` does not load pydantic and the compiled modules.
    from openbell.domain.prices import format_price
    from openbell.infra.files import values

    close = format_price(values.price(row["prior_close"]))
    symbol = row["symbol"].strip().upper()
    if not (symbol and symbol.isascii()):
        raise ValueError(symbol)
    return row | {"symbol": symbol, "prior_close": close}
