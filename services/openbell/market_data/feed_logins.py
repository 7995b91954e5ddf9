"""Who may read the protobuf feed."""

import hmac

from openbell.domain.accounts import ANONYMOUS_FIRM, Account
from openbell.infra.auth.logins import Logins
from openbell.wire.v1.feed_pb2 import Subscribe

OWN_PROCESS = Account("openbell", ANONYMOUS_FIRM, True)
"""No user's name is in small letters. Like an operator, it gets in when the port is full."""


class FeedLoginRefused(Exception):
    pass


class FeedLogins:
    def __init__(self, logins: Logins | None, token: str) -> None:
        """With no `logins`, the feed is open to anyone."""
        self._logins = logins
        self._token = token.encode()

    def check(self, peer: str, request: Subscribe) -> Account | None:
        """None for a subscriber that needs no account. It may raise LoginPending."""
        if request.token and hmac.compare_digest(request.token.encode(), self._token):
            return OWN_PROCESS
        if self._logins is None:
            return None
        if not request.user:
            raise FeedLoginRefused(
                "wrong token" if request.token else "this feed needs a user and a password"
            )
        if account := self._logins.check("feed", peer, request.user, request.password):
            return account
        raise FeedLoginRefused("wrong user or password")
