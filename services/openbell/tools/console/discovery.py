"""Finds the exchange: from its endpoints file if there is one, or else from the config."""

from pathlib import Path

from openbell.infra.config.model import Config
from openbell.sdk.client.endpoints import FILE_NAME, Endpoints, read_endpoints
from openbell.tools.demo.accounts import ACCOUNTS
from openbell.tools.launcher.client_endpoints import client_endpoints


class ExchangeLocator:
    def __init__(self, config: Config, data: Path) -> None:
        self.config = config
        self.data = data

    def endpoints(self) -> Endpoints:
        """Read each time, since a restart may have moved the ports."""
        if self.data.is_file() or (self.data / FILE_NAME).exists():
            return read_endpoints(self.data)
        hosts = self.config.hosts
        return client_endpoints(self.config, hosts.gateway, {}, hosts.market_data)

    def has_demo(self) -> bool:
        return ACCOUNTS.keys() <= self.config.accounts.keys()
