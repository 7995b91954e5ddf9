"""A replay from start to end, streaming."""

import csv
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from datetime import date
from itertools import chain, islice
from pathlib import Path

from openbell.client import operator
from openbell.config.load import Settings
from openbell.domain.prices import DOLLAR, MAX_PRICE, format_price
from openbell.domain.terms import Cross, Side
from openbell.domain.times import format_time_of_day, midnight
from openbell.errors import InputError
from openbell.files.output import open_output
from openbell.files.text import TextFile
from openbell.launcher.lines import open_exchange
from openbell.replay import lobster
from openbell.replay.requests import Translator
from openbell.replay.tally import Tally, resting_and_incoming
from openbell.wire.v1.orders_pb2 import Report

CHUNK_REQUESTS = 1024
AHEAD_REQUESTS = 4096
UNDATED = date(2012, 6, 21)  # Any full trading day will do.
TRADE_COLUMNS = ["time", "symbol", "price", "size", "resting_id", "incoming_id", "taker", "cross"]


def replay(
    path: Path,
    symbol: str | None,
    trades: Path | None,
    live: bool,
    progress: Callable[[int, int], None],
) -> Tally:
    with ExitStack() as stack:
        file = stack.enter_context(TextFile(path))
        if trades is not None and trades.exists() and trades.samefile(path):
            raise InputError(f"--trades would overwrite {path}")
        messages = lobster.read(file)
        first = _first_messages(messages)
        tally = Tally(symbol or lobster.symbol_of(path))
        day = lobster.date_of(path) or UNDATED
        writer = None
        if trades is not None:
            writer = csv.writer(stack.enter_context(open_output(trades)), lineterminator="\n")
            writer.writerow(TRADE_COLUMNS)

        def take(reports: list[Report]) -> None:
            for report in reports:
                tally.count(report)
            if writer is not None:
                writer.writerows(_trade_row(each) for each in reports if each.HasField("trade"))
            progress(file.bytes_read(), file.size)

        line, _ = stack.enter_context(open_exchange(_settings(tally.symbol, day, first), live=live))
        requests = Translator(tally.symbol, midnight(day), tally).requests(chain(first, messages))
        while chunk := list(islice(requests, CHUNK_REQUESTS)):
            take(line.send(chunk, AHEAD_REQUESTS))
        last: list[Report] = []
        operator.settle(line, last)
        take(last)
    return tally


def _first_messages(messages: Iterator[lobster.Message]) -> list[lobster.Message]:
    """Up to the first with a price, which stands in for the prior close."""
    first = []
    for message in messages:
        first.append(message)
        if message.kind is not lobster.Kind.HALT:
            break
    return first


def _settings(symbol: str, day: date, first: list[lobster.Message]) -> Settings:
    price = first[-1].price if 0 < first[-1].price <= MAX_PRICE else DOLLAR
    return {
        "symbols": {symbol: {"prior_close": format_price(price)}},
        "clock": {"date": day.isoformat(), "start": format_time_of_day(first[0].time)},
        # A recorded order is never refused for its time of day.
        "rules": {"hours": {"system_open": "00:00", "system_close": "23:59:59.999999999"}},
    }


def _trade_row(report: Report) -> list[object]:
    trade = report.trade
    return [
        format_time_of_day(report.time_ns, exact=True),
        report.symbol,
        trade.price,
        trade.size,
        *resting_and_incoming(trade),
        Side(trade.taker).name.lower() if trade.taker else "",
        Cross(trade.cross).name.lower() if trade.cross else "",
    ]
