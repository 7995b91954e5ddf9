"""OUCH 5.0 bytes in, through risk and matching, and OUCH 5.0 bytes out."""

from openbell.domain.accounts import Account
from openbell.domain.terms import SelfTrade
from openbell.gateway.ouch5.reports import Ouch5Writer
from openbell.gateway.ouch5.requests import Ouch5Reader, on_journaled
from openbell.sdk.client import requests
from tests.gateway.ouch.harness import OuchHarness
from tests.support import ouch, ouch5

ACCOUNT = "DEMO1/OUCH5"
TEN = 100_000


class Ouch5Harness(OuchHarness):
    decode, brief = staticmethod(ouch5.decode), staticmethod(ouch5.brief)

    def __init__(self, start="10:00", as_of=None, **firm):
        self._mode = SelfTrade[firm.get("anti_internalization", "none").upper()]
        super().__init__(start, as_of, **firm)

    def new_writer(self):
        writer = Ouch5Writer([ACCOUNT])
        self._reader = Ouch5Reader(ACCOUNT, Account("DEMO1", "AAAA", False), self._mode, 1, writer)
        return writer

    def send(self, *messages):
        commands, replaces = self._reader.read(ouch.requests(messages))
        answers = self.run(*commands)
        on_journaled(replaces)
        return answers

    def restart(self):
        """Returns all that a new gateway process writes."""
        self._writer, self._written = self.new_writer(), 0
        return self._answers()

    def quote(self, bid, ask):
        return self.operate(requests.away_quote("WXYZ", "AWAY", bid, 100, ask, 100))
