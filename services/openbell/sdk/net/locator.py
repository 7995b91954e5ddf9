"""Where a client connects, and as whom. A restart may change both, so a retry looks again."""

import os
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from openbell.errors import OpenbellError
from openbell.sdk.client.endpoints import check_endpoints, data_folder, read_endpoints
from openbell.sdk.client.remote import address, feed_login, find_login

Where = str | os.PathLike[str] | Mapping[str, Any] | None


class Locator:
    def __init__(self, where: Where, user: str | None, password: str | None) -> None:
        self._where = where
        self._password = password
        self._endpoints = self._read()
        self._user = find_login(self._endpoints, user, password).user
        if not isinstance(where, Mapping):  # The program may change its working folder.
            self._where = data_folder(where).absolute()

    def find(self, port: str, is_first_attempt: bool) -> tuple[str, dict[str, str]]:
        """Its address, and the credentials to give there."""
        if not is_first_attempt:
            with suppress(OpenbellError):  # While the exchange restarts, there may be no file.
                self._endpoints = self._read()
        endpoints, user = self._endpoints, self._user
        if port == "feed":
            return address(endpoints, port), feed_login(endpoints, user, self._password)
        login = find_login(endpoints, user, self._password)
        return address(endpoints, port, user), {"user": user, "password": login.password}

    def _read(self) -> Mapping[str, Any]:
        if isinstance(self._where, Mapping):
            return check_endpoints(self._where, "endpoints")
        return read_endpoints(self._where)
