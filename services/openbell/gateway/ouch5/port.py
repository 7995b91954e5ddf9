"""The OUCH 5.0 port."""

from functools import partial

from openbell.domain.accounts import Account
from openbell.domain.terms import SelfTrade
from openbell.gateway.ouch.port import BaseOuchPort
from openbell.gateway.ouch5.reports import Ouch5Writer
from openbell.gateway.ouch5.requests import Ouch5Reader, on_journaled
from openbell.gateway.port import PortHost


class Ouch5Port(BaseOuchPort):
    name, config_key, protocol = "ouch5", "ouch5", "OUCH5"

    def __init__(self, gateway: PortHost) -> None:
        super().__init__(gateway)
        self.writer = writer = Ouch5Writer(list(self.session_accounts.values()))
        self._readers: dict[str, Ouch5Reader] = {}  # By session account.
        config = gateway.config
        for user, name in self.session_accounts.items():
            account = gateway.logins.accounts[user]
            firm = config.firms.get(account.firm)
            mode = firm.anti_internalization if firm else SelfTrade.NONE
            self._readers[name] = Ouch5Reader(name, account, mode, config.shards, writer)

    def submit(self, name: str, account: Account, packets: bytes) -> None:
        commands, replaces = self._readers[name].read(packets)
        self.gateway.submit(commands, partial(on_journaled, replaces) if replaces else None)
