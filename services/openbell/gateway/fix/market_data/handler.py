"""Answers requests for market data and status, and shares the gateway's time among its clients."""

from openbell.domain.events import EngineEvent
from openbell.domain.times import MILLISECOND, SECOND
from openbell.gateway.fix.market_data import securities
from openbell.gateway.fix.market_data.client import MarketDataClient
from openbell.gateway.fix.market_data.feed_link import FeedLink
from openbell.gateway.fix.subscriber import FixSubscriber
from openbell.gateway.port import PortHost
from openbell.infra.auth.feed_token import feed_token
from openbell.protocols.fix.constants import FixVersion
from openbell.protocols.fix.message import FixMessage

FOLLOWS = securities.FOLLOWS

CLIENT_ENTRIES_A_SECOND = 50_000
GATEWAY_ENTRIES_A_SECOND = 100_000
MAX_HELD_ENTRIES = 1_000_000
"""Over all subscriptions: the entries that wait to be sent, or are kept for comparison."""

TIDY_NS = 250 * MILLISECOND


class MarketDataHandler:
    """The FIX port has one, for all its sessions."""

    def __init__(self, gateway: PortHost, link: FeedLink | None = None) -> None:
        self._config = config = gateway.config
        if link is None:
            passwords = gateway.env.passwords(config, gateway.data.parent)
            link = FeedLink(config, gateway.loop, feed_token(config, passwords))
        self._link = link
        self._books = link.books
        self._securities = securities.Securities()
        self._clients: dict[FixSubscriber, MarketDataClient] = {}
        # Who has been sent anything in this second, and how many were in the one before.
        self._served: set[MarketDataClient] = set()
        self._served_before = 0
        self._now = self._tidied_at = self._counted_at = 0

    def on_logon(self, session: FixSubscriber) -> None:
        """A FIX 4.2 program may be older than these messages, so by default it has to ask."""
        tell_all = self._config.fix_status_of(session.user.upper())
        if tell_all or (tell_all is None and session.version is not FixVersion.FIX_42):
            self._add(session, tell_all=True)

    def on_logout(self, session: FixSubscriber) -> None:
        if client := self._clients.pop(session, None):
            del self._securities.listeners[client.status]
            client.books.close(self._now)

    def is_ready_for(self, session: FixSubscriber, request: FixMessage) -> bool:
        """If not, the request and all behind it wait, and the next poll asks again."""
        return session not in self._clients or self._clients[session].is_ready_for(request)

    def on_request(self, session: FixSubscriber, request: FixMessage) -> None:
        """The request has passed the dictionary."""
        client = self._clients.get(session) or self._add(session, tell_all=False)
        client.on_request(request)

    def on_events(self, events: list[EngineEvent]) -> None:
        """A gateway that starts hands out the old ones again."""
        if not FOLLOWS.isdisjoint(map(type, events)):  # Most batches cost no loop in Python.
            for event in events:
                if type(event) in FOLLOWS:
                    self._securities.on_event(event)

    def adopt(self, restated: list[EngineEvent]) -> None:
        """Takes one shard's start of day, in a gateway that starts from there."""
        self.on_events(restated)

    def poll(self, now: int) -> None:
        """Called after the sessions, and before anything is sent."""
        self._now = now
        if self._books.wanted:
            self._poll_feed(now)
        if now - self._counted_at >= SECOND:
            self._served_before, self._served, self._counted_at = len(self._served), set(), now
        for client in self._clients.values():
            client.books.poll(now)
            if client.can_send(now):
                self._served.add(client)
                sharing = max(len(self._served), self._served_before)
                rate = min(CLIENT_ENTRIES_A_SECOND, GATEWAY_ENTRIES_A_SECOND / sharing)
                client.send(now, int(SECOND / rate))

    def is_behind(self) -> bool:
        """Whether it has more to do at once, so that the gateway's loop should not sleep."""
        return self._link.is_connecting(self._now) or any(
            client.has_work() for client in self._clients.values()
        )

    def close(self) -> None:
        self._link.close()

    def _add(self, session: FixSubscriber, tell_all: bool) -> MarketDataClient:
        client = MarketDataClient(session, self._books, self._securities, tell_all)
        self._clients[session] = client
        self._securities.listeners[client.status] = None
        return client

    def _poll_feed(self, now: int) -> None:
        if now - self._tidied_at >= TIDY_NS:
            self._tidied_at = now
            self._free_memory()
            if removals := self._books.expire(now):
                self._link.send(removals)
        if not self._books.wanted:
            self._link.close()
            self._books.on_lost(now)
            return
        self._link.poll(now)
        if additions := self._books.additions():
            self._link.send(additions)

    def _free_memory(self) -> None:
        sizes = {client: client.books.size() for client in self._clients.values()}
        while sum(sizes.values()) > MAX_HELD_ENTRIES:
            largest = max(sizes, key=sizes.__getitem__)
            sizes[largest] -= largest.books.cancel_largest()
