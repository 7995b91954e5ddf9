"""The risk process."""

from contextlib import suppress
from pathlib import Path

from openbell.config.model import Config
from openbell.domain.events import Event
from openbell.domain.prices import MAX_PRICE, parse_price
from openbell.risk.core.checkpoint import Checkpoint
from openbell.risk.relay import Relay
from openbell.runtime.follower_shell import FollowerShell
from openbell.runtime.redis_tables import watch_tables
from openbell.runtime.sockets import Switchboard
from openbell.wire.frames import BadFrame
from openbell.wire.v1.link_pb2 import Record


class RiskShell(FollowerShell):
    def __init__(self, config: Config) -> None:
        self._core = core = Checkpoint(config.limits())
        super().__init__(core, config)
        self._relay = Relay(core, self.uplink.journaled)
        self._gateways = Switchboard("risk", config.listen, config.ports.risk)
        self.metrics.tally("risk_checked_commands_total", "Commands checked.", lambda: core.checked)
        self.metrics.gauge(
            "risk_reference_prices",
            "Symbols in the local copy of Redis's reference prices.",
            lambda: len(core.references),
        )
        watch_tables(config.redis(), ["prior_close", "last_sale"], self.metrics, self._refresh)

    def on_record(self, record: Record, events: list[Event]) -> None:
        for batch in record.batches:
            self._relay.settle(batch)
            if batch.sender == "risk" and self.uplink.joined:
                # Only now does the ledger hold every open order.
                self.loop.watch(self._gateways.socket, self._read_batches)

    def _read_batches(self) -> None:
        for _, data in self._gateways.drain():
            try:
                if checked := self._relay.check(data):
                    self.matching.send(checked)
            except BadFrame as error:
                self.drop(error)

    def _refresh(self, tables: list[dict[str, str]]) -> None:
        references = dict(self._core.references)  # An emptied Redis takes nothing from the copy.
        for table in tables:
            for symbol, text in table.items():
                with suppress(ValueError):
                    if 0 < (price := parse_price(text)) <= MAX_PRICE:
                        references[symbol] = price
        self._core.references = references


def serve(config: Config, data: Path) -> None:
    RiskShell(config).run()
