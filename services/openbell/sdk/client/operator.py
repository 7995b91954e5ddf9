"""An operator's questions, each asked and answered over a line."""

import secrets
from collections.abc import Sequence
from decimal import Decimal

from openbell.domain.terms import Session, Side, State
from openbell.domain.times import DAY, LONGEST_MOVE_DAYS, format_time
from openbell.errors import InputError
from openbell.protocols.native.values import Fields
from openbell.sdk.client import requests, types
from openbell.sdk.client.transport import Transport
from openbell.wire.v1.orders_pb2 import Report


def settle(
    line: Transport, reports: list[Report], first: Sequence[Fields] = (), until: int = 0
) -> int:
    """Send `first`, and wait for every service to finish reacting. Returns the time.

    What arrives is added to `reports`, where it stays even if this fails.
    """
    id = secrets.token_hex(8)
    checked = len(reports)
    reports += line.send([*first, {"barrier": {"id": id, "until_ns": until}}])
    while True:
        for index in range(checked, len(reports)):
            if reports[index].settled.id == id:
                return reports[index].time_ns
            if reports[index].rejected.id == id:
                raise InputError(reports.pop(index).rejected.detail)
        checked = len(reports)
        reports += line.wait()


def check_move(now: int, time: int) -> None:
    """Matching lets a barrier be late, since a running clock may overtake it on its way."""
    if time < now:
        raise InputError(f"the clock never goes back, and it is {format_time(now)}")
    if time - now > LONGEST_MOVE_DAYS * DAY:
        raise InputError(f"the clock moves at most {LONGEST_MOVE_DAYS} days at a time")


def show_book(line: Transport, symbol: str) -> types.Book:
    """Matching's own book, with every order's id. The line must be otherwise quiet."""
    symbol = requests.code("symbol", symbol)
    reports = line.send([{"show_book": {"symbol": symbol}}])
    if not reports[-1].HasField("book_end"):
        raise InputError(f"{symbol!r} is not listed")
    sides: dict[int, list[types.Resting]] = {Side.BUY: [], Side.SELL: []}
    for report in reports:
        if report.HasField("resting"):
            row = report.resting
            sides[row.side].append(
                types.Resting(id=row.id, ref=row.ref, price=Decimal(row.price), size=row.size)
            )
    state = State(reports[-1].book_end.state).name.lower()
    session = Session(reports[-1].book_end.session).name.lower()
    bids, asks = tuple(sides[Side.BUY]), tuple(sides[Side.SELL])
    return types.Book(symbol=symbol, state=state, session=session, bids=bids, asks=asks)
