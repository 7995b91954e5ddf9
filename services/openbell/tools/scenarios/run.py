"""Plays a script. Each step runs until every service has finished reacting."""

from collections.abc import Iterator
from typing import NamedTuple

from openbell.domain.events import EngineEvent, RequestRejected
from openbell.domain.terms import Action
from openbell.domain.times import DAY
from openbell.sdk.client import operator, requests
from openbell.sdk.client.transport import Transport
from openbell.tools.launcher.job import open_exchange
from openbell.tools.scenarios.script import Break, ScenarioScript
from openbell.wire.v1.orders_pb2 import Report

NO_MATCH = 0  # No trade has this number, so the exchange rejects the break.


class Played(NamedTuple):
    time: int  # Of the exchange, after the step.
    rejected: bool  # Whether it was an operator's request that the exchange rejected.


def play(script: ScenarioScript, *, live: bool) -> list[EngineEvent]:
    with open_exchange(script.settings, live=live, record=True) as (transport, recorded):
        played = list(step_through(script, transport))
        transport.send([{"show_book": {"symbol": symbol}} for symbol in script.symbols])
        events = recorded()
    # The exchange is asked to break a match number, so its rejection does not name the order.
    refused = [step for step, each in zip(script.steps, played, strict=True) if each.rejected]
    rejections = [e for e in events if isinstance(e, RequestRejected) and e.action is Action.ADMIN]
    for step, rejection in zip(refused, rejections, strict=False):
        if isinstance(step, Break):
            rejection.id = step.id
    return events


def step_through(script: ScenarioScript, transport: Transport) -> Iterator[Played]:
    start = operator.settle(transport, [])
    latest_match: dict[str, int] = {}  # By order id.
    for step in script.steps:
        reports: list[Report] = []
        if isinstance(step, int):
            now = operator.settle(transport, reports, until=start - start % DAY + step)
        elif isinstance(step, Break):
            request = requests.break_trade(latest_match.get(step.id, NO_MATCH))
            now = operator.settle(transport, reports, [request])
        else:
            now = operator.settle(transport, reports, [step])
        for trade in (report.trade for report in reports if report.HasField("trade")):
            latest_match |= {id: trade.match for id in (trade.buy, trade.sell) if id}
        yield Played(now, any(each.rejected.action == int(Action.ADMIN) for each in reports))
