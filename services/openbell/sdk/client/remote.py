"""Finding an address and a login in the endpoints, and the single connections that tools use."""

import os
from collections.abc import Mapping
from contextlib import closing
from typing import Any

from openbell.errors import InputError
from openbell.sdk.client import requests
from openbell.sdk.client.feed import FeedReader, read_snapshot
from openbell.sdk.client.transport import TcpTransport
from openbell.sdk.client.types import Book
from openbell.sdk.net.tls import TlsAddress
from openbell.wire.v1.orders_pb2 import Login

TIMEOUT_SECONDS = 30.0
PASSWORD_VARIABLE = "OPENBELL_PASSWORD"


def open_feed(endpoints: Mapping[str, Any], symbols: list[str], timeout: float) -> FeedReader:
    return FeedReader(address(endpoints, "feed"), symbols, timeout, feed_login(endpoints))


def feed_login(
    endpoints: Mapping[str, Any], user: str | None = None, password: str | None = None
) -> dict[str, str]:
    """The credentials to offer the feed, as fields of `Subscribe`. With no `user`, any will do.

    Endpoints that were written by hand may not say that the feed needs a login. So a client offers
    its own anyway, unless that would send in the clear a password that its orders send over TLS.
    """
    if not endpoints.get("feed_login"):
        secure = [name in endpoints.get("tls", {}).get("ports", []) for name in ("orders", "feed")]
        if user is None or secure == [True, False]:
            return {}
    if user is None:
        if token := endpoints.get("feed_token"):
            return {"token": requests.text("feed_token", token)}
        known = (each["user"] for each in endpoints.get("accounts", []) if each.get("password"))
        user = next(known, None)
    login = find_login(endpoints, user, password)
    return {"user": login.user, "password": login.password}


def fetch_book(endpoints: Mapping[str, Any], symbol: str, timeout: float = TIMEOUT_SECONDS) -> Book:
    with closing(open_feed(endpoints, [symbol], timeout)) as feed:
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
