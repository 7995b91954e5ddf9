"""`Client`, a connection to a running exchange, and how to find its address and a login."""

import os
import time
from collections.abc import Mapping
from contextlib import closing
from decimal import Decimal
from typing import Any, Self

from openbell.errors import InputError
from openbell.sdk.client import requests
from openbell.sdk.client.base_client import BaseClient
from openbell.sdk.client.endpoints import check_endpoints, read_endpoints
from openbell.sdk.client.feed import FeedReader, read_snapshot
from openbell.sdk.client.tls import TlsAddress
from openbell.sdk.client.transport import TcpTransport
from openbell.sdk.client.types import Book, Event
from openbell.wire.v1.orders_pb2 import Login

TIMEOUT_SECONDS = 30.0
PASSWORD_VARIABLE = "OPENBELL_PASSWORD"


class Client(BaseClient):
    """Logs in to a running exchange. It gets its own account's events and no others.

    `endpoints` is the exchange's data folder, or a mapping like its endpoints.json. The user
    defaults to the first account there. With `after`, the first events are those that the account
    had after that `seq`.

    `heartbeat` is in seconds, and the gateway hangs up once three are missed. A thread sends them,
    so a program may idle. It is 5 for an account with `cancel_on_disconnect`, and otherwise 0, off.
    """

    def __init__(
        self,
        endpoints: str | os.PathLike[str] | Mapping[str, Any] | None = None,
        *,
        user: str | None = None,
        password: str | None = None,
        after: int | None = None,
        timeout: float = TIMEOUT_SECONDS,
        heartbeat: float | None = None,
    ) -> None:
        if heartbeat and not (isinstance(heartbeat, int | float) and 0.1 <= heartbeat <= 3600):
            raise InputError(f"heartbeat must be 0, or 0.1 to 3,600 seconds, not {heartbeat!r}")
        if isinstance(endpoints, Mapping):
            self._endpoints = check_endpoints(endpoints, "endpoints")
        else:
            self._endpoints = read_endpoints(endpoints)
        self._timeout = timeout
        login = find_login(self._endpoints, user, password)
        if after is not None:
            login.after = max(requests.size(after) or 0, 0)
        gateway = address(self._endpoints, "orders", login.user)
        self._tcp = TcpTransport(gateway, login, timeout, heartbeat)
        super().__init__(self._tcp)

    @property
    def seq(self) -> int:
        """The number of the last event returned, to give as `after` when logging in again."""
        return self._unreturned[0].seq - 1 if self._unreturned else self._tcp.seq

    def poll(self, timeout: float = 0) -> list[Event]:
        """The events that have arrived, such as fills. Waits up to `timeout` seconds for one."""
        deadline = time.monotonic() + timeout
        events = self._take_events([])
        while True:
            reports = self._tcp.receive(0 if events else max(deadline - time.monotonic(), 0))
            events += self._take_events(reports)
            if not reports and (events or time.monotonic() >= deadline):
                return events

    def set_speed(self, speed: int | str | Decimal) -> list[Event]:
        """Run the clock at this many times real speed. 0 stops it. For operators."""
        return self._request(requests.set_speed(speed))

    def book(self, symbol: str) -> Book:
        """The displayed book, from the public feed. It can trail this client's own events."""
        return fetch_book(self._endpoints, symbol, self._timeout)

    def close(self) -> None:
        """Open orders stay on the book."""
        self._tcp.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def fetch_book(endpoints: Mapping[str, Any], symbol: str, timeout: float = TIMEOUT_SECONDS) -> Book:
    with closing(FeedReader(address(endpoints, "feed"), [symbol], timeout)) as feed:
        return read_snapshot(symbol, feed.updates())


def watch(endpoints: Mapping[str, Any]) -> TcpTransport:
    """An operator's connection that gets every account's reports and every market notice."""
    return connect(endpoints, operator_of(endpoints), watch=True)


def connect(endpoints: Mapping[str, Any], user: str, **login_fields: Any) -> TcpTransport:
    """Logs in with the password that the endpoints or the environment have for `user`."""
    login = find_login(endpoints, user, None)
    login.MergeFrom(Login(**login_fields))
    return TcpTransport(address(endpoints, "orders", login.user), login, TIMEOUT_SECONDS)


def operator_of(endpoints: Mapping[str, Any]) -> str:
    """The first operator whose password the endpoints have, or else the first operator."""
    operators = [account for account in endpoints.get("accounts", []) if account.get("operator")]
    if not operators:
        raise InputError("the exchange has no operator's account")
    return str(min(operators, key=lambda account: "password" not in account)["user"])


def can_operate(endpoints: Mapping[str, Any]) -> bool:
    """Whether the endpoints have an operator's password."""
    return any(a.get("operator") and "password" in a for a in endpoints.get("accounts", []))


def address(endpoints: Mapping[str, Any], name: str, user: str = "") -> str:
    """The address of the port `name`. With several gateways, each account has its own."""
    own = (a for a in endpoints.get("accounts", []) if a["user"] == user and name in a)
    found = next(own, endpoints).get(name)
    if found is None:
        raise InputError(f"the endpoints have no {name!r} address")
    tls = endpoints.get("tls", {"ports": []})
    if not isinstance(tls, Mapping) or not isinstance(tls.get("ports"), list):
        raise InputError("the endpoints' tls entry must have a list of ports")
    return TlsAddress(found).trusting(tls) if name in tls["ports"] else str(found)


def find_login(endpoints: Mapping[str, Any], user: str | None, password: str | None) -> Login:
    known = {account["user"]: account.get("password") for account in endpoints.get("accounts", [])}
    user = requests.text("user", user or next(iter(known), "")).upper()
    if password is None:
        password = known.get(user) or os.environ.get(PASSWORD_VARIABLE)
    if password is None and user in known:
        raise InputError(f"the endpoints have no password for {user}: set {PASSWORD_VARIABLE}")
    if password is None:
        users = ", ".join(known) or "none"
        raise InputError(f"no password for {user!r}; the known accounts are {users}")
    return Login(user=user, password=requests.text("password", password))
