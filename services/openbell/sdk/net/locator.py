"""Where a client connects, and as whom. A restart may change both, so it looks each time."""

import os
from collections.abc import Mapping
from typing import Any

from openbell.sdk.client.endpoints import check_endpoints, data_folder, read_endpoints
from openbell.sdk.client.remote import address, feed_login, find_login

Where = str | os.PathLike[str] | Mapping[str, Any] | None


class Locator:
    def __init__(self, where: Where, user: str | None, password: str | None) -> None:
        self._where = where
        self._password = password
        self.user = find_login(self._endpoints(), user, password).user
        if not isinstance(where, Mapping):  # The program may change its working folder.
            self._where = data_folder(where).absolute()

    def find(self, port: str) -> tuple[str, dict[str, str]]:
        """Its address, and the credentials to give there."""
        endpoints = self._endpoints()
        if port == "feed":
            return address(endpoints, port), feed_login(endpoints, self.user, self._password)
        login = find_login(endpoints, self.user, self._password)
        return address(endpoints, port, self.user), {"user": login.user, "password": login.password}

    def _endpoints(self) -> Mapping[str, Any]:
        if isinstance(self._where, Mapping):
            return check_endpoints(self._where, "endpoints")
        return read_endpoints(self._where)
