"""OUCH bytes in, through risk and matching, and OUCH bytes out."""

from openbell.domain.times import DAY, parse_time_of_day
from openbell.gateway.ouch.reports import OuchWriter
from openbell.gateway.ouch.requests import read_requests
from openbell.infra.config.load import to_config
from openbell.sdk.client import operator
from openbell.sdk.embedded.wiring import EmbeddedTransport
from tests.support.ouch import decode, packet, requests, split

ACCOUNT = "DEMO1/OUCH"
TEN = 100_000
SHOWN = ["type", "token", "shares", "price", "reason", "liquidity", "event"]


class OuchHarness:
    decode = staticmethod(decode)

    def __init__(self, start="10:00", as_of=None, **firm):
        self.events, self.last = [], []
        config = {
            "symbols": {"WXYZ": {"prior_close": "10"}},
            "clock": {"start": start, "date": "2010-08-02"},
            "firms": {"AAAA": firm},
        } | ({"as_of": as_of} if as_of else {})
        self.transport = EmbeddedTransport(to_config(config), self.events)
        self._writer, self._written = self.new_writer(), 0
        self.opening = self._answers()

    def new_writer(self):
        return OuchWriter([ACCOUNT])

    def brief(self, answer):
        return " ".join(str(answer[name]) for name in SHOWN if name in answer)

    def send(self, *messages):
        commands = []
        assert read_requests(requests(messages), ACCOUNT, "AAAA", commands) == ""
        self.transport.run(commands)
        return self._answers()

    def run(self, *commands):
        self.transport.run(list(commands))
        return self._answers()

    def operate(self, request):
        self.transport.send([request])
        return self._answers()

    def until(self, time, days=0):
        midnight = (operator.settle(self.transport, []) // DAY + days) * DAY
        operator.settle(self.transport, [], until=midnight + parse_time_of_day(time))
        return self._answers()

    def _answers(self):
        self.chunks = self._writer.write(self.events[self._written :])
        self._written = len(self.events)
        packets = [each for chunk in self.chunks for each in split(chunk.packets.getvalue())]
        assert len(packets) == sum(chunk.count for chunk in self.chunks)
        assert all(each == packet(b"S", each[3:]) for each in packets)
        self.last = [self.decode(each[3:]) for each in packets]
        return [self.brief(each) for each in self.last]
