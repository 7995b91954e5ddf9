"""Plays a script. Each step runs until every service has finished reacting."""

from openbell.client import operator
from openbell.domain.events import Event
from openbell.domain.times import DAY
from openbell.launcher.lines import open_exchange
from openbell.scenarios.script import Script


def play(script: Script, *, live: bool) -> list[Event]:
    with open_exchange(script.settings, live=live, record=True) as (line, recorded):
        start = operator.settle(line, [])
        for step in script.steps:
            if isinstance(step, int):
                operator.settle(line, [], until=start - start % DAY + step)
            else:
                operator.settle(line, [], [step])
        line.send([{"show_book": {"symbol": symbol}} for symbol in script.symbols])
        return recorded()
