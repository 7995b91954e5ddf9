"""Where the logins of one user from one address wait their turn.

They are judged one at a time, so guessing on many connections at once is no faster.
"""

from collections.abc import Callable
from concurrent.futures import Future

from openbell.domain.times import SECOND

FIRST_DELAY_NS = SECOND // 2
LAST_DELAY_NS = 4 * SECOND
FORGET_NS = 60 * SECOND
MAX_WAITING = 4


class LoginThrottle:
    def __init__(self) -> None:
        self.waiting: list[Attempt] = []
        self.delay_ns = 0
        self.opens_at = 0

    def fail(self, at: int) -> None:
        recent = self.delay_ns if at - self.opens_at < FORGET_NS else 0
        self.delay_ns = min(2 * recent, LAST_DELAY_NS) or FIRST_DELAY_NS
        self.opens_at = at + self.delay_ns

    def is_besieged(self, now: int) -> bool:
        return self.delay_ns == LAST_DELAY_NS and now < self.opens_at


class Attempt:
    """`judge` starts the check, or returns None to be asked again."""

    def __init__(self, line: LoginThrottle, judge: Callable[[], "Future[bool] | None"]) -> None:
        self.accepted = False
        self._line = line
        self._judge = judge
        self._verdict: Future[bool] | None = None
        self._judged_at = 0
        self._answer_at: int | None = None
        line.waiting.append(self)

    def is_done(self, now: int) -> bool:
        if self._answer_at is None:
            self._advance(now)
        return self._answer_at is not None and now >= self._answer_at

    def is_judged(self) -> bool:
        return self._verdict is not None

    def may_be_right(self) -> bool:
        """It is being judged, or has been and was right."""
        verdict = self._verdict
        return verdict is not None and (not verdict.done() or verdict.result())

    def leave(self) -> None:
        if self in self._line.waiting:
            self._line.waiting.remove(self)

    def _advance(self, now: int) -> None:
        line = self._line
        if self._verdict is None:
            if now >= line.opens_at and line.waiting[0] is self:
                self._verdict, self._judged_at = self._judge(), now
            elif line.is_besieged(now) and self not in line.waiting[:MAX_WAITING]:
                self._answer_at = line.opens_at  # Refused unread, so it learns nothing.
                self.leave()
        if self._verdict is None or not self._verdict.done():
            return
        self.accepted = self._verdict.result()
        if self.accepted:
            line.delay_ns = 0
        else:
            line.fail(self._judged_at)  # The delay hides whether there was a hash to work out.
        self._answer_at = now if self.accepted else line.opens_at
        self.leave()
