"""Passes the gateway's batches on to matching, checked, under the gateway's own numbers."""

from typing import NamedTuple

from openbell.infra.bus.sequence_tracker import SequenceTracker
from openbell.protocols.internal.columns import COMMANDS
from openbell.protocols.native.frames import BadFrame, parse
from openbell.risk.core.engine import RiskEngine
from openbell.wire.v1.link_pb2 import Batch, LinkFrame

MAX_KEPT_BATCHES = 4096


class _Checked(NamedTuple):
    ticket: int
    frame: bytes


class Relay:
    """One shard's. It keeps its verdicts until they are journaled, so none is given twice."""

    def __init__(self, risk_engine: RiskEngine, journaled: SequenceTracker) -> None:
        self._risk_engine = risk_engine
        self._journaled = journaled
        self._kept: dict[str, dict[tuple[int, int], _Checked]] = {}

    def check(self, frame: LinkFrame, data: bytes) -> bytes | None:
        """The frame to send on, if any."""
        batch = frame.batch
        if self._journaled.is_stale(batch):
            return None
        kept = self._kept.get(batch.sender, {})
        if checked := kept.get((batch.incarnation, batch.seq)):
            return checked.frame
        # Out of order, a replace would be checked before the order that it changes.
        in_order = self._journaled.is_next(batch) or (batch.incarnation, batch.seq - 1) in kept
        if not in_order or sum(map(len, self._kept.values())) >= MAX_KEPT_BATCHES:
            return None
        commands = COMMANDS.decode(batch.commands)
        ticket = self._risk_engine.exposure.new_reservation_id()
        if self._risk_engine.check(commands, ticket):
            batch.commands = COMMANDS.encode(commands)
            data = frame.SerializeToString()
        kept[batch.incarnation, batch.seq] = _Checked(ticket, data)
        self._kept[batch.sender] = kept
        return data

    def settle(self, journaled: Batch) -> None:
        kept = self._kept.get(journaled.sender, {})
        for key in [key for key in kept if key <= (journaled.incarnation, journaled.seq)]:
            self._risk_engine.exposure.release(kept.pop(key).ticket)


def relay(relays: list[Relay], data: bytes) -> tuple[int, bytes | None]:
    """A gateway's frame, checked, and the shard that it is for."""
    frame = parse(LinkFrame, data)
    if not frame.HasField("batch") or frame.batch.shard >= len(relays):
        raise BadFrame("expected commands from a gateway, for one of the shards")
    return frame.batch.shard, relays[frame.batch.shard].check(frame, data)
