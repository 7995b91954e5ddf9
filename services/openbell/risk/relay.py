"""Passes the gateway's batches on to matching, checked, under the gateway's own numbers."""

from typing import Final, final

from openbell.infra.bus.sequence_tracker import SequenceTracker
from openbell.protocols.internal.columns import COMMANDS
from openbell.protocols.native.frames import BadFrame, parse
from openbell.risk.core.engine import RiskEngine
from openbell.wire.v1.link_pb2 import Batch, LinkFrame

MAX_KEPT_BATCHES: Final = 4096


@final
class _CheckedBatch:
    def __init__(self, reservation_id: int, frame: bytes) -> None:
        self.reservation_id = reservation_id
        self.frame = frame


@final
class Relay:
    """It keeps each checked batch until matching has journaled it. If the gateway sends the batch
    again, it gets the same verdict, and its orders are not reserved twice.
    """

    def __init__(self, engines: list[RiskEngine], journaled: list[SequenceTracker]) -> None:
        """Both lists are by shard."""
        self._engines = engines
        self._journaled = journaled
        # By shard, by sender, and then by the sender's incarnation and sequence number.
        self._kept: list[dict[str, dict[tuple[int, int], _CheckedBatch]]] = [{} for _ in engines]
        self._counts = [0] * len(engines)

    def check(self, data: bytes) -> tuple[int, bytes | None]:
        """The shard that a gateway's frame is for, and the frame to send there, if any."""
        frame = parse(LinkFrame, data)
        batch = frame.batch
        shard, sender, incarnation, seq = batch.shard, batch.sender, batch.incarnation, batch.seq
        if not frame.HasField("batch") or shard >= len(self._engines):
            raise BadFrame("expected commands from a gateway, for one of the shards")
        engine, journaled, senders = self._engines[shard], self._journaled[shard], self._kept[shard]
        if journaled.is_stale(batch):
            return shard, None
        kept = senders.get(sender) or {}
        if checked := kept.get((incarnation, seq)):
            return shard, checked.frame
        # Out of order, a replace would be checked before the order that it changes.
        in_order = (incarnation, seq - 1) in kept or journaled.is_next(batch)
        if not in_order or self._counts[shard] >= MAX_KEPT_BATCHES:
            return shard, None
        commands = COMMANDS.decode(batch.commands)
        reservation_id = engine.exposure.new_reservation_id()
        if engine.check(commands, reservation_id):  # It has changed some of them.
            batch.commands = COMMANDS.encode(commands)
            data = frame.SerializeToString()
        kept[incarnation, seq] = _CheckedBatch(reservation_id, data)
        senders[sender] = kept
        self._counts[shard] += 1
        return shard, data

    def release(self, shard: int, journaled: Batch) -> None:
        """Forget a journaled batch and its sender's earlier ones, and free their reservations."""
        kept = self._kept[shard].get(journaled.sender)
        if not kept:
            return
        last = journaled.incarnation, journaled.seq
        for key in [key for key in kept if key <= last]:
            self._engines[shard].release(kept.pop(key).reservation_id)
            self._counts[shard] -= 1

    def release_one(self, shard: int, finished: Batch) -> None:
        """The same for this batch alone, while earlier ones may wait for a long command."""
        kept = self._kept[shard].get(finished.sender, {})
        if checked := kept.pop((finished.incarnation, finished.seq), None):
            self._engines[shard].release(checked.reservation_id)
            self._counts[shard] -= 1
