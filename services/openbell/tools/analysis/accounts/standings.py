"""Accounts or firms ranked by profit, with their positions, as rows and as tables."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal

from openbell.sdk.client import queries
from openbell.sdk.client.account_types import Balance, Position
from openbell.tools.pages.table import ReportTable, Row, aligned
from openbell.wire.v1.queries_pb2 import Answer, Query

Ask = Callable[[Query], list[Answer]]

_AMOUNTS = ["realized", "unrealized", "fees", "profit"]
_OWNER = ["rank", "account", "firm"]
TOTAL_COLUMNS = [*_OWNER, "starting_cash", "cash", *_AMOUNTS, "name"]
POSITION_COLUMNS = [
    *(*_OWNER, "symbol", "size", "cost", "mark"),
    *(*_AMOUNTS, "cash", "total_profit", "name"),
]


@dataclass
class Standing:
    """Equal profits share a rank."""

    rank: int
    balance: Balance
    positions: list[Position]
    name: str | None


def read_standings(
    ask: Ask, names: Mapping[str, str], *, everyone: bool, by_firm: bool
) -> list[Standing]:
    """Without `everyone`, only the login's own. `names` has people's names, by account."""
    answers = [ask(queries.positions(None, None, everyone))]
    if by_firm:
        firms = sorted({each.firm for each in queries.to_balances(answers[0])})
        answers = [ask(queries.positions(None, firm, False)) for firm in firms]
    held: defaultdict[tuple[str | None, str | None], list[Position]] = defaultdict(list)
    for answer in answers:
        for position in queries.to_positions(answer):
            held[position.account, position.firm].append(position)
    balances = [balance for answer in answers for balance in queries.to_balances(answer)]
    balances.sort(key=lambda each: each.profit, reverse=True)
    ranks: dict[Decimal, int] = {}
    return [
        Standing(
            ranks.setdefault(each.profit, place),
            each,
            held[each.account, each.firm],
            names.get(each.account or "") or None,
        )
        for place, each in enumerate(balances, 1)
    ]


def total_rows(standings: list[Standing]) -> Iterator[Row]:
    for each in standings:
        yield _owner(each) | _exact(each.balance, ["starting_cash", "cash", *_AMOUNTS])


def position_rows(standings: list[Standing]) -> Iterator[Row]:
    """An account that has not traded still has a row, with no symbol."""
    for each in standings:
        row: Row = dict.fromkeys(POSITION_COLUMNS)
        row |= _owner(each) | _exact(each.balance, ["cash", *_AMOUNTS])
        row |= {"size": 0, "total_profit": row["profit"]}
        if not each.positions:
            yield row
        for position in each.positions:
            held: Row = {"symbol": position.symbol, "size": position.size}
            yield row | held | _exact(position, ["cost", "mark", *_AMOUNTS])


def as_tables(standings: list[Standing], *, by_firm: bool, totals: bool) -> str:
    owner = ["Firm"] if by_firm else ["Account", "Firm"]
    amounts = [name.capitalize() for name in _AMOUNTS]
    ranked = [
        [str(each.rank), *_names(each), *_cents(each.balance, ["cash", *_AMOUNTS])]
        for each in standings
    ]
    held = [
        [
            *_names(each),
            p.symbol,
            f"{p.size:,}",
            _price(p.cost),
            _price(p.mark),
            *_cents(p, _AMOUNTS),
        ]
        for each in standings
        for p in each.positions
    ]
    labels = len(owner) + 1
    tables = [ReportTable("Standings", ["Rank", *owner, "Cash", *amounts], ranked, labels)]
    if any(each.name for each in standings):
        tables[0].labels += 1
        tables[0].heads.insert(1, "Name")
        for row, each in zip(ranked, standings, strict=True):
            row.insert(1, each.name or "")
    if held and not totals:
        heads = [*owner, "Symbol", "Shares", "Cost", "Mark", *amounts]
        tables.append(ReportTable("Positions", heads, held, labels))
    return "\n\n".join(map(aligned, tables)) + "\n"


def _owner(standing: Standing) -> Row:
    return {
        "rank": standing.rank,
        "account": standing.balance.account,
        "firm": standing.balance.firm,
        "name": standing.name,
    }


def _names(standing: Standing) -> list[str]:
    return [name for name in (standing.balance.account, standing.balance.firm) if name]


def _exact(source: Balance | Position, names: Iterable[str]) -> Row:
    amounts = {name: getattr(source, name) for name in names}
    return {name: None if each is None else f"{each:f}" for name, each in amounts.items()}


def _cents(source: Balance | Position, names: Iterable[str]) -> list[str]:
    return [f"{getattr(source, name):z,.2f}" for name in names]


def _price(price: Decimal | None) -> str:
    return f"{price:,.4f}".removesuffix("00") if price else ""
