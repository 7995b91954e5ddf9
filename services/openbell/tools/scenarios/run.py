"""Plays a script. Each step runs until every service has finished reacting."""

from collections.abc import Iterator

from openbell.domain.events import EngineEvent
from openbell.domain.times import DAY
from openbell.sdk.client import operator
from openbell.sdk.client.transport import Transport
from openbell.tools.launcher.job import open_exchange
from openbell.tools.scenarios.script import ScenarioScript


def play(script: ScenarioScript, *, live: bool) -> list[EngineEvent]:
    with open_exchange(script.settings, live=live, record=True) as (transport, recorded):
        for _ in step_through(script, transport):
            pass
        transport.send([{"show_book": {"symbol": symbol}} for symbol in script.symbols])
        return recorded()


def step_through(script: ScenarioScript, transport: Transport) -> Iterator[int]:
    """Yields the exchange time after each step."""
    start = operator.settle(transport, [])
    for step in script.steps:
        if isinstance(step, int):
            yield operator.settle(transport, [], until=start - start % DAY + step)
        else:
            yield operator.settle(transport, [], [step])
