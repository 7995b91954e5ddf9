"""Checks users and passwords, the same way on every protocol."""

import hmac
from pathlib import Path

import structlog

from openbell.config.model import Config
from openbell.domain.accounts import Account
from openbell.runtime.metrics import Metrics
from openbell.runtime.passwords import load_passwords

log = structlog.get_logger()


class Logins:
    def __init__(
        self, config: Config, data: Path, metrics: Metrics, gateway: int | None = None
    ) -> None:
        """A gateway takes only the accounts of its own firms."""
        self._passwords = load_passwords(data, config.logins())
        self.accounts = {
            user: account
            for user, account in config.logins().items()
            if gateway in (None, config.gateway_of(account))
        }
        self._count = metrics.counter("logins_total", "Logins.", ["protocol", "result"])

    def check(self, protocol: str, peer: str, user: str, password: str) -> Account | None:
        """Case is ignored, as SoupBinTCP requires."""
        account = self.accounts.get(user.upper())
        expected = self._passwords[account.user] if account else ""
        if not hmac.compare_digest(password.upper().encode(), expected.upper().encode()):
            account = None
        self._count.labels(protocol, "accepted" if account else "refused").inc()
        if account is None:
            log.warning("refused a login", protocol=protocol, peer=peer)
        else:
            log.info("logged in", protocol=protocol, user=account.user, peer=peer)
        return account
