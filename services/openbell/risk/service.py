"""The risk process."""

import time
from contextlib import suppress
from pathlib import Path

from openbell.domain.prices import MAX_PRICE, parse_price
from openbell.infra.auth.secrets_folder import redis_url
from openbell.infra.bus import curve
from openbell.infra.bus.merger import EventBatch
from openbell.infra.config.model import Config
from openbell.infra.service.follower_service import FollowerService
from openbell.infra.storage.redis_tables import watch_tables
from openbell.protocols.native.frames import BadFrame
from openbell.risk.core.engine import RiskEngine
from openbell.risk.core.exposure import ExposureTracker
from openbell.risk.relay import Relay, relay


class RiskService(FollowerService):
    def __init__(self, config: Config, index: int) -> None:
        exposure = ExposureTracker()
        self._cores = cores = [RiskEngine(config.limits(), exposure) for _ in range(config.shards)]
        super().__init__(cores, config, index)
        self._relays = [
            Relay(core, up.journaled) for core, up in zip(cores, self.links, strict=True)
        ]
        self._gateways = curve.answer(self, config, "risk", index)
        self._open = False
        self.metrics.observed_counter(
            "risk_checked_commands_total",
            "Commands checked.",
            lambda: sum(core.checked for core in cores),
        )
        self.metrics.gauge(
            "risk_reference_prices",
            "Symbols in the local copy of Redis's reference prices.",
            lambda: len(cores[0].references),
        )
        self._refreshed_at = time.monotonic()
        self.metrics.gauge(
            "risk_reference_age_seconds",
            "Time since it last found reference prices in Redis, or else since it started.",
            lambda: max(time.monotonic() - self._refreshed_at, 0),
        )
        watch_tables(redis_url(config), ["prior_close", "last_sale"], self.metrics, self._refresh)

    def on_event_batch(self, piece: EventBatch) -> None:
        for batch in piece.record.batches if piece.record else ():
            self._relays[piece.shard].settle(batch)

    def poll(self, now: int) -> None:
        if self.subscription.live and not self._open:
            self._open = True  # Only now does the ledger hold every open order.
            self.loop.watch(self._gateways.socket, self._read_batches)
        super().poll(now)

    def _read_batches(self) -> None:
        for _, data in self._gateways.drain():
            try:
                shard, checked = relay(self._relays, data)
                if checked:
                    self.shards[shard].send(checked)
            except BadFrame as error:
                self.drop(error)

    def _refresh(self, tables: list[dict[str, str]]) -> None:
        references = dict(
            self._cores[0].references
        )  # An emptied Redis takes nothing from the copy.
        for table in tables:
            for symbol, text in table.items():
                with suppress(ValueError):
                    if 0 < (price := parse_price(text)) <= MAX_PRICE:
                        references[symbol] = price
        for core in self._cores:
            core.references = references
        if any(tables):
            self._refreshed_at = time.monotonic()


def serve(config: Config, data: Path, index: int) -> None:
    RiskService(config, index).run()
