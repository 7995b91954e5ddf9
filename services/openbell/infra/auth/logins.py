"""Checks users and passwords, the same way on every protocol."""

import hmac
import secrets
import time
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial

import structlog

from openbell.domain.accounts import Account
from openbell.infra.auth.login_throttle import LoginAttempt, LoginThrottle
from openbell.infra.auth.passwords import ALPHABET, load_hashes
from openbell.infra.config.model import Config
from openbell.infra.config.password_hash import LENGTH, folded, matches
from openbell.infra.net.connection import LoginPending
from openbell.infra.observability.metrics import Metrics

MAX_THROTTLES = 10_000  # Past this, the least recently used is forgotten.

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
        self._digest_key = secrets.token_bytes(32)
        # A keyed digest of each password that we generated, or that has once matched its hash.
        # Comparing digests is quick, so only a user's first login waits for the slow hash.
        self._digests = {user: self._digest(password) for user, password in passwords.items()}
        self._hasher = ThreadPoolExecutor(1, "hasher")
        # The addresses with a hash under way. Each may have one, so that none crowds out another.
        self._hashing: set[str] = set()
        self._throttles: dict[tuple[str, str], LoginThrottle] = {}
        self._attempts: dict[tuple[str, ...], LoginAttempt] = {}
        self._count = metrics.counter("logins_total", "Logins.", ["protocol", "result"])

    def check(self, protocol: str, peer: str, user: str, password: str) -> Account | None:
        """The account, or None if the login is rejected. Case is ignored, as SoupBinTCP requires.

        If there is no answer yet it raises LoginPending, and the connection asks again later.
        """
        host, user = peer.rpartition(":")[0], user[:16].upper()[:16]
        key = (protocol, peer, user, password)
        attempt = self._attempts.pop(key, None) or LoginAttempt(
            self._throttle(host, user), partial(self._start_check, host, user, password)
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

    def _explain(self, user: str, password: str, attempt: LoginAttempt) -> tuple[str, str]:
        """The user as it may be logged, and why it was rejected. The client is told neither."""
        if user not in self.accounts:
            if self._may_be_a_password(user, password):
                return "", "unknown user, left out since it may be a password"
            return user, "unknown user"
        if not password:
            return user, "no password"
        if not attempt.was_checked():
            return user, "too many wrong passwords from this address"
        return user, "wrong password"

    def _may_be_a_password(self, user: str, password: str) -> bool:
        """Whether a client may have sent its password as its user, which must not be logged."""
        swapped = password.upper() in self.accounts
        like_ours = len(user) == LENGTH and set(user) <= set(ALPHABET)
        return swapped or like_ours or self._digest(user) in list(self._digests.values())

    def _throttle(self, host: str, user: str) -> LoginThrottle:
        throttle = self._throttles.pop((host, user), None) or LoginThrottle()
        if len(self._throttles) >= MAX_THROTTLES:
            del self._throttles[next(iter(self._throttles))]
        self._throttles[host, user] = throttle
        return throttle

    def _abandon(self, key: tuple[str, ...]) -> None:
        if attempt := self._attempts.pop(key, None):
            attempt.leave()

    def _start_check(self, host: str, user: str, password: str) -> "Future[bool] | None":
        if user in self.accounts and user not in self._digests:
            if host in self._hashing:
                return None
            self._hashing.add(host)
            return self._hasher.submit(self._check_hash, host, user, password)
        same = hmac.compare_digest(self._digest(password), self._digests.get(user, bytes(32)))
        result: Future[bool] = Future()
        result.set_result(same and user in self.accounts)
        return result

    def _check_hash(self, host: str, user: str, password: str) -> bool:
        try:
            if right := matches(password, self._hashes[user]):
                self._digests[user] = self._digest(password)
            return right
        finally:
            self._hashing.discard(host)

    def _digest(self, password: str) -> bytes:
        return hmac.digest(self._digest_key, folded(password), "sha256")
