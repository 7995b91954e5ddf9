"""The market-data process."""

from collections import ChainMap
from functools import partial
from pathlib import Path

from openbell.infra.auth.logins import Logins
from openbell.infra.auth.secrets_folder import redis_url
from openbell.infra.bus.merger import EventBatch
from openbell.infra.config.model import Config
from openbell.infra.net.loop import IDLE_WAIT_MS
from openbell.infra.net.server import Server
from openbell.infra.net.soup_session import SoupStream
from openbell.infra.net.tls import tls_for
from openbell.infra.service.follower_service import FollowerService
from openbell.infra.storage.disk import lock_folder
from openbell.infra.storage.redis_tables import TableWriter
from openbell.market_data.core.feed_builder import FeedBuilder
from openbell.market_data.core.itch_encoder import ItchEncoder
from openbell.market_data.core.public_book import PublicBook
from openbell.market_data.itch.mold_port import MoldPort
from openbell.market_data.itch.snapshots import ItchSnapshots
from openbell.market_data.itch.soup_port import SoupPort
from openbell.market_data.itch.streams import ItchStreams
from openbell.market_data.subscriber import MAX_FRAME_BYTES, Subscriber, Subscribers, goodbye
from openbell.market_data.symbol_metrics import busiest_symbols
from openbell.protocols.native.values import price_text

TABLES = [
    "prior_close",
    "last_sale",
    "national_bid",
    "national_ask",
    "official_open",
    "official_close",
]


class MarketDataService(FollowerService):
    def __init__(self, config: Config, data: Path) -> None:
        encoder = ItchEncoder(config.shards)
        self._cores = [FeedBuilder(encoder) for _ in range(config.shards)]
        folder = data / "market-data"
        self._lock = lock_folder(folder, "market-data process")
        super().__init__(self._cores, config, folder=folder)
        books = ChainMap(*(core.books for core in self._cores))
        self._audience = audience = Subscribers(books, self.drop)
        self._server = Server(
            self.loop,
            "feed",
            config.listen,
            config.ports.feed,
            lambda c: Subscriber(c, audience),
            tls_for(config, "feed"),
            goodbye,
        )
        self._server.greeting_bytes += MAX_FRAME_BYTES
        self._redis = TableWriter(redis_url(config), "market-data", TABLES, self.metrics)
        self._updates = self.metrics.counter("feed_updates_total", "Updates on the feed.")
        self.metrics.gauge("feed_subscribers", "Subscribers.", lambda: len(audience.subscribers))

        self._itch = itch = ItchStreams(data, encoder)
        port = partial(SoupPort, self, config, Logins(config, data, self.metrics))

        def empty() -> SoupStream:
            return itch.new_stream(itch.standard.name)

        soup_ports = [
            port("itch", lambda: itch.standard),
            port("itch_flash", lambda: itch.flash),
            port("itch_snapshot", empty, ItchSnapshots(empty, itch.write_snapshot)),
        ]
        self._mold = MoldPort(self, config, itch)
        self._itch_ports: list[SoupPort | MoldPort] = [*soup_ports, self._mold]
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
            lambda: max((each.backlog() for each in list(audience.subscribers)), default=0),
        )
        self.metrics.families(lambda: busiest_symbols(self._live_books()))
        self.metrics.disk(folder)

    def on_event_batch(self, piece: EventBatch) -> None:
        core = self._cores[piece.shard]
        self._itch.store(piece.time)
        self._updates.inc(len(core.updates))
        self._audience.publish(core.updates)

    def wait_ms(self) -> int:
        behind = self._audience.is_behind() or any(port.is_behind() for port in self._itch_ports)
        return 1 if behind else IDLE_WAIT_MS

    def poll(self, now: int) -> None:
        live = self.subscription.live
        for port in self._itch_ports:
            port.poll(now, live)
        self._audience.poll()
        self._server.hold(not live)
        self._server.poll(now)
        for core in self._cores:
            while live and core.changed:
                book = core.books[core.changed.pop()]
                self._redis.put(book.symbol, _reference_prices(book))
        super().poll(now)

    def stop(self) -> None:
        self._mold.close()

    def _live_books(self) -> list[PublicBook]:
        """None while it catches up, or the day's volume would look like a burst of trading."""
        cores = self._cores if self.subscription.live else []
        return [book for core in cores for book in list(core.books.values())]


def _reference_prices(book: PublicBook) -> dict[str, str]:
    prices = [book.prior_close, book.last_sale, book.national_bid(), book.national_ask()]
    prices += [book.official_open, book.official_close]
    return dict(zip(TABLES, map(price_text, prices), strict=True))


def serve(config: Config, data: Path, index: int) -> None:
    MarketDataService(config, data).run()
