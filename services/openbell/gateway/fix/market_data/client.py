"""The market data of one FIX session: what to send next, and how much it may have."""

from collections import deque
from collections.abc import Iterator

from openbell.domain.times import SECOND
from openbell.gateway.fix.market_data.client_books import ClientBooks
from openbell.gateway.fix.market_data.client_status import ClientStatus
from openbell.gateway.fix.market_data.feed_books import FeedBooks
from openbell.gateway.fix.market_data.securities import Securities
from openbell.gateway.fix.subscriber import FixSubscriber
from openbell.protocols.fix.constants import MsgType
from openbell.protocols.fix.message import FixMessage

MAX_UNSENT_ANSWERS = 1024
ENTRIES_A_MESSAGE = 5
"""What a message's header and framing cost, in entries."""

ENTRY_BYTES = 40
BURST_NS = SECOND // 5


class MarketDataClient:
    def __init__(
        self, session: FixSubscriber, books: FeedBooks, securities: Securities, tell_all: bool
    ) -> None:
        self._session = session
        self._answers: deque[Iterator[bytes]] = deque()  # Each may be many messages.
        self._paid_until = 0  # When its work so far would have been within its rate.
        answer = self._answers.append
        self.status = ClientStatus(session, securities, tell_all, lambda many: answer(iter(many)))
        self.books = ClientBooks(
            session.version, books, self.status, lambda body: answer(iter([body]))
        )

    def is_ready_for(self, request: FixMessage) -> bool:
        """A Logout waits for the first answer to each request, and for no update."""
        if request.kind == MsgType.LOGOUT:
            return not self._answers and not self.books.owes_snapshots()
        return len(self._answers) < MAX_UNSENT_ANSWERS

    def on_request(self, request: FixMessage) -> None:
        if request.kind == MsgType.MARKET_DATA_REQUEST:
            self.books.on_request(request)
        else:
            self.status.on_request(request)

    def has_work(self) -> bool:
        """Whether it has something to send, and room for it."""
        waiting = self._answers or self.books.due or self.status.has_unsent()
        return bool(waiting) and self._session.has_room()

    def can_send(self, now: int) -> bool:
        return self._paid_until <= now and self.has_work()

    def send(self, now: int, entry_ns: int) -> None:
        """Sends until it has no room, or has used its rate of one entry each `entry_ns`."""
        self._paid_until = max(self._paid_until, now - BURST_NS)
        while self.can_send(now):
            bodies, entries = self._take()
            self._paid_until += (entries + ENTRIES_A_MESSAGE * len(bodies)) * entry_ns
            for body in bodies:
                self._session.send_encoded(body)

    def _take(self) -> tuple[list[bytes], int]:
        if self._answers:
            if (body := next(self._answers[0], None)) is None:
                self._answers.popleft()
                return [], 0
            return [body], len(body) // ENTRY_BYTES
        return (self.status.take(), 0) if self.status.has_unsent() else self.books.take()
