"""A replay from start to end, streaming."""

import csv
from collections.abc import Callable, Collection
from contextlib import ExitStack
from datetime import date
from itertools import chain, islice
from pathlib import Path

from openbell.domain.events import EngineEvent
from openbell.domain.terms import Cross, Side
from openbell.domain.times import DAY, format_time_of_day, midnight
from openbell.errors import InputError
from openbell.infra.config.load import Settings
from openbell.infra.files.output import open_output
from openbell.sdk.client import operator
from openbell.tools.launcher.job import open_exchange
from openbell.tools.pages.escaping import safe_cell
from openbell.tools.replay import itch, lobster
from openbell.tools.replay.book import RecordedOrder
from openbell.tools.replay.messages import RecordedMessage
from openbell.tools.replay.recording import Recording
from openbell.tools.replay.requests import LAST_INSTANT, RequestTranslator
from openbell.tools.replay.settings import ReplaySettings
from openbell.tools.replay.statistics import ReplayStatistics, resting_and_incoming
from openbell.wire.v1.orders_pb2 import Report

CHUNK_REQUESTS = 1024
AHEAD_REQUESTS = 4096
UNDATED = date(2012, 6, 21)  # Any full trading day will do.
TRADE_COLUMNS = ["time", "symbol", "price", "size", "resting_id", "incoming_id", "taker", "cross"]


def replay(
    path: Path,
    symbol: str | None = None,
    trades: Path | None = None,
    live: bool = False,
    progress: Callable[[int, int], None] = lambda done, total: None,
    *,
    symbols: Collection[str] = (),
    settings: Settings | None = None,
    on_events: Callable[[list[EngineEvent]], None] | None = None,
) -> ReplayStatistics:
    """`symbol` names a LOBSTER file's symbol, and `symbols` chooses among an ITCH file's.

    `settings` has a config's keys, but the clock and the system's hours are the replay's own.
    `on_events` gets every event, in order, unless it is `live`.
    """
    statistics = ReplayStatistics()
    with ExitStack() as stack:
        file = Recording(path)
        stack.enter_context(file)
        if trades is not None and trades.exists() and trades.samefile(path):
            raise InputError(f"--trades would overwrite {path}")
        orders: dict[int, RecordedOrder] = {}
        is_itch = file.is_itch()
        if is_itch and symbol:
            raise InputError(f"{path} is ITCH, which names its symbols: choose with --symbols")
        if symbols and not is_itch:
            raise InputError(f"{path} is not ITCH, so it has one symbol: name it with --symbol")
        messages = iter(
            itch.ItchFileReader(file, symbols, orders, statistics)
            if is_itch
            else lobster.read(file, symbol, statistics)
        )
        first = list(islice(messages, 1))
        day = lobster.date_of(path) or UNDATED
        setup = _setup(settings or {}, day, first)
        writer = None
        if trades is not None:
            writer = csv.writer(stack.enter_context(open_output(trades)), lineterminator="\n")
            writer.writerow(TRADE_COLUMNS)

        def take(reports: list[Report]) -> None:
            for report in reports:
                statistics.count(report)
            if writer is not None:
                writer.writerows(_trade_row(each) for each in reports if each.HasField("trade"))
            if on_events is not None and not live:
                on_events(recorded())
                recorded().clear()
            progress(file.bytes_read(), file.size)

        exchange = open_exchange(setup.settings, live=live, record=on_events is not None)
        transport, recorded = stack.enter_context(exchange)
        # Only ITCH holds crossing orders back. A LOBSTER book is mostly crossed by stale orders,
        # whose removal happened deeper than the file's levels reach.
        translator = RequestTranslator(
            orders, midnight(day), setup.listing, statistics, hold_crossed=is_itch
        )
        requests = translator.requests(chain(first, messages))
        while chunk := list(islice(requests, CHUNK_REQUESTS)):
            take(transport.send(chunk, AHEAD_REQUESTS))
        last: list[Report] = []
        operator.settle(transport, last)
        take(last)
    statistics.symbols = sorted(setup.symbols)
    if missing := sorted(set(symbols) - {each.upper() for each in statistics.symbols}):
        statistics.warnings.append(f"{path} has no orders for {', '.join(missing)}")
    return statistics


def _setup(settings: Settings, day: date, first: list[RecordedMessage]) -> ReplaySettings:
    """The settings of an exchange whose clock starts at the first message."""
    if not first or first[0].time >= DAY:
        return ReplaySettings(settings, day, 0, "")
    return ReplaySettings(settings, day, min(first[0].time, LAST_INSTANT), first[0].symbol)


def _trade_row(report: Report) -> list[object]:
    trade = report.trade
    return [
        format_time_of_day(report.time_ns, exact=True),
        safe_cell(report.symbol),
        trade.price,
        trade.size,
        *resting_and_incoming(trade),
        Side(trade.taker).name.lower() if trade.taker else "",
        Cross(trade.cross).name.lower() if trade.cross else "",
    ]
