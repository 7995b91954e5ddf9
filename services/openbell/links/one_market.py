"""What every shard says of the whole market, said once."""

from collections import Counter

from openbell.domain.events import Event, SessionChanged, Settled
from openbell.domain.terms import Session


class OneMarket:
    """A session begins when the first shard enters it. The night waits for the last, as does a
    barrier's answer, so that nothing of the day comes after either.
    """

    def __init__(self, shards: int) -> None:
        self._shards = shards
        self._told = (0, 0)
        self._heard: Counter[object] = Counter()

    def filter(self, events: list[Event]) -> list[Event]:
        if self._shards == 1:
            return events
        return [
            event
            for event in events
            if not isinstance(event, SessionChanged | Settled) or self._is_news(event)
        ]

    def _is_news(self, event: SessionChanged | Settled) -> bool:
        if isinstance(event, Settled):
            return self._is_last((event.account, event.id))
        stage = (event.until, event.session)
        if stage <= self._told or (event.session is Session.CLOSED and not self._is_last(stage)):
            return False
        self._told = stage
        return True

    def _is_last(self, key: object) -> bool:
        self._heard[key] += 1
        return self._heard[key] == self._shards and bool(self._heard.pop(key))
