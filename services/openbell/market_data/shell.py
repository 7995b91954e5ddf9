"""The market-data process."""

from functools import partial
from pathlib import Path

from openbell.config.model import Config
from openbell.domain.events import Event
from openbell.market_data import feed
from openbell.market_data.core.itch_out import ITCH_EVENTS
from openbell.market_data.core.ticker import Board, Ticker
from openbell.market_data.itch.editions import Editions
from openbell.market_data.itch.mold_port import MoldPort
from openbell.market_data.itch.soup_port import SoupPort
from openbell.market_data.subscriber import Subscriber
from openbell.runtime.follower_shell import FollowerShell
from openbell.runtime.logins import Logins
from openbell.runtime.loop import IDLE_WAIT_MS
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
    def __init__(self, config: Config, data: Path) -> None:
        self._core = Ticker()
        self._core.follows += ITCH_EVENTS
        super().__init__(self._core, config)
        self._subscribers: set[Subscriber] = set()
        self._server = Server(self.loop, "feed", config.listen, config.ports.feed, self._greet)
        self._redis = TableWriter(config.redis(), self._core.service, TABLES, self.metrics)
        self._updates = self.metrics.counter("feed_updates_total", "Updates on the feed.")
        self.metrics.gauge("feed_subscribers", "Subscribers.", lambda: len(self._subscribers))

        self._itch = itch = Editions(data)
        port = partial(SoupPort, self, config, Logins(config, data, self.metrics))
        soup_ports = [
            port("itch", lambda: itch.standard),
            port("itch_flash", lambda: itch.flash),
            port("itch_snapshot", lambda: itch.new_stream(itch.standard.name), itch.write_snapshot),
        ]
        self._mold = MoldPort(self, config, itch)
        self._itch_ports: list[SoupPort | MoldPort] = [*soup_ports, self._mold]
        self.metrics.tally("itch_messages_total", "Standard ITCH messages.", lambda: itch.written)
        self.metrics.gauge(
            "itch_subscribers",
            "Clients logged in to the ITCH ports.",
            lambda: sum(len(port.sessions) for port in soup_ports),
        )

    def on_record(self, record: Record, events: list[Event]) -> None:
        self._itch.on_events(record.time, events)
        self._updates.inc(len(self._core.updates))
        if self._subscribers:
            updates = [feed.update(*update) for update in self._core.updates]
            for subscriber in list(self._subscribers):
                subscriber.send(updates)

    def wait_ms(self) -> int:
        return 1 if any(port.is_behind() for port in self._itch_ports) else IDLE_WAIT_MS

    def turn(self, now: int) -> None:
        for port in self._itch_ports:
            port.turn(now, self.uplink.joined)
        self._server.hold(not self.uplink.joined)
        self._server.turn(now)
        while self.uplink.joined and self._core.changed:
            board = self._core.boards[self._core.changed.pop()]
            self._redis.put(board.symbol, _reference_prices(board))
        super().turn(now)

    def stop(self) -> None:
        self._mold.close()

    def _greet(self, connection: Connection) -> Subscriber:
        return Subscriber(connection, self._core.boards, self._subscribers, self.drop)


def _reference_prices(board: Board) -> dict[str, str]:
    prices = [board.prior_close, board.last_sale, board.national_bid(), board.national_ask()]
    prices += [board.official_open, board.official_close]
    return dict(zip(TABLES, map(price_text, prices), strict=True))


def serve(config: Config, data: Path) -> None:
    MarketDataShell(config, data).run()
