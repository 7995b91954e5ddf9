"""The market-data process: its feed and ITCH ports, and the reference prices in Redis."""

from collections import ChainMap
from functools import partial
from pathlib import Path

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
from openbell.market_data.feed_logins import FeedLogins
from openbell.market_data.feed_numbering import FeedNumbering
from openbell.market_data.itch.mold_port import MoldPort
from openbell.market_data.itch.snapshots import ItchSnapshots
from openbell.market_data.itch.soup_port import SoupPort
from openbell.market_data.itch.streams import ItchStreams
from openbell.market_data.subscriber import MAX_FRAME_BYTES, Subscriber, goodbye
from openbell.market_data.subscribers import Subscribers
from openbell.market_data.symbol_metrics import busiest_symbols
from openbell.protocols.native.values import price_text

TABLES = [
    "prior_close",
    "last_sale",
    "national_bid",
    "national_ask",
    "official_open",
    "official_close",
    "band_reference",
    "lower_band",
    "upper_band",
    "short_sale_test",
    "round_lot",
]


class MarketDataService(FollowerService):
    def __init__(self, config: Config, data: Path, env: Environment = REAL) -> None:
        encoder = ItchEncoder(config.shards)
        self._cores = [FeedBuilder(encoder) for _ in range(config.shards)]
        folder = data / "market-data"
        self._lock = env.disk.lock(folder, "market-data process")
        super().__init__(self._cores, config, folder=folder, env=env)
        books = ChainMap(*(core.books for core in self._cores))
        passwords = env.passwords(config, data)
        logins = Logins(config, passwords, self.metrics)
        feed_logins = FeedLogins(
            logins if config.feed_login else None, feed_token(config, passwords)
        )
        self._feed = feed = Subscribers(books, feed_logins, self.drop)
        self._numbering = FeedNumbering(folder, env.disk, feed.log, books)
        self._replay_begun = False
        # With no note of the records seen, the journal may have been repaired and cut short.
        self._same_history = any(link.seen_before.number for link in self.links)
        host, tls = config.listen, tls_for(config, "feed")
        self._server = Server(
            self.loop, "feed", host, config.ports.feed, lambda c: Subscriber(c, feed), tls, goodbye
        )
        self._server.max_pre_login_bytes += MAX_FRAME_BYTES
        self._redis = env.redis(config, self.metrics).writer("market-data", TABLES)
        self._updates = self.metrics.counter("feed_updates_total", "Updates on the feed.")
        self.metrics.gauge("feed_subscribers", "Subscribers.", lambda: len(feed.subscribers))

        self._itch = itch = ItchStreams(data, encoder)
        port = partial(SoupPort, self, config, logins)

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
        core = self._cores[batch.shard]
        self._itch.store(batch.time)
        self._updates.inc(len(core.updates))
        self._feed.publish(core.updates)

    def wait_ms(self) -> int:
        behind = self._feed.is_behind() or any(port.is_behind() for port in self._itch_ports)
        return 1 if behind else IDLE_WAIT_MS

    def poll(self, now: int) -> None:
        live = self.subscription.live
        for port in self._itch_ports:
            port.poll(now, live)
        self._feed.poll(now)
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
        """Empty while it catches up, or the day's volume would look like a burst of trading."""
        cores = self._cores if self.subscription.live else []
        return [book for core in cores for book in list(core.books.values())]


def _reference_prices(book: PublicBook) -> dict[str, str]:
    """An empty value removes the symbol from that table."""
    prices = [book.prior_close, book.last_sale, book.national_bid(), book.national_ask()]
    prices += [book.official_open, book.official_close, *book.band_prices()]
    short_sale_test = "" if book.short_sale_test is None else "1"
    round_lot = str(book.round_lot) if book.rules.round_lots_on else ""
    return dict(zip(TABLES, [*map(price_text, prices), short_sale_test, round_lot], strict=True))


def serve(config: Config, data: Path, index: int) -> None:
    MarketDataService(config, data).run()
