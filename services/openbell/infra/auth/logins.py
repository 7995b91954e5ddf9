"""Checks users and passwords, the same way on every protocol."""

import hmac
import secrets
import time
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial

import structlog

from openbell.domain.accounts import Account
from openbell.infra.auth.login_throttle import Attempt, LoginThrottle
from openbell.infra.auth.passwords import ALPHABET, load_hashes
from openbell.infra.config.model import Config
from openbell.infra.config.password_hash import LENGTH, folded, matches
from openbell.infra.net.connection import LoginPending
from openbell.infra.observability.metrics import Metrics

MAX_LINES = 10_000

log = structlog.get_logger()


class Logins:
    def __init__(
        self,
        config: Config,
        passwords: dict[str, str],
        metrics: Metrics,
        gateway: int | None = None,
    ) -> None:
        """`passwords` are of the accounts with no hash. A gateway takes only its own firms'."""
        self.accounts = {
            user: account
            for user, account in config.logins().items()
            if gateway in (None, config.gateway_of(account))
        }
        self._hashes = load_hashes(config)
        self._pepper = secrets.token_bytes(32)
        # A quick digest of each password that is known, or has once matched its hash.
        self._digests = {user: self._digest(password) for user, password in passwords.items()}
        self._hasher = ThreadPoolExecutor(1, "hasher")
        self._hashing: set[str] = set()  # One hash for each address, so none crowds out another.
        self._lines: dict[tuple[str, str], LoginThrottle] = {}
        self._attempts: dict[tuple[str, ...], Attempt] = {}
        self._count = metrics.counter("logins_total", "Logins.", ["protocol", "result"])

    def check(self, protocol: str, peer: str, user: str, password: str) -> Account | None:
        """Case is ignored, as SoupBinTCP requires.

        An answer that takes time raises LoginPending, which a session leaves to its connection.
        """
        host, user = peer.rpartition(":")[0], user[:16].upper()[:16]
        key = (protocol, peer, user, password)
        attempt = self._attempts.pop(key, None) or Attempt(
            self._line(host, user), partial(self._judge, host, user, password)
        )
        if not attempt.is_done(time.monotonic_ns()):
            self._attempts[key] = attempt
            raise LoginPending(attempt.is_done, partial(self._abandon, key), attempt.may_be_right)
        account = self.accounts[user] if attempt.accepted else None
        self._count.labels(protocol, "accepted" if account else "refused").inc()
        if account is None:
            name, cause = self._explain(user, password, attempt)
            log.warning("refused a login", protocol=protocol, user=name, peer=peer, cause=cause)
        else:
            log.info("logged in", protocol=protocol, user=account.user, peer=peer)
        return account

    def _explain(self, user: str, password: str, attempt: Attempt) -> tuple[str, str]:
        """The user as it may be logged, and why it was refused. The client is told neither."""
        if user not in self.accounts:
            if self._may_be_a_password(user, password):
                return "", "unknown user, left out since it may be a password"
            return user, "unknown user"
        if not password:
            return user, "no password"
        if not attempt.is_judged():
            return user, "too many wrong passwords from this address"
        return user, "wrong password"

    def _may_be_a_password(self, user: str, password: str) -> bool:
        swapped = password.upper() in self.accounts
        like_ours = len(user) == LENGTH and set(user) <= set(ALPHABET)
        return swapped or like_ours or self._digest(user) in list(self._digests.values())

    def _line(self, host: str, user: str) -> LoginThrottle:
        line = self._lines.pop((host, user), None) or LoginThrottle()
        if len(self._lines) >= MAX_LINES:
            del self._lines[next(iter(self._lines))]
        self._lines[host, user] = line
        return line

    def _abandon(self, key: tuple[str, ...]) -> None:
        if attempt := self._attempts.pop(key, None):
            attempt.leave()

    def _judge(self, host: str, user: str, password: str) -> "Future[bool] | None":
        if user in self.accounts and user not in self._digests:
            if host in self._hashing:
                return None
            self._hashing.add(host)
            return self._hasher.submit(self._hash, host, user, password)
        same = hmac.compare_digest(self._digest(password), self._digests.get(user, bytes(32)))
        verdict: Future[bool] = Future()
        verdict.set_result(same and user in self.accounts)
        return verdict

    def _hash(self, host: str, user: str, password: str) -> bool:
        try:
            if right := matches(password, self._hashes[user]):
                self._digests[user] = self._digest(password)
            return right
        finally:
            self._hashing.discard(host)

    def _digest(self, password: str) -> bytes:
        return hmac.digest(self._pepper, folded(password), "sha256")
