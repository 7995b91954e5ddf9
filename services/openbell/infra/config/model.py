"""The whole config, and what each service takes from it."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from openbell.domain.accounts import ANONYMOUS_FIRM, Account, Limits
from openbell.domain.commands import Command, SetFirm, SetRules, SetShard, SetSpeed
from openbell.domain.shards import place_of
from openbell.infra.config import network
from openbell.infra.config.clock import ClockSection
from openbell.infra.config.market import MarketSection, Symbols
from openbell.infra.config.password_hash import ADVICE, PasswordHash
from openbell.infra.config.standby import StandbySection
from openbell.infra.files import values
from openbell.infra.files.values import InvalidValue, Section, UniqueNames

OPERATOR = "ADMIN"
RATE_LIMIT = 1_000_000
MAX_NAME = 100

DEFAULT_SYMBOLS = {
    "WXYZ": {"prior_close": "100.00"},
    "MNOP": {"prior_close": "40.00"},
    "ABCD": {"prior_close": "10.00"},
    "PENY": {"prior_close": "1.20"},
}
DEFAULT_ACCOUNTS = {"DEMO1": {"firm": "AAAA"}, "DEMO2": {"firm": "BBBB"}}


class AccountSection(Section):
    firm: values.Firm
    name: str = Field(default="", max_length=MAX_NAME)
    operator: bool = False
    cancel_on_disconnect: bool = False
    drop_copy: bool = False
    nasdaq_tags: bool = False
    read_only: bool = False
    cash: values.Amount = Field(default=0, gt=0)
    max_position: values.Whole = Field(default=0, gt=0)
    fix_strict: bool | None = None  # By default, as at the top level.
    fix_status: bool | None = None  # Likewise.
    requests_per_second: values.Whole = Field(default=RATE_LIMIT, gt=0)
    password_hash: PasswordHash | None = None

    @model_validator(mode="before")
    @classmethod
    def _no_plain_password(cls, given: Any) -> Any:
        if isinstance(given, dict) and "password" in given:
            raise InvalidValue(("password",), f"a config holds no plain passwords; {ADVICE}")
        return given

    @model_validator(mode="after")
    def _read_only_changes_nothing(self) -> Self:
        if self.read_only and self.cancel_on_disconnect:
            why = "does not go with read_only, since such an account cancels nothing"
            raise InvalidValue(("cancel_on_disconnect",), why)
        return self

    def limits(self) -> Limits:
        return Limits(cash=self.cash, position=self.max_position)


class Config(MarketSection):
    symbols: Symbols = Field(default=DEFAULT_SYMBOLS, validate_default=True)
    default_prior_close: values.Price | None = None
    accounts: Annotated[dict[values.User, AccountSection], UniqueNames] = Field(
        default=DEFAULT_ACCOUNTS, validate_default=True
    )
    clock: ClockSection = ClockSection()
    shards: values.Whole = Field(default=1, ge=1, le=64)
    gateways: values.Whole = Field(default=1, ge=1, le=64)
    journal_days: values.Whole = Field(default=30, ge=2, le=3650)
    fix_strict: bool = False
    fix_status: bool | None = None  # By default, on in FIX 4.4 and off in FIX 4.2.
    feed_login: bool = False
    client_buffer_mib: values.Whole = Field(default=128, ge=8, le=65_536)
    listen: network.Host = network.LOOPBACK
    links_listen: network.Host | None = None
    hosts: network.Hosts = network.Hosts()
    ports: network.Ports = network.Ports()
    mold: network.MoldSection = network.MoldSection()
    redis_url: network.RedisUrl | None = None
    standby: StandbySection | None = None
    secrets: str | None = None
    tls: network.TlsPorts = []

    @model_validator(mode="after")
    def _tls_has_a_folder(self) -> Self:
        if self.tls and not self.secrets:
            raise InvalidValue(("tls",), "needs `secrets`, the folder that holds the certificate")
        return self

    @model_validator(mode="after")
    def _further_ports_exist(self) -> Self:
        further = self.ports.of_further(self.shards, self.gateways) | self.standby_ports()
        for name, port in further.items():
            if port > 65535:
                raise InvalidValue(("ports", "step"), f"it would put {name} on {port}, past 65535")
        return self

    @model_validator(mode="after")
    def _accounts_have_positions(self) -> Self:
        for user, account in self.accounts.items():
            self.check_positions_are_on(("accounts", user), account.limits())
        return self

    def logins(self) -> dict[str, Account]:
        """Traders first, and read-only operators last. There is always an operator who can act,
        unless another account has taken its name.
        """
        accounts = [
            Account(
                user,
                a.firm,
                a.operator,
                a.cancel_on_disconnect,
                a.drop_copy,
                a.nasdaq_tags,
                a.read_only,
            )
            for user, a in self.accounts.items()
        ]
        can_act = any(account.operator and not account.read_only for account in accounts)
        if OPERATOR not in self.accounts and not can_act:
            accounts.append(Account(OPERATOR, ANONYMOUS_FIRM, True))
        accounts.sort(key=lambda account: (account.operator, account.read_only))
        return {account.user: account for account in accounts}

    def account_limits(self) -> dict[str, Limits]:
        limits = {user: section.limits() for user, section in self.accounts.items()}
        return {user: own for user, own in limits.items() if own != Limits()}

    def limits(self) -> dict[str, Limits]:
        limits = {firm: section.limits() for firm, section in self.firms.items()}
        return {firm: own for firm, own in limits.items() if own != Limits()}

    def setup_commands(self, seed: int, shard: int = 0) -> list[Command]:
        """What matching journals at each start. `seed` is used unless the config has its own."""
        return [
            SetRules(self.rules.settings(self.as_of, self.fees).dump()),
            self.clock.trading_days(self.rules.crossing_network.seed or seed),
            SetSpeed("", self.clock.speed),
            SetShard(shard, self.shards),
            *(SetFirm(name, firm.anti_internalization) for name, firm in self.firms.items()),
            *(each for each in self.listings() if place_of(each.symbol, self.shards) == shard),
        ]

    def rate_limit(self, user: str) -> int:
        return self.accounts[user].requests_per_second if user in self.accounts else RATE_LIMIT

    def is_fix_strict(self, user: str) -> bool:
        own = self.accounts[user].fix_strict if user in self.accounts else None
        return self.fix_strict if own is None else own

    def fix_status_of(self, user: str) -> bool | None:
        own = self.accounts[user].fix_status if user in self.accounts else None
        return self.fix_status if own is None else own

    def gateway_of(self, account: Account) -> int:
        """A firm's accounts share a gateway, so that one risk process sees all their orders."""
        return place_of(account.firm, self.gateways)

    def gateways_of_traders(self) -> dict[str, int]:
        """By user. Operators are left out, since they trade for any firm."""
        logins = self.logins().items()
        return {user: self.gateway_of(each) for user, each in logins if not each.operator}

    def has_operator(self, gateway: int) -> bool:
        """Whether an operator who can act logs in there."""
        acting = [each for each in self.logins().values() if each.operator and not each.read_only]
        return gateway in map(self.gateway_of, acting)

    def limited_elsewhere(self, gateway: int) -> tuple[set[str], set[str]]:
        """The firms and the users whose limits another gateway's risk enforces.

        A firm with no account of its own goes with the first operator, who trades for it.
        """
        logins = [each for each in self.logins().values() if not each.read_only]
        homes = {each.firm: self.gateway_of(each) for each in logins}
        operators = [self.gateway_of(each) for each in logins if each.operator] or [gateway]
        firms = {firm for firm in self.firms if homes.get(firm, operators[0]) != gateway}
        return firms, {each.user for each in logins if homes[each.firm] != gateway}

    def instances(self, service: str) -> int:
        several = {"matching": self.shards, "gateway": self.gateways, "risk": self.gateways}
        return several.get(service, 1)

    def address(self, service: str, index: int) -> tuple[str, int]:
        return getattr(self.hosts, service).replace("{}", str(index)), self.ports.of(service, index)

    def for_second_replica(self) -> Self:
        """With the host and ports of `standby` in place of matching's."""
        assert self.standby is not None
        metrics = self.ports.metrics | {"matching": self.standby.metrics_port}
        ports = self.ports.model_copy(update={"matching": self.standby.port, "metrics": metrics})
        hosts = self.hosts.model_copy(update={"matching": self.standby.host})
        return self.model_copy(update={"ports": ports, "hosts": hosts})

    def standby_ports(self) -> dict[str, int]:
        found: dict[str, int] = {}
        for shard in range(self.shards if self.standby else 0):
            ports = self.for_second_replica().ports
            found[f"standby {shard}"] = ports.of("matching", shard)
            found[f"standby {shard} metrics"] = ports.metrics_of("matching", shard)
        return found

    def redis(self) -> str:
        return self.redis_url or f"redis://{network.LOOPBACK}:{self.ports.redis}/0"
