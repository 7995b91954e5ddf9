"""The shell of a service that follows matching's records."""

import time
from collections.abc import Callable

from openbell.config.model import Config
from openbell.domain.events import Event
from openbell.domain.follower import Follower
from openbell.errors import OpenbellError
from openbell.links.uplink import Uplink
from openbell.runtime.shell import Shell
from openbell.runtime.sockets import Dialer
from openbell.wire.columns import EVENTS
from openbell.wire.frames import BadFrame
from openbell.wire.v1.link_pb2 import Record


class FollowerShell(Shell):
    def __init__(
        self, core: Follower, config: Config, commands_to: Callable[[bytes], None] | None = None
    ) -> None:
        super().__init__(core.service, config)
        self._follower = core
        self._follows = frozenset(core.follows)
        self.matching = Dialer(config.hosts.matching, config.ports.matching)
        self.loop.watch(self.matching.socket, self._read_records)
        send = self.matching.send
        self.uplink = uplink = Uplink(core.service, time.time_ns(), send, commands_to or send)

        metrics, outbox = self.metrics, uplink.outbox
        metrics.tally("records_total", "Journal records applied.", lambda: uplink.position)
        metrics.gauge(
            "link_lag_records",
            "Records that matching has journaled and this service has not applied.",
            lambda: max(uplink.head - uplink.position, 0),
        )
        metrics.tally("link_gaps_total", "Gaps seen in the records.", lambda: uplink.rewinds)
        metrics.tally("link_resends_total", "Batches sent again.", lambda: outbox.resends)
        metrics.gauge(
            "link_unacknowledged_commands",
            "Commands sent and not yet journaled.",
            lambda: outbox.unacknowledged_commands,
        )

    def turn(self, now: int) -> None:
        if self.uplink.joined and not self.uplink.outbox.is_full():
            self.uplink.submit(self._follower.react(), now)
        self.uplink.tick(now)

    def is_ready(self, now: int) -> bool:
        return self.uplink.is_up(now)

    def on_record(self, record: Record, events: list[Event]) -> None:
        """Called once the core has taken the record's events."""

    def _read_records(self) -> None:
        now = time.monotonic_ns()
        for data in self.matching.drain():
            try:
                record = self.uplink.receive(data, now)
            except BadFrame as error:
                self.drop(error)
                continue
            if record is None:
                continue
            try:
                events = EVENTS.decode(record.events, self._follows)
            except BadFrame as error:
                raise OpenbellError(f"cannot read record {record.number}: {error}") from None
            self._follower.apply(events)
            self.on_record(record, events)
