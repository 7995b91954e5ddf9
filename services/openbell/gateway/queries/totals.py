"""Makes one answer of the shards' parts. It has no I/O, so it also serves a stopped exchange.

Orders and accounts' positions pass through. A firm's positions are summed over its accounts, and
the balances come last.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from openbell.domain.accounts import session_account
from openbell.domain.money import MICROS_PER_PRICE_UNIT, format_money, parse_money
from openbell.infra.config.model import Config
from openbell.protocols.native.values import Fields
from openbell.wire.v1.queries_pb2 import AccountPosition, Answer, Query

PART_ROWS = 500

_AMOUNTS = ("basis", "realized", "unrealized", "fees")


class _Sum:
    def __init__(self) -> None:
        self.size = 0
        self.mark = ""
        self.amounts = dict.fromkeys(_AMOUNTS, 0)

    def add(self, position: AccountPosition) -> None:
        self.size += position.size
        self.mark = position.mark
        for name in _AMOUNTS:
            self.amounts[name] += parse_money(getattr(position, name))

    def spelled(self, names: Iterable[str]) -> Fields:
        return {name: format_money(self.amounts[name]) for name in names}


class Totals:
    """For a query whose scope is filters, as `scopes.resolve` gives it."""

    def __init__(self, config: Config, query: Query) -> None:
        self._config = config
        self._query = query
        self._scope = scope = query.positions.scope
        self._is_firm_sum = bool(scope.firm) and not scope.account
        self._by_symbol: defaultdict[str, _Sum] = defaultdict(_Sum)
        self._balances: defaultdict[tuple[str, str], _Sum] = defaultdict(_Sum)  # By user and firm.
        self._clock: Fields = {"time_ns": 0}

    def add(self, part: Answer) -> Answer | None:
        """Takes a shard's part. Returns what can be passed on at once, if anything."""
        if part.time_ns >= self._clock["time_ns"]:
            self._clock = {"time_ns": part.time_ns, "session": part.session}
        for order in part.orders:
            if (owner := session_account(order.account)).protocol:
                order.account, order.protocol = owner.user, owner.protocol
        for position in part.positions:
            if not position.firm:  # An account that has yet to trade, so matching knows no firm.
                position.firm = self._always_listed()[0][1]
            user = "" if self._is_firm_sum else position.account
            self._balances[user, position.firm].add(position)
            if self._is_firm_sum:
                self._by_symbol[position.symbol].add(position)
        if self._is_firm_sum or not (part.positions or part.orders):
            return None
        part.id, part.last = self._query.id, False
        return part

    def finish(self) -> Iterator[Answer]:
        """The remaining parts, once every shard's have been added."""
        sums = [
            {"firm": self._scope.firm, "symbol": symbol, "size": total.size, "mark": total.mark}
            | total.spelled(_AMOUNTS)
            for symbol, total in sorted(self._by_symbol.items())
        ]
        for field, rows in (("positions", sums), ("balances", self._all_balances())):
            for at in range(0, len(rows), PART_ROWS):
                fields: Fields = self._clock | {field: rows[at : at + PART_ROWS]}
                yield Answer(id=self._query.id, **fields)
        yield Answer(id=self._query.id, last=True, **self._clock)

    def _all_balances(self) -> list[Fields]:
        if not self._query.HasField("positions") or self._scope.symbol:
            return []
        return [self._balance(*key) for key in sorted({*self._balances, *self._always_listed()})]

    def _always_listed(self) -> list[tuple[str, str]]:
        """The users and firms that have a balance even if they have never traded."""
        user, firm, accounts = self._scope.account, self._scope.firm, self._config.accounts
        if firm:
            return [(user, firm)]
        if user:
            account = accounts.get(user) or self._config.logins().get(user)
            return [(user, account.firm)] if account else []
        return [
            (name, each.firm)
            for name, each in accounts.items()
            if each.cash or not (each.operator or each.read_only)
        ]

    def _balance(self, user: str, firm: str) -> Fields:
        total, starting = self._balances[user, firm], self._starting_cash(user, firm)
        amounts = total.amounts
        cash = starting + amounts["realized"] - amounts["basis"] - amounts["fees"]
        return {
            "account": user,
            "firm": firm,
            "starting_cash": format_money(starting) if starting else "",
            "cash": format_money(cash),
        } | total.spelled(_AMOUNTS[1:])

    def _starting_cash(self, user: str, firm: str) -> int:
        """A firm that has no `cash` of its own starts with that of its accounts."""
        accounts, firms = self._config.accounts, self._config.firms
        if user:
            cash = accounts[user].cash if user in accounts and accounts[user].firm == firm else 0
        else:
            own = firms[firm].cash if firm in firms else 0
            cash = own or sum(each.cash for each in accounts.values() if each.firm == firm)
        return cash * MICROS_PER_PRICE_UNIT


def combine(config: Config, query: Query, parts: Iterable[Answer]) -> Iterator[Answer]:
    """The whole answer, from all the parts of every shard that was asked."""
    totals = Totals(config, query)
    for part in parts:
        if part.reason:
            yield Answer(id=query.id, last=True, reason=part.reason, detail=part.detail)
            return
        if passed := totals.add(part):
            yield passed
    yield from totals.finish()
