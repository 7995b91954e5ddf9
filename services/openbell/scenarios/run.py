"""Plays a script. Each step runs until every service has finished reacting."""

from collections.abc import Iterator

from openbell.client import operator
from openbell.client.line import Line
from openbell.domain.events import Event
from openbell.domain.times import DAY
from openbell.launcher.job import open_exchange
from openbell.scenarios.script import Script


def play(script: Script, *, live: bool) -> list[Event]:
    with open_exchange(script.settings, live=live, record=True) as (line, recorded):
        for _ in step_through(script, line):
            pass
        line.send([{"show_book": {"symbol": symbol}} for symbol in script.symbols])
        return recorded()


def step_through(script: Script, line: Line) -> Iterator[int]:
    """Gives the time after each step."""
    start = operator.settle(line, [])
    for step in script.steps:
        if isinstance(step, int):
            yield operator.settle(line, [], until=start - start % DAY + step)
        else:
            yield operator.settle(line, [], [step])
