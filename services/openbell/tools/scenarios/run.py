"""Plays a script. Each step runs until every service has finished reacting."""

from collections.abc import Iterator

from openbell.domain.events import Event
from openbell.domain.times import DAY
from openbell.sdk.client import operator
from openbell.sdk.client.transport import Transport
from openbell.tools.launcher.job import open_exchange
from openbell.tools.scenarios.script import ScenarioScript


def play(script: ScenarioScript, *, live: bool) -> list[Event]:
    with open_exchange(script.settings, live=live, record=True) as (line, recorded):
        for _ in step_through(script, line):
            pass
        line.send([{"show_book": {"symbol": symbol}} for symbol in script.symbols])
        return recorded()


def step_through(script: ScenarioScript, line: Transport) -> Iterator[int]:
    """Gives the time after each step."""
    start = operator.settle(line, [])
    for step in script.steps:
        if isinstance(step, int):
            yield operator.settle(line, [], until=start - start % DAY + step)
        else:
            yield operator.settle(line, [], [step])
