"""The whole config, and what each service takes from it."""

from datetime import datetime
from typing import Annotated
from zoneinfo import ZoneInfo

from pydantic import Field

from openbell.config.network import LOOPBACK, Host, Hosts, Ports, RedisUrl
from openbell.config.rules import RulesSection
from openbell.domain.accounts import ANONYMOUS_FIRM, Account
from openbell.domain.commands import Command, ListSymbol, SetFirm, SetRules
from openbell.domain.firms import Limits
from openbell.domain.terms import SelfTrade
from openbell.domain.times import HOUR, midnight
from openbell.files import values
from openbell.files.values import Section, UniqueNames

EASTERN = ZoneInfo("America/New_York")
OPERATOR = "ADMIN"

DEFAULT_SYMBOLS = {
    "WXYZ": {"prior_close": "100.00"},
    "MNOP": {"prior_close": "40.00"},
    "ABCD": {"prior_close": "10.00"},
    "PENY": {"prior_close": "1.20"},
}
DEFAULT_ACCOUNTS = {"DEMO1": {"firm": "AAAA"}, "DEMO2": {"firm": "BBBB"}}


class SymbolSection(Section):
    prior_close: values.Price
    guard: bool = True


class AccountSection(Section):
    firm: values.Firm
    operator: bool = False
    cancel_on_disconnect: bool = False


class FirmSection(Section):
    max_order_size: values.Whole = Field(default=0, gt=0)
    max_order_value: values.Amount = Field(default=0, gt=0)
    max_exposure: values.Amount = Field(default=0, gt=0)
    price_band_percent: values.Percent = Field(default=0, gt=0)
    anti_internalization: Annotated[SelfTrade, values.one_of(SelfTrade)] = SelfTrade.NONE

    def limits(self) -> Limits:
        return Limits(
            self.max_order_size, self.max_order_value, self.max_exposure, self.price_band_percent
        )


class ClockSection(Section):
    date: values.Day | None = None
    start: values.TimeOfDay = 10 * HOUR
    speed: values.Number = Field(default=1, ge=0, le=100_000, validate_default=True)

    def start_time(self) -> int:
        return midnight(self.date or datetime.now(EASTERN).date()) + self.start


class Config(Section):
    symbols: Annotated[dict[values.Symbol, SymbolSection], UniqueNames] = Field(
        default=DEFAULT_SYMBOLS, validate_default=True, min_length=1
    )
    accounts: Annotated[dict[values.User, AccountSection], UniqueNames] = Field(
        default=DEFAULT_ACCOUNTS, validate_default=True
    )
    firms: Annotated[dict[values.Firm, FirmSection], UniqueNames] = {}
    rules: RulesSection = RulesSection()
    clock: ClockSection = ClockSection()
    listen: Host = LOOPBACK
    hosts: Hosts = Hosts()
    ports: Ports = Ports()
    redis_url: RedisUrl | None = None

    def logins(self) -> dict[str, Account]:
        """Traders first. There is always an operator, unless a trader has taken its name."""
        accounts = [
            Account(user, a.firm, a.operator, a.cancel_on_disconnect)
            for user, a in self.accounts.items()
        ]
        if OPERATOR not in self.accounts and not any(account.operator for account in accounts):
            accounts.append(Account(OPERATOR, ANONYMOUS_FIRM, True))
        return {account.user: account for account in sorted(accounts, key=lambda a: a.operator)}

    def limits(self) -> dict[str, Limits]:
        limits = {firm: section.limits() for firm, section in self.firms.items()}
        return {firm: own for firm, own in limits.items() if own != Limits()}

    def setup_commands(self) -> list[Command]:
        """What matching journals at each start."""
        listings = [ListSymbol(name, s.prior_close, s.guard) for name, s in self.symbols.items()]
        modes = [SetFirm(name, firm.anti_internalization) for name, firm in self.firms.items()]
        return [SetRules(self.rules.settings().dump()), *modes, *listings]

    def redis(self) -> str:
        return self.redis_url or f"redis://{LOOPBACK}:{self.ports.redis}/0"
