"""Runs a flow through an exchange in this process, with its clock following the steps' times."""

from itertools import islice

from openbell.domain.events import Traded
from openbell.domain.prices import parse_price
from openbell.domain.times import SECOND
from openbell.infra.config.load import to_config
from openbell.sdk.embedded.wiring import EmbeddedTransport
from openbell.tools.synthetic.steps import OperatorStep, to_request


def closes(settings):
    return {name: parse_price(each["prior_close"]) for name, each in settings["symbols"].items()}


def play(profile, settings, steps, rate=200, seed=1, batch=20, length=None):
    """The events, and the exchange. At a `rate` of None, the clock stands still."""
    config, events = to_config(settings), []
    transport = EmbeddedTransport(config, events)
    start = config.clock.start_time()
    flow = islice(profile.flow(closes(settings), seed, length=length or steps), steps)
    while some := list(islice(flow, batch)):
        requests = []
        time = start + int(some[0].at / rate * SECOND) if rate else 0
        if time > transport.matching.state.now:
            requests.append({"move_clock": {"time_ns": time}})
        for step in some:
            if isinstance(step, OperatorStep) and step.relative:
                transport.send(requests)
                match = max((trade.match for trade in of_kind(events, Traded)), default=0)
                requests = [step.resolved(transport.matching.state.now, match)]
                start += step.skip()
            else:
                requests.append(to_request(step))
        transport.send(requests)
    return events, transport


def of_kind(events, kind):
    return [event for event in events if isinstance(event, kind)]
