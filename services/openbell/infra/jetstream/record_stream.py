"""One shard's records in a JetStream stream.

    entry   = a Zstandard frame of, for each of its records: length:u32, body (as in a segment)
    message = version:u8, journal id:u64, first record:u64, epoch:u64, goal:u64, writer:u64,
              part:u32, parts:u32, then that part of an entry

An entry with no record only announces its writer's epoch. One whose writer died before its last
part is passed over. While a folder's records are being copied in, `goal` is the last of them.

Each append names the sequence number that it must follow, and JetStream refuses it otherwise. So
of two writers, only one can append: the other is *fenced*.
"""

import secrets
import struct
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import zstandard
from nats.js import api
from nats.js.errors import APIError, NotFoundError

from openbell.errors import InputError, OpenbellError
from openbell.infra.jetstream.connection import FAILURES, REPLICAS, NatsConnection

VERSION = 1
PART_BYTES = 512 << 10  # Half of NATS's default limit on a message.
READ_AHEAD = 16
MAX_REFUSALS = 30  # With nothing in the way. A new leader may take a moment to catch up.

_HEAD = struct.Struct(">BQQQQQII")
_WRONG_LAST_SEQUENCE = 10071
_NO_SUCH_MESSAGE = 10037


class Fenced(OpenbellError):
    """Another process has appended since this one last read or wrote."""


class MessageHead(NamedTuple):
    version: int
    journal: int
    number: int
    epoch: int
    goal: int
    writer: int
    part: int
    parts: int


class StreamEntry(NamedTuple):
    head: MessageHead
    bodies: list[bytes]


class RecordStream:
    def __init__(self, nats: NatsConnection, shard: int) -> None:
        self.name = f"{nats.name}-journal-{shard}"
        self.seq = 0  # The last message that it has read or written.
        self._subject = f"{nats.name}.journal.{shard}"
        self._nats = nats
        self._writer = secrets.randbits(64)  # So that no two processes' messages are the same.
        # It costs far less than the three servers save on a fifth of the bytes.
        self._compressor = zstandard.ZstdCompressor(level=1, write_checksum=True)
        self._decompressor = zstandard.ZstdDecompressor()
        self._parts: list[bytes] = []  # Of the entry that is being read.

    def create(self) -> None:
        """Unless it exists. One that someone else has set up must not drop messages."""
        config = self._nats.call(self._nats.until_done(self._find_or_add)).config
        limits = [config.max_age, config.max_msgs, config.max_msgs_per_subject]
        if config.discard != api.DiscardPolicy.NEW:
            limits.append(config.max_bytes)
        if (
            (config.num_replicas or 0) < REPLICAS
            or config.storage != api.StorageType.FILE
            or config.retention != api.RetentionPolicy.LIMITS
            or any((each or 0) > 0 for each in limits)
        ):
            raise InputError(
                f"NATS's stream {self.name} must have {REPLICAS} replicas, file storage, "
                "and no limit that drops old messages"
            )

    def bounds(self) -> range:
        """The sequence numbers of its messages."""
        state = self._nats.call(self._nats.until_done(self._info)).state
        return range(state.first_seq if state.messages else state.last_seq + 1, state.last_seq + 1)

    def head_at(self, seq: int) -> MessageHead:
        return self._head_of(self._nats.call(self._get_kept(seq)), seq)

    def seq_of(self, number: int, bounds: range) -> int:
        """A message from which reading gives that record, or else the first that is kept."""
        low, high = bounds.start, bounds.stop
        while low < high:
            middle = (low + high) // 2
            low, high = (
                (middle + 1, high) if self.head_at(middle).number < number else (low, middle)
            )
        # The entry before the first that starts there may have several records.
        return low - 1 - self.head_at(low - 1).part if low > bounds.start else low

    def seek(self, seq: int) -> None:
        self.seq, self._parts = seq - 1, []

    def read(self, last: int) -> Iterator[StreamEntry]:
        """The entries that end in the next few messages, up to message `last`."""
        wanted = range(self.seq + 1, min(self.seq + READ_AHEAD, last) + 1)
        found = self._nats.call_all([self._get_kept(seq) for seq in wanted])
        for seq, data in zip(wanted, found, strict=True):
            head, self.seq = self._head_of(data, seq), seq
            if head.part != len(self._parts):
                self._parts = []
            if head.part == len(self._parts):
                self._parts.append(data[_HEAD.size :])
            if len(self._parts) == head.parts:
                entry, self._parts = b"".join(self._parts), []
                try:
                    entry = self._decompressor.decompress(entry)
                except zstandard.ZstdError:
                    raise self._lost(f"is damaged at message {seq}") from None
                yield StreamEntry(head, _bodies(entry))

    def append(self, journal: int, number: int, epoch: int, bodies: list[bytes], goal: int) -> None:
        """Returns once a majority of the servers have it, however long that takes."""
        entry = b"".join(piece for body in bodies for piece in (len(body).to_bytes(4), body))
        entry = self._compressor.compress(entry)
        starts = range(0, len(entry), PART_BYTES)
        for part, start in enumerate(starts):
            head = _HEAD.pack(
                VERSION, journal, number, epoch, goal, self._writer, part, len(starts)
            )
            self._nats.call(self._publish(head + entry[start : start + PART_BYTES]))
            self.seq += 1

    def remove_before(self, seq: int) -> None:
        if seq <= 1:  # NATS takes 0 or 1 to mean that everything is to go.
            return
        purge = partial(self._nats.jetstream.purge_stream, self.name, seq)
        self._nats.call(self._nats.until_done(purge))

    async def _publish(self, data: bytes) -> None:
        """After a failure it looks before it sends again: the message may be there after all."""
        headers, refusals = {api.Header.EXPECTED_LAST_SEQUENCE.value: str(self.seq)}, 0
        while refusals < MAX_REFUSALS:
            try:
                ack = await self._nats.jetstream.publish(self._subject, data, headers=headers)
            except FAILURES as error:
                refusals += isinstance(error, APIError) and error.err_code == _WRONG_LAST_SEQUENCE
                await self._nats.pause(error)
            else:
                if ack.seq != self.seq + 1:
                    raise self._lost(f"gave number {ack.seq} to the message after {self.seq}")
                return
            found = await self._nats.until_done(partial(self._get, self.seq + 1))
            if found == data:
                return
            if found is not None:
                raise Fenced("the shard's other matching process has taken over")
        raise self._lost(f"no longer ends at message {self.seq}")

    async def _get_kept(self, seq: int) -> bytes:
        for _ in range(MAX_REFUSALS):
            if (data := await self._nats.until_done(partial(self._get, seq))) is not None:
                return data
            await self._nats.pause(NotFoundError())
        raise self._lost(f"no longer has message {seq}")

    async def _get(self, seq: int) -> bytes | None:
        try:
            return (await self._nats.jetstream.get_msg(self.name, seq)).data or b""
        except NotFoundError as error:
            if error.err_code != _NO_SUCH_MESSAGE:
                raise
            return None

    async def _info(self) -> api.StreamInfo:
        info = await self._nats.jetstream.stream_info(self.name)
        if info.cluster is not None and not info.cluster.leader:
            raise TimeoutError("the stream has no leader")  # A replica's answer may be behind.
        return info

    async def _find_or_add(self) -> api.StreamInfo:
        with suppress(NotFoundError):
            return await self._info()
        await self._nats.jetstream.add_stream(
            name=self.name,
            subjects=[self._subject],
            storage=api.StorageType.FILE,
            discard=api.DiscardPolicy.NEW,
            num_replicas=REPLICAS,
            deny_delete=True,
        )
        return await self._info()

    def _head_of(self, data: bytes, seq: int) -> MessageHead:
        if data[:1] > bytes([VERSION]):
            raise OpenbellError(
                f"message {seq} of NATS's stream {self.name} has format version {data[0]}, and "
                f"this release reads up to {VERSION}: upgrade it"
            )
        if len(data) < _HEAD.size:
            raise OpenbellError(f"message {seq} of NATS's stream {self.name} is not Openbell's")
        return MessageHead(*_HEAD.unpack_from(data))

    def _lost(self, sign: str) -> OpenbellError:
        return OpenbellError(f"NATS's stream {self.name} {sign}; nothing more is acknowledged")


def _bodies(entry: bytes) -> list[bytes]:
    bodies, at = [], 0
    while at < len(entry):
        end = at + 4 + int.from_bytes(entry[at : at + 4])
        bodies.append(entry[at + 4 : end])
        at = end
    return bodies
