"""What load to offer, and each connection's share of it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from openbell.domain.prices import parse_price
from openbell.errors import InputError
from openbell.infra.config.load import Settings
from openbell.protocols.fix.constants import FIX_COMP_ID
from openbell.sdk.client.remote import address, can_operate, find_login, operator_of
from openbell.tools.synthetic.profiles import PROFILES

PORTS = {"ouch": "ouch", "ouch5": "ouch5", "fix": "fix", "native": "orders"}
IDS = ("random", "counting")
MAX_CONNECTIONS = 256
OWN_SYMBOLS = 8

_RANGES = {
    "rate": (1, 100_000_000),
    "seconds": (0.1, 86_400),
    "processes": (1, 64),  # Checked first: it is the default of --connections.
    "connections": (1, MAX_CONNECTIONS),
    "symbols": (1, 10_000),
    "patience": (0.1, 600),
}


@dataclass(frozen=True)
class LoadPlan:
    """Its fields are the command's flags."""

    rate: float = 5_000
    seconds: float = 10
    protocol: str = "ouch"
    profile: str = "steady"
    seed: int = 1
    symbols: int | None = None
    connections: int = 1
    processes: int = 1
    even: bool = False
    patience: float = 10
    as_of: str | None = None  # An ISO date, for an exchange of our own.
    ids: str = "random"

    def __post_init__(self) -> None:
        for name, choices in (("protocol", PORTS), ("profile", PROFILES), ("ids", IDS)):
            if (given := getattr(self, name)) not in choices:
                raise InputError(f"--{name}: {given[:40]!r} is not one of {', '.join(choices)}")
        for name, (least, most) in _RANGES.items():
            if (given := getattr(self, name)) is not None and not least <= given <= most:
                raise InputError(f"--{name} must be from {least:,} to {most:,}")
        if self.processes > self.connections:
            raise InputError("--processes cannot be more than --connections")

    def settings(self) -> Settings:
        """For an exchange of our own, with an account for each connection."""
        symbols = self.symbols or max(OWN_SYMBOLS, self.connections)
        accounts = {
            f"L{n}": {"firm": f"LD{chr(65 + n // 26)}{chr(65 + n % 26)}"}
            for n in range(self.connections)
        }
        dated = {} if self.as_of is None else {"as_of": self.as_of}
        return {**PROFILES[self.profile].settings(symbols), "accounts": accounts, **dated}


class Target(NamedTuple):
    """Where a connection goes, and its login."""

    address: str
    user: str
    password: str


class ConnectionPlan(NamedTuple):
    """One connection's share of the load. `symbols` has each symbol's prior close."""

    number: int
    target: Target
    symbols: dict[str, int]
    operator: Target | None
    comp_id: str
    channel: int = 0  # Its number among its account's connections.
    fix_strict: bool = False


def connection_plans(plan: LoadPlan, endpoints: Mapping[str, Any]) -> list[ConnectionPlan]:
    accounts, count = endpoints.get("accounts", []), plan.connections
    traders = [each for each in accounts if not each.get("operator")] or accounts
    users = [each["user"] for each in [each for each in traders if "password" in each] or traders]
    if not users:
        raise InputError("the endpoints have no account")
    if plan.protocol == "fix" and count > len(users):
        raise InputError(
            f"--connections: FIX allows one for each account, and there are {len(users)} to use"
        )
    listed = endpoints.get("symbols", [])
    closes = [(each["symbol"], parse_price(each["prior_close"])) for each in listed]
    if len(closes) < (plan.symbols or 1):
        raise InputError(f"--symbols: the endpoints list {len(closes):,}")
    closes = closes[: plan.symbols]
    strict = {each["user"] for each in accounts if each.get("fix_strict")}
    operator = None
    if can_operate(endpoints):
        operator = target_of(endpoints, "orders", operator_of(endpoints))
    return [
        ConnectionPlan(
            number,
            target_of(endpoints, PORTS[plan.protocol], users[number % len(users)]),
            dict(closes[number::count] or [closes[number % len(closes)]]),
            operator,
            str(endpoints.get("fix_comp_id", FIX_COMP_ID)),
            number // len(users),
            users[number % len(users)] in strict,
        )
        for number in range(count)
    ]


def target_of(endpoints: Mapping[str, Any], port: str, user: str) -> Target:
    login = find_login(endpoints, user, None)
    return Target(address(endpoints, port, user), login.user, login.password)
