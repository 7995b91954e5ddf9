"""Operator requests that wait for an answer: the barrier, which also moves the clock, and books."""

import secrets
from collections.abc import Sequence

from openbell.domain.times import DAY, LONGEST_MOVE_DAYS, format_time
from openbell.errors import InputError
from openbell.protocols.native.values import Fields
from openbell.sdk.client import requests, types
from openbell.sdk.client.reports import to_book
from openbell.sdk.client.transport import Transport
from openbell.wire.v1.orders_pb2 import Report


def settle(
    transport: Transport, reports: list[Report], first: Sequence[Fields] = (), until: int = 0
) -> int:
    """Sends `first` and then a barrier, and returns the exchange time once the barrier is answered.

    Matching answers when every service has finished reacting to all that came before, and after it
    has moved the clock to `until`, if given. Reports that arrive meanwhile are added to `reports`,
    so that the caller has them even if this raises.
    """
    id = secrets.token_hex(8)
    checked = len(reports)
    reports += transport.send([*first, {"barrier": {"id": id, "until_ns": until}}])
    while True:
        for index in range(checked, len(reports)):
            if reports[index].settled.id == id:
                return reports[index].time_ns
            if reports[index].rejected.id == id:
                raise InputError(reports.pop(index).rejected.detail)
        checked = len(reports)
        reports += transport.wait()


def check_move(now: int, time: int) -> int:
    """Matching accepts an `until` in the past, as a running clock may pass it. So we check here."""
    if time < now:
        raise InputError(f"the clock never goes back, and it is {format_time(now)}")
    if time - now > LONGEST_MOVE_DAYS * DAY:
        raise InputError(f"the clock moves at most {LONGEST_MOVE_DAYS} days at a time")
    return time


def show_book(transport: Transport, symbol: str) -> types.Book:
    """Matching's own book, with every order's id. No other report may arrive meanwhile."""
    symbol = requests.code("symbol", symbol)
    reports = transport.send([{"show_book": {"symbol": symbol}}])
    if not reports[-1].HasField("book_end"):
        raise InputError(f"{symbol!r} is not listed")
    orders = [report.resting for report in reports if report.HasField("resting")]
    end = reports[-1].book_end
    return to_book(symbol, end.state, end.session, orders, end.bands, end.short_sale_test)
