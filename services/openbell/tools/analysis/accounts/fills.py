"""Each side of each trade in a data folder's journals, with its firm and its fee."""

from collections import deque
from collections.abc import Iterable, Iterator
from pathlib import Path

from openbell.domain.accounts import session_account
from openbell.domain.events import (
    EngineEvent,
    OrderAccepted,
    OrderCancelled,
    RulesSet,
    TradeBroken,
    Traded,
)
from openbell.domain.fees import fee
from openbell.domain.money import format_money
from openbell.domain.order_tracker import OrderTracker
from openbell.domain.prices import format_price
from openbell.domain.rules import RuleSettings, load_settings
from openbell.domain.terms import Cross, Side
from openbell.domain.times import date_of, format_time_of_day
from openbell.matching.history.events import events_by_shard, read_events
from openbell.matching.history.retention import journal_folders
from openbell.tools.pages.table import ReportTable, Row, aligned

COLUMNS = [
    *("date", "time", "account", "firm", "protocol", "id", "symbol", "side", "size", "price"),
    *("liquidity", "fee", "venue", "match", "status"),
]
_KINDS: list[type[EngineEvent]] = [RulesSet, OrderAccepted, OrderCancelled, Traded]


def read_fills(data: Path) -> Iterator[Row]:
    """Oldest first. A broken trade is listed as such, and has no fee."""
    broken = {e.match for e in read_events(data, [TradeBroken]) if isinstance(e, TradeBroken)}
    return _fills(data, broken)  # Apart, so that a bad journal fails before anything is written.


def as_table(fills: Iterable[Row], most: int) -> str:
    latest = deque(enumerate(fills, 1), most)
    if not latest:
        return "There are no such fills.\n"
    words = ["date", "time", "account", "firm", "id", "symbol", "side", "liquidity", "status"]
    columns, count = [*words, "size", "price", "fee", "match"], latest[-1][0]
    title = "Fills" if count <= most else f"The last {most:,} of {count:,} fills. --csv lists all"
    rows = [[str(fill[name]) for name in columns] for _, fill in latest]
    return (
        aligned(ReportTable(title, [name.capitalize() for name in columns], rows, len(words)))
        + "\n"
    )


def _fills(data: Path, broken: set[int]) -> Iterator[Row]:
    folders, firms = journal_folders(data), OrderTracker[str]()
    settings = [RuleSettings() for _ in folders]  # Each shard takes new fees at its own time.
    for shard, events in events_by_shard(folders, _KINDS):
        for event in events:
            if isinstance(event, OrderAccepted):
                firms.add(event, event.firm)
            elif isinstance(event, OrderCancelled):
                firms.on_change(event)
            elif isinstance(event, RulesSet):
                settings[shard] = load_settings(event.rules, strict=False)
            elif isinstance(event, Traded):
                yield from _sides(event, firms, settings[shard], event.match in broken)


def _sides(
    trade: Traded, firms: OrderTracker[str], settings: RuleSettings, is_broken: bool
) -> Iterator[Row]:
    for side in (Side.BUY, Side.SELL):
        if (firm := firms.on_fill(trade, side)) is not None:  # Else another market's side.
            yield _row(trade, side, firm, 0 if is_broken else fee(settings, trade, side), is_broken)


def _row(trade: Traded, side: Side, firm: str, charged: int, is_broken: bool) -> Row:
    buys = side is Side.BUY
    owner = session_account(trade.buy_account if buys else trade.sell_account)
    liquidity = "taker" if side is trade.taker else "maker"
    return {
        "date": date_of(trade.time).isoformat(),
        "time": format_time_of_day(trade.time),
        "account": owner.user,
        "firm": firm,
        "protocol": owner.protocol.lower() or "native",
        "id": trade.buy_id if buys else trade.sell_id,
        "symbol": trade.symbol,
        "side": side.name.lower(),
        "size": trade.size,
        "price": format_price(trade.price),
        "liquidity": liquidity if trade.cross is Cross.NONE else "cross",
        "fee": format_money(charged),
        "venue": trade.venue,
        "match": trade.match,
        "status": "broken" if is_broken else "filled",
    }
