"""The risk process: it reads the gateway's batches, and keeps the reference prices fresh."""

import time
from contextlib import suppress
from pathlib import Path

from openbell.domain.events import OrderAccepted
from openbell.domain.prices import MAX_PRICE, parse_price
from openbell.domain.shards import place_of
from openbell.infra.bus.division import Division
from openbell.infra.bus.merger import EventBatch
from openbell.infra.bus.outbox import Outbox
from openbell.infra.config.model import Config
from openbell.infra.service.environment import REAL, Environment
from openbell.infra.service.follower_service import FollowerService
from openbell.protocols.native.frames import BadFrame
from openbell.risk.core.engine import RiskEngine
from openbell.risk.core.exposure import ExposureTracker
from openbell.risk.core.position_tracker import PositionTracker
from openbell.risk.relay import Relay
from openbell.wire.v1.link_pb2 import Batch, LinkFrame


class RiskService(FollowerService):
    takes_runs = True

    def __init__(self, config: Config, index: int, env: Environment = REAL) -> None:
        self.exposure = exposure = ExposureTracker()  # Of all shards together.
        firms = config.limits()
        elsewhere = config.limited_elsewhere(index)
        self.positions = positions = PositionTracker(firms, config.account_limits(), *elsewhere)
        self._cores = cores = [RiskEngine(firms, exposure, positions) for _ in range(config.shards)]
        super().__init__(cores, config, index, env=env)
        has_limits = OrderAccepted in cores[0].follows
        # With limits, a rejected order's reservation waits for a heartbeat to be freed.
        for link in () if has_limits else self.links:
            link.take_turns(config.shards)
        # An operator may trade for any firm, and change any order, within that firm's limits.
        if not has_limits or not config.has_operator(index):
            division = Division(config.gateways_of_traders(), config.gateways)
            self.subscription.follow_part(division, index, False, time.monotonic_ns())
            for core in cores:
                core.firms_elsewhere = {f for f in firms if place_of(f, config.gateways) != index}
        self._relay = Relay(cores, [link.journaled for link in self.links])
        self._gateways = env.listen_for_links(config, "risk", index, self.loop, self.metrics)
        self._checked_by: list[bytes] = []  # By shard, once it is live.
        self.metrics.observed_counter(
            "risk_checked_commands_total",
            "Commands checked.",
            lambda: sum(core.checked for core in cores),
        )
        self.metrics.gauge(
            "risk_reference_prices",
            "Symbols in the local copy of Redis's reference prices.",
            lambda: len(cores[0].references.latest),
        )
        self._tables: list[dict[str, str]] = [{}, {}]  # As last read from Redis.
        self._refreshed_at = time.monotonic()
        self.metrics.gauge(
            "risk_reference_age_seconds",
            "Time since it last found reference prices in Redis, or else since it started.",
            lambda: max(time.monotonic() - self._refreshed_at, 0),
        )
        env.redis(config, self.metrics).watch(["prior_close", "last_sale"], self._refresh)

    def on_event_batch(self, batch: EventBatch) -> None:
        for journaled in batch.record.batches if batch.record else ():
            self._relay.release(batch.shard, journaled)
        if batch.record and batch.record.HasField("progress"):
            for finished in batch.record.progress.finished:
                self._relay.release_one(batch.shard, finished)

    def poll(self, now: int) -> None:
        # Only when it is live does the exposure include every open order.
        if self.subscription.live and not self._checked_by:
            self._checked_by = [_checked_by(link.outbox) for link in self.links]
            self.loop.watch(self._gateways.socket, self._read_batches)
        super().poll(now)

    def _read_batches(self) -> None:
        for _, data in self._gateways.drain():
            try:
                shard, checked = self._relay.check(data)
                if checked:
                    self.sockets[shard].send(checked + self._checked_by[shard])
            except BadFrame as error:
                self.drop(error)

    def _refresh(self, tables: list[dict[str, str]]) -> None:
        """Runs on Redis's thread. A symbol that has gone from Redis keeps its last price."""
        changed: set[str] = set()
        for table, before in zip(tables, self._tables, strict=True):
            if table != before:
                changed.update(symbol for symbol, _ in table.items() ^ before.items())
        if changed:
            self._tables = [dict(table) for table in tables]
            references = dict(self._cores[0].references.latest)
            for table in tables:
                for symbol in changed & table.keys():
                    with suppress(ValueError):
                        if 0 < (price := parse_price(table[symbol])) <= MAX_PRICE:
                            references[symbol] = price
            for core in self._cores:
                core.references.latest = references
        if any(tables):
            self._refreshed_at = time.monotonic()


def _checked_by(outbox: Outbox) -> bytes:
    """To append to a frame: protobuf parses two joined messages as one."""
    process = Batch(sender=outbox.sender, incarnation=outbox.incarnation)
    return LinkFrame(checked_by=process).SerializeToString()


def serve(config: Config, data: Path, index: int) -> None:
    RiskService(config, index).run()
