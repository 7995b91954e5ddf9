"""What every shard says of the whole market, said once."""

from collections import Counter
from typing import Any

from openbell.domain.events import Event, Rejected, SessionChanged, Settled
from openbell.domain.terms import Action, RejectReason, Session


class MarketWideDeduplicator:
    """A session begins when the first shard enters it. The night waits for the last, as does a
    barrier's answer, so that nothing of the day comes after either.
    """

    def __init__(self, shards: int) -> None:
        self._shards = shards
        self._told = (0, 0)
        self._answers: Counter[tuple[str, ...]] = Counter()
        self._nights: Counter[tuple[int, int]] = Counter()

    def save(self) -> list[list[str]]:
        """The barriers that only some shards have answered, once for each answer."""
        return [[*key] for key in self._answers.elements()]

    def load(self, saved: list[list[str]]) -> None:
        self._answers.update(tuple(key) for key in saved)

    def filter(self, events: list[Event]) -> list[Event]:
        if self._shards == 1:
            return events
        return [
            event
            for event in events
            if not isinstance(event, SessionChanged | Settled | Rejected) or self._is_news(event)
        ]

    def _is_news(self, event: SessionChanged | Settled | Rejected) -> bool:
        if isinstance(event, Rejected) and not _ends_a_barrier(event):
            return True
        if not isinstance(event, SessionChanged):
            return self._is_last(self._answers, (event.account, event.id))
        stage = (event.until, event.session)
        if stage <= self._told or (
            event.session is Session.CLOSED and not self._is_last(self._nights, stage)
        ):
            return False
        self._told = stage
        return True

    def _is_last(self, heard: Counter[Any], key: object) -> bool:
        heard[key] += 1
        return heard[key] == self._shards and bool(heard.pop(key))


def _ends_a_barrier(event: Rejected) -> bool:
    """The clock was stopped on its way. Another shard may have got there, and settled."""
    ended = event.action is Action.ADMIN and event.reason is RejectReason.UNAVAILABLE
    return ended and bool(event.id)
