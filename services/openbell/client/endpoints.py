"""endpoints.json: where a running exchange is, and who may log in to it."""

import os
from pathlib import Path
from typing import Any

from openbell.errors import OpenbellError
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
        return read_json(file, VERSION)
    except (FileNotFoundError, NotADirectoryError):
        raise OpenbellError(
            f"no exchange is running on {path}: start one with `openbell up`, or name its --data"
        ) from None
    except OSError as error:
        raise OpenbellError(f"cannot read {file}: {error.strerror}") from None
