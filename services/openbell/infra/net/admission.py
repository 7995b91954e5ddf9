"""Shares out a port's connections: who is let in when it is full, and who is closed for them."""

import time
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

from openbell.domain.accounts import Account
from openbell.domain.times import SECOND
from openbell.infra.net.budget import DisconnectReason

if TYPE_CHECKING:
    from openbell.infra.net.connection import Connection

MAX_CONNECTIONS = 512
MAX_ACCOUNT_CONNECTIONS = 300
MAX_BEFORE_LOGIN = 256
STALLED_NS = SECOND


class AdmissionRejection(NamedTuple):
    reason: DisconnectReason
    cause: str
    displaced: "Connection | None"  # If there is one, it is closed and the new one stays.


class LoggedInConnections:
    """The connections of one port that have logged in.

    Their owner is the user or, on a port with no login, the client's address.
    """

    def __init__(self) -> None:
        self._by_owner: defaultdict[str, list[Connection]] = defaultdict(list)  # Oldest first.
        self._operators: set[str] = set()
        self._others = 0  # Connections that are not an operator's. Only those count as the port's.

    def check(self, owner: str, account: Account | None) -> AdmissionRejection | None:
        own, operator = self._by_owner.get(owner, []), bool(account and account.operator)
        if account is not None and len(own) >= MAX_ACCOUNT_CONNECTIONS:
            cause = f"{owner} has {len(own)} connections to this port, the most for an account"
            idlest = min(own, key=lambda each: each.heard_at) if operator else None
            return AdmissionRejection(DisconnectReason.ACCOUNT_FULL, cause, idlest)
        if operator or self._others < MAX_CONNECTIONS:
            return None
        cause = f"this port has {MAX_CONNECTIONS} connections, the most that it takes"
        groups = (each for name, each in self._by_owner.items() if name not in self._operators)
        most, now = max(groups, key=len), time.monotonic_ns()
        slowest = max(reversed(most), key=lambda each: each.backlog().slowness(now))
        backlog = slowest.backlog()
        stalled = account is None and backlog.size and now - backlog.since > STALLED_NS
        # The owner with the most gives one up if that makes the shares more even.
        gives_way = len(most) > len(own) + 1 or stalled
        return AdmissionRejection(DisconnectReason.PORT_FULL, cause, slowest if gives_way else None)

    def add(self, owner: str, account: Account | None, connection: "Connection") -> None:
        self._by_owner[owner].append(connection)
        if account is not None and account.operator:
            self._operators.add(owner)
        else:
            self._others += 1

    def remove(self, owner: str, connection: "Connection") -> None:
        self._by_owner[owner].remove(connection)
        self._others -= owner not in self._operators
        if not self._by_owner[owner]:
            del self._by_owner[owner]


def first_to_go(connections: "Iterable[Connection]") -> "Connection":
    """Which to close of those not logged in: the oldest from the address that has the most.

    One whose password is being hashed goes last, or a flood could push out every real login.
    """
    by_host = Counter(each.host for each in connections)
    return min(connections, key=lambda each: (-by_host[each.host], each.is_being_checked()))
