"""Slows down the guessing of passwords.

The logins of one user from one address form a queue, and are checked one at a time, so guessing on
many connections at once is no faster. Each wrong password doubles the delay before the next check.
"""

from collections.abc import Callable
from concurrent.futures import Future

from openbell.domain.times import SECOND

FIRST_DELAY_NS = SECOND // 2
MAX_DELAY_NS = 4 * SECOND
FORGET_NS = 60 * SECOND  # After this long with no wrong password, the delay starts again.
MAX_WAITING = 4  # At the longest delay, those further back in the queue are rejected unchecked.


class LoginThrottle:
    """The queue of one user and address."""

    def __init__(self) -> None:
        self.waiting: list[LoginAttempt] = []
        self.delay_ns = 0
        self.next_check_at = 0

    def on_failure(self, at: int) -> None:
        recent = self.delay_ns if at - self.next_check_at < FORGET_NS else 0
        self.delay_ns = min(2 * recent, MAX_DELAY_NS) or FIRST_DELAY_NS
        self.next_check_at = at + self.delay_ns

    def at_max_delay(self, now: int) -> bool:
        return self.delay_ns == MAX_DELAY_NS and now < self.next_check_at


class LoginAttempt:
    """One login in the queue. `check` starts to check its password, or returns None to wait."""

    def __init__(self, throttle: LoginThrottle, check: Callable[[], "Future[bool] | None"]) -> None:
        self.accepted = False
        self._throttle = throttle
        self._check = check
        self._result: Future[bool] | None = None
        self._checked_at = 0
        self._answer_at: int | None = None
        throttle.waiting.append(self)

    def is_done(self, now: int) -> bool:
        """Whether the client may be answered. Asking is what moves the attempt on."""
        if self._answer_at is None:
            self._advance(now)
        return self._answer_at is not None and now >= self._answer_at

    def was_checked(self) -> bool:
        return self._result is not None

    def may_be_right(self) -> bool:
        """Its password is being checked, or has been and was right."""
        result = self._result
        return result is not None and (not result.done() or result.result())

    def leave(self) -> None:
        if self in self._throttle.waiting:
            self._throttle.waiting.remove(self)

    def _advance(self, now: int) -> None:
        throttle = self._throttle
        if self._result is None:
            if now >= throttle.next_check_at and throttle.waiting[0] is self:
                self._result, self._checked_at = self._check(), now
            elif throttle.at_max_delay(now) and self not in throttle.waiting[:MAX_WAITING]:
                self._answer_at = throttle.next_check_at  # Unchecked, so its sender learns nothing.
                self.leave()
        if self._result is None or not self._result.done():
            return
        self.accepted = self._result.result()
        if self.accepted:
            throttle.delay_ns = 0
        else:
            # The delay runs from when the check began. Otherwise the time that a hash takes would
            # show that the user exists.
            throttle.on_failure(self._checked_at)
        self._answer_at = now if self.accepted else throttle.next_check_at
        self.leave()
