"""The market-data process."""

from pathlib import Path

from openbell.config.model import Config
from openbell.domain.events import Event
from openbell.market_data import feed
from openbell.market_data.core.ticker import Board, Ticker
from openbell.market_data.subscriber import Subscriber
from openbell.runtime.follower_shell import FollowerShell
from openbell.runtime.redis_tables import TableWriter
from openbell.runtime.tcp import Connection, Server
from openbell.wire.public import price_text
from openbell.wire.v1.link_pb2 import Record

TABLES = [
    "prior_close",
    "last_sale",
    "national_bid",
    "national_ask",
    "official_open",
    "official_close",
]


class MarketDataShell(FollowerShell):
    def __init__(self, config: Config) -> None:
        self._core = Ticker()
        super().__init__(self._core, config)
        self._subscribers: set[Subscriber] = set()
        self._server = Server(self.loop, "feed", config.listen, config.ports.feed, self._greet)
        self._redis = TableWriter(config.redis(), self._core.service, TABLES, self.metrics)
        self._updates = self.metrics.counter("feed_updates_total", "Updates on the feed.")
        self.metrics.gauge("feed_subscribers", "Subscribers.", lambda: len(self._subscribers))

    def on_record(self, record: Record, events: list[Event]) -> None:
        self._updates.inc(len(self._core.updates))
        if self._subscribers:
            updates = [feed.update(*update) for update in self._core.updates]
            for subscriber in list(self._subscribers):
                subscriber.send(updates)

    def turn(self, now: int) -> None:
        self._server.hold(not self.uplink.joined)
        self._server.turn(now)
        while self.uplink.joined and self._core.changed:
            board = self._core.boards[self._core.changed.pop()]
            self._redis.put(board.symbol, _reference_prices(board))
        super().turn(now)

    def _greet(self, connection: Connection) -> Subscriber:
        return Subscriber(connection, self._core.boards, self._subscribers, self.drop)


def _reference_prices(board: Board) -> dict[str, str]:
    prices = [board.prior_close, board.last_sale, board.national_bid(), board.national_ask()]
    prices += [board.official_open, board.official_close]
    return dict(zip(TABLES, map(price_text, prices), strict=True))


def serve(config: Config, data: Path) -> None:
    MarketDataShell(config).run()
