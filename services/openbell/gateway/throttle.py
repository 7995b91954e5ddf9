"""Each user's rate limit, over all its connections and protocols."""

from openbell.domain.commands import Command, NewOrder, Replace
from openbell.domain.rejections import Rejection, retry_later
from openbell.domain.terms import RejectReason
from openbell.domain.times import SECOND


class Throttle:
    """A token bucket that holds one second's worth of requests.

    When it is empty, orders, replaces and queries are rejected, and the user is not read until it
    is full again. A cancel is never rejected.
    """

    def __init__(self, per_second: int) -> None:
        self._per_second = per_second
        self._detail = f"the account is over its limit of {per_second:,} requests a second"
        self._over = False
        self._paid_until = 0  # When the requests so far would have been within the limit.

    def admit(self, commands: list[Command], now: int) -> list[Command]:
        self._paid_until = max(self._paid_until, now - SECOND)
        allowed = max((now - self._paid_until) * self._per_second // SECOND, 0)
        if len(commands) <= allowed:
            self._paid_until += len(commands) * SECOND // self._per_second
            return commands
        self._paid_until, self._over = now, True
        return commands[:allowed] + [
            retry_later(each, RejectReason.TOO_FAST, self._detail)
            if isinstance(each, NewOrder | Replace)
            else each
            for each in commands[allowed:]
        ]

    def admit_query(self, now: int) -> None:
        """A query counts as one request. Raises a Rejection if there is no room for it."""
        paid_until = max(self._paid_until, now - SECOND) + SECOND // self._per_second
        if paid_until > now:
            self._paid_until, self._over = now, True
            raise Rejection(RejectReason.TOO_FAST, self._detail)
        self._paid_until = paid_until

    def is_over(self, now: int) -> bool:
        """Whether the user must not be read."""
        # Reading again before the bucket is full would only reject most of the backlog.
        self._over = self._over and self._paid_until > now - SECOND
        return self._over
