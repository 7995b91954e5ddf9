"""The console's address, and the link that logs in to it as the operator."""

import secrets
from pathlib import Path

from openbell.infra.config.model import Config
from openbell.infra.storage.disk import read_json, write_json

VERSION = 1
FILE_NAME = "console-key.json"


def console_url(config: Config, host: str) -> str:
    return f"{'https' if 'orders' in config.tls else 'http'}://{host}:{config.ports.console}"


def read_key(data: Path) -> str:
    path = data / FILE_NAME
    return str(read_json(path, VERSION).get("key") or "") if path.exists() else ""


def login_link(url: str, data: Path) -> str:
    """The key is saved, so that an open page can log in again after a restart.

    It goes in the URL's fragment, which a browser leaves out of its HTTP requests.
    """
    if not read_key(data):
        write_json(data / FILE_NAME, VERSION, {"key": secrets.token_urlsafe(18)})
    return f"{url}/#key={read_key(data)}"
