"""The account's events that no call has returned yet. Each is returned once."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from heapq import merge
from operator import itemgetter

from openbell.sdk.client.types import Event, Trade
from openbell.sdk.session.in_flight import SentRequest

_Numbered = deque[tuple[int, Event]]


class Inbox:
    """When tasks or threads call at once, each gets the events of the order that it named."""

    def __init__(self) -> None:
        self._free: _Numbered = deque()
        self._claimed: dict[SentRequest, _Numbered] = {}  # For each call that is waiting.
        self._claims: dict[str, list[SentRequest]] = {}  # The same calls, by order id.

    def __len__(self) -> int:
        return len(self._free)

    def first_seq(self) -> int | None:
        queues = [self._free, *self._claimed.values()]
        return min((queue[0][0] for queue in queues if queue), default=None)

    def add(self, seq: int, event: Event, answers: SentRequest | None = None) -> None:
        if self._claims and answers not in self._claimed:
            ids = (
                (event.buy, event.sell) if isinstance(event, Trade) else (getattr(event, "id", 0),)
            )
            answers = next((self._claims[id][0] for id in ids if id and id in self._claims), None)
        queue = self._free if answers is None else self._claimed.get(answers, self._free)
        queue.append((seq, event))

    @contextmanager
    def claim(self, request: SentRequest) -> Iterator[None]:
        """If the call fails or is cancelled, its events are left for the next."""
        id = request.id
        self._claimed[request] = deque()
        self._claims.setdefault(id, []).append(request)
        try:
            yield
        finally:
            self._claims[id].remove(request)
            if not self._claims[id]:
                del self._claims[id]
            if own := self._claimed.pop(request):
                self._free = deque(merge(self._free, own, key=itemgetter(0)))

    def take_all(self) -> list[Event]:
        free, self._free = self._free, deque()
        return [event for _, event in free]

    def has_spare(self) -> bool:
        """Whether `poll` or a stream may take any. A waiting call comes first: they may be its."""
        return bool(self._free) and not self._claimed

    def take_one(self) -> Event:
        return self._free.popleft()[1]
