"""The part of endpoints.json that follows from the config: addresses, accounts and symbols."""

import re
from typing import NamedTuple

from openbell.domain.prices import format_price
from openbell.infra.auth import secrets_folder
from openbell.infra.config.model import Config
from openbell.infra.config.network import CLIENT_PORTS, GATEWAY_PORTS, Ports
from openbell.infra.net.tls import tls_for
from openbell.protocols.fix.constants import FIX_COMP_ID
from openbell.sdk.client.endpoints import Endpoints

_PEM = re.compile(r"-----BEGIN CERTIFICATE-----.*?-----END CERTIFICATE-----", re.DOTALL)


class ClientHosts(NamedTuple):
    """The host names by which clients on one network reach the gateways and the feeds."""

    host: str
    feed_host: str | None

    def hosts(self, config: Config) -> list[str]:
        return [*gateway_hosts(config, self.host), *filter(None, [self.feed_host])]


def gateway_hosts(config: Config, host: str) -> list[str]:
    return [host.replace("{}", str(index)) for index in range(config.gateways)]


def client_endpoints(
    config: Config, host: str, passwords: dict[str, str], feed_host: str | None = None
) -> Endpoints:
    """`{}` in `host` stands for a gateway's number."""
    gateways, ports = gateway_hosts(config, host), config.ports
    if "{}" not in host and not ports.step:
        # The gateways use the same ports on hosts of their own, and are forwarded to this one host.
        # Here each needs different ports, so the default step applies.
        ports = ports.model_copy(update={"step": Ports().step})

    def address(name: str, index: int) -> str:
        where = gateways[index] if name in GATEWAY_PORTS else feed_host or gateways[0]
        return f"{where}:{ports.of(name, index)}"

    found: Endpoints = {name: address(name, 0) for name in CLIENT_PORTS}
    found["fix_comp_id"] = FIX_COMP_ID
    if config.feed_login:
        found["feed_login"] = True
    if config.tls:
        tls_for(config, config.tls[0])  # Raises if the certificate or its key is unusable.
        chain = _PEM.findall(secrets_folder.read_text(config, secrets_folder.CERTIFICATE))
        found["tls"] = {"ports": config.tls, "certificate": "".join(chain[:1])}
    found["accounts"] = []
    for user, account in config.logins().items():
        password = {"password": passwords[user]} if user in passwords else {}
        row = {"user": user, **password, "firm": account.firm, "operator": account.operator}
        if account.read_only:
            row["read_only"] = True
        if config.is_fix_strict(user):
            row["fix_strict"] = True
        if user in config.accounts and config.accounts[user].name:
            row["name"] = config.accounts[user].name
        if config.gateways > 1:
            row |= {name: address(name, config.gateway_of(account)) for name in GATEWAY_PORTS}
        found["accounts"].append(row)
    found["symbols"] = [
        {"symbol": symbol, "prior_close": format_price(section.prior_close)}
        for symbol, section in config.symbols.items()
    ]
    return found
