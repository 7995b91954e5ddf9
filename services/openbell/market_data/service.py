"""The market-data process: its feed and ITCH ports, and the reference prices in Redis."""

from collections import ChainMap
from functools import partial
from pathlib import Path

from openbell.domain.times import MILLISECOND
from openbell.infra.auth.feed_token import feed_token
from openbell.infra.auth.logins import Logins
from openbell.infra.bus.merger import EventBatch, MergedStartOfDay
from openbell.infra.config.model import Config
from openbell.infra.net.loop import IDLE_WAIT_MS
from openbell.infra.net.server import Server
from openbell.infra.net.soup_session import SoupStream
from openbell.infra.net.tls import tls_for
from openbell.infra.service.environment import REAL, Environment
from openbell.infra.service.follower_service import FollowerService
from openbell.market_data.core.feed_builder import FeedBuilder
from openbell.market_data.core.itch_encoder import ItchEncoder
from openbell.market_data.core.public_book import PublicBook
from openbell.market_data.core.reference_prices import TABLES, ReferencePrices
from openbell.market_data.core.update_log import UpdateLog
from openbell.market_data.feed_logins import FeedLogins
from openbell.market_data.feed_numbering import FeedNumbering
from openbell.market_data.itch.mold_port import MoldPort
from openbell.market_data.itch.snapshots import ItchSnapshots
from openbell.market_data.itch.soup_port import SoupPort
from openbell.market_data.itch.streams import ItchStreams
from openbell.market_data.subscriber import MAX_FRAME_BYTES, Subscriber, goodbye
from openbell.market_data.subscribers import Subscribers
from openbell.market_data.symbol_metrics import busiest_symbols

UPKEEP_NS = 20 * MILLISECOND
"""How often it does what no client is waiting for: Redis, and the ports that have no client."""

REDIS_SYMBOLS = 1000
"""The most whose prices go to Redis each time, so that a busy market's cost is bounded."""


class MarketDataService(FollowerService):
    def __init__(self, config: Config, data: Path, env: Environment = REAL) -> None:
        encoder, log = ItchEncoder(config.shards), UpdateLog()
        self._cores = [FeedBuilder(encoder, log) for _ in range(config.shards)]
        folder = data / "market-data"
        self._lock = env.disk.lock(folder, "market-data process")
        super().__init__(self._cores, config, folder=folder, env=env)
        books = ChainMap(*(core.books for core in self._cores))
        passwords = env.passwords(config, data)
        logins = Logins(config, passwords, self.metrics)
        feed_logins = FeedLogins(
            logins if config.feed_login else None, feed_token(config, passwords)
        )
        self._feed = feed = Subscribers(books, log, feed_logins, self.drop)
        self._numbering = FeedNumbering(folder, env.disk, log, books)
        self._replay_begun = False
        # With no note of the records seen, the journal may have been repaired and cut short.
        self._same_history = any(link.seen_before.number for link in self.links)
        host, tls = config.listen, tls_for(config, "feed")
        self._server = Server(
            self.loop, "feed", host, config.ports.feed, lambda c: Subscriber(c, feed), tls, goodbye
        )
        self._server.max_pre_login_bytes += MAX_FRAME_BYTES
        self._redis = env.redis(config, self.metrics).writer("market-data", TABLES)
        self._reference_prices = ReferencePrices()
        self._upkeep_at = 0
        self._is_behind = self._redis_is_behind = False
        self.metrics.observed_counter(
            "feed_updates_total", "Updates on the feed.", lambda: int(log.written)
        )
        self.metrics.gauge("feed_subscribers", "Subscribers.", lambda: len(feed.subscribers))

        self._itch = itch = ItchStreams(data, encoder)
        port = partial(SoupPort, self, config, logins)

        def stored() -> ItchStreams:
            itch.store()
            return itch

        def empty() -> SoupStream:
            return itch.new_stream(stored().standard.name)

        self._soup_ports = soup_ports = [
            port("itch", lambda: stored().standard),
            port("itch_flash", lambda: stored().flash),
            port("itch_snapshot", empty, ItchSnapshots(empty, itch.write_snapshot)),
        ]
        self._soup_connections = [each.connections for each in soup_ports]
        self._mold = MoldPort(self, config, itch)
        self.metrics.observed_counter(
            "itch_messages_total", "Standard ITCH messages.", lambda: itch.written
        )
        self.metrics.gauge(
            "itch_subscribers",
            "Clients logged in to the ITCH ports.",
            lambda: sum(len(port.sessions) for port in soup_ports),
        )
        self.metrics.gauge(
            "itch_lag_messages",
            "Messages that the slowest ITCH client has yet to be sent.",
            lambda: max(
                (each.lag() for port in soup_ports for each in list(port.sessions)), default=0
            ),
        )
        self.metrics.gauge(
            "feed_backlog_bytes",
            "What the slowest subscriber to the protobuf feed has yet to be sent.",
            lambda: max((each.backlog() for each in list(feed.subscribers)), default=0),
        )
        self.metrics.families(lambda: busiest_symbols(self._live_books()))
        self.metrics.disk(folder)

    def on_start_of_day(self, start: MergedStartOfDay) -> None:
        journal, time = self.links[0].journal, start.day_starts[0].time
        self._replay_begun, begun = True, self._replay_begun
        super().on_start_of_day(start)
        if begun:
            self._numbering.save(journal, time)
        else:
            self._numbering.begin(journal, time, go_on=self._same_history)

    def on_event_batch(self, batch: EventBatch) -> None:
        if not self._replay_begun:  # The exchange is too new to have had a start of day.
            self._replay_begun = True
            self._numbering.begin(self.links[0].journal, 0, go_on=self._same_history)
        self._itch.time = batch.time
        self._feed.publish()

    def wait_ms(self) -> int:
        if self._is_behind:
            return 1
        return UPKEEP_NS // MILLISECOND if self._redis_is_behind else IDLE_WAIT_MS

    def poll(self, now: int) -> None:
        self._is_behind = False
        if upkeep := now >= self._upkeep_at:
            self._upkeep_at = now + UPKEEP_NS
            self._write_reference_prices()
        # While it is starting, a port must open in the poll in which the service becomes ready.
        every_port = upkeep or self._server.held
        if every_port or any(self._soup_connections) or self._mold.has_clients():
            self._poll_itch(now, every_port)
        if every_port or self._server.connections:
            self._feed.poll(now)
            self._server.hold(not self.subscription.live)
            self._server.poll(now)
            self._is_behind |= self._feed.is_behind()
        super().poll(now)

    def stop(self) -> None:
        self._mold.close()

    def _poll_itch(self, now: int, every_port: bool) -> None:
        self._itch.store()
        live = self.subscription.live
        for port in self._soup_ports:
            if every_port or port.connections:
                port.poll(now, live)
                self._is_behind |= port.is_behind()
        if every_port or self._mold.has_clients():
            self._mold.poll(now, live)
            self._is_behind |= self._mold.is_behind()

    def _write_reference_prices(self) -> None:
        self._redis_is_behind = False
        for core in self._cores if self.subscription.live else ():
            for _ in range(min(len(core.changed), max(REDIS_SYMBOLS // len(self._cores), 1))):
                book = core.books[core.changed.pop()]
                self._redis.put(book.symbol, self._reference_prices.changes(book))
            self._redis_is_behind |= bool(core.changed)

    def _live_books(self) -> list[PublicBook]:
        """Empty while it catches up, or the day's volume would look like a burst of trading."""
        cores = self._cores if self.subscription.live else []
        return [book for core in cores for book in list(core.books.values())]


def serve(config: Config, data: Path, index: int) -> None:
    MarketDataService(config, data).run()
