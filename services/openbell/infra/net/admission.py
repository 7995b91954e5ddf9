"""Who gets one of a port's places, and who gives one up."""

import time
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

from openbell.domain.accounts import Account
from openbell.domain.times import SECOND
from openbell.infra.net.budget import CutOff

if TYPE_CHECKING:
    from openbell.infra.net.connection import Connection

MAX_CONNECTIONS = 512
MAX_ACCOUNT_CONNECTIONS = 300
MAX_BEFORE_LOGIN = 256
STALLED_NS = SECOND


class NoRoom(NamedTuple):
    reason: CutOff
    cause: str
    displaced: "Connection | None"  # If there is one, it goes and the newcomer stays.


class Admission:
    """The connections of one port that have logged in. With no login, an address is an account."""

    def __init__(self) -> None:
        self._by_owner: defaultdict[str, list[Connection]] = defaultdict(list)  # Oldest first.
        self._operators: set[str] = set()
        self._others = 0

    def check(self, owner: str, account: Account | None) -> NoRoom | None:
        own, operator = self._by_owner.get(owner, []), bool(account and account.operator)
        if account is not None and len(own) >= MAX_ACCOUNT_CONNECTIONS:
            cause = f"{owner} has {len(own)} connections to this port, the most for an account"
            idlest = min(own, key=lambda each: each.heard_at) if operator else None
            return NoRoom(CutOff.ACCOUNT_FULL, cause, idlest)
        if operator or self._others < MAX_CONNECTIONS:
            return None
        cause = f"this port has {MAX_CONNECTIONS} connections, the most that it takes"
        groups = (each for name, each in self._by_owner.items() if name not in self._operators)
        most, now = max(groups, key=len), time.monotonic_ns()
        slowest = max(reversed(most), key=lambda each: each.backlog().slowness(now))
        backlog = slowest.backlog()
        stalled = account is None and backlog.size and now - backlog.since > STALLED_NS
        gives_way = len(most) > len(own) + 1 or stalled
        return NoRoom(CutOff.PORT_FULL, cause, slowest if gives_way else None)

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


def first_to_go(strangers: "Iterable[Connection]") -> "Connection":
    """Of those yet to log in, oldest first: the oldest from the address that has the most.

    One whose password is being hashed goes last, since a flood can outrun a hash.
    """
    crowd = Counter(each.host for each in strangers)
    return min(strangers, key=lambda each: (-crowd[each.host], each.is_being_checked()))
