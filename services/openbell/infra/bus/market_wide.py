"""Every shard reports the events that concern the whole market. This passes on one of each."""

from collections import Counter
from typing import Any

from openbell.domain.events import EngineEvent, RequestRejected, SessionChanged, Settled
from openbell.domain.terms import Action, RejectReason, Session


class MarketWideDeduplicator:
    """A session change is passed on when the first shard reports it.

    The change to CLOSED waits for the last shard, so that none of the day's events comes after it.
    So does the answer to a barrier, a command that every shard answers once its clock has moved.
    """

    def __init__(self, shards: int) -> None:
        self._shards = shards
        self._last_session = (0, 0)  # The end time and the kind of the last one passed on.
        self._answers: Counter[tuple[str, ...]] = Counter()
        self._closes: Counter[tuple[int, int]] = Counter()

    def save(self) -> list[list[str]]:
        """The barriers that only some shards have answered, once for each answer."""
        return [[*key] for key in self._answers.elements()]

    def load(self, saved: list[list[str]]) -> None:
        self._answers.update(tuple(key) for key in saved)

    def filter(self, events: list[EngineEvent]) -> list[EngineEvent]:
        if self._shards == 1:
            return events
        return [
            event
            for event in events
            if not isinstance(event, SessionChanged | Settled | RequestRejected)
            or self._passes(event)
        ]

    def _passes(self, event: SessionChanged | Settled | RequestRejected) -> bool:
        if isinstance(event, RequestRejected) and not _ends_a_barrier(event):
            return True
        if not isinstance(event, SessionChanged):
            return self._is_last(self._answers, (event.account, event.id))
        stage = (event.until, event.session)
        if stage <= self._last_session or (
            event.session is Session.CLOSED and not self._is_last(self._closes, stage)
        ):
            return False
        self._last_session = stage
        return True

    def _is_last(self, heard: Counter[Any], key: object) -> bool:
        heard[key] += 1
        return heard[key] == self._shards and bool(heard.pop(key))


def _ends_a_barrier(event: RequestRejected) -> bool:
    """Whether it is a shard's answer to a barrier whose move of the clock was interrupted.

    Another shard may have finished the move and answered `Settled`, so both count as answers.
    """
    ended = event.action is Action.ADMIN and event.reason is RejectReason.UNAVAILABLE
    return ended and bool(event.id)
