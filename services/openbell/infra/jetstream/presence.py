"""A shard's two matching processes ask each other how they are, many times a second.

This decides only when a standby tries to take over. A wrong guess costs a needless takeover, and
never a second history: the stream's fence sees to that.
"""

import json
from collections.abc import Callable
from contextlib import suppress
from enum import StrEnum
from typing import NamedTuple

from nats.aio.msg import Msg
from nats.errors import NoRespondersError

from openbell.infra.jetstream.connection import FAILURES, NatsConnection

ASK_EVERY_SECONDS = 0.04
ANSWER_SECONDS = 0.25
GONE_SECONDS = 0.2
"""How long a primary may be without a connection to NATS, as when it moves to another server."""
HAND_OVER = b"hand over"


class Role(StrEnum):
    EMPTY = "empty"  # Its folder has no records, or is being rebuilt.
    LOADING = "loading"  # It has not yet read all that the stream has.
    STANDBY = "standby"
    PRIMARY = "primary"


class ReplicaStatus(NamedTuple):
    role: Role
    epoch: int = 0
    head: int = 0  # Its last record.
    seq: int = 0  # Its last message of the stream.
    # The two settings of matching's that are not journaled. A standby takes on its primary's.
    wall: bool = False
    quote_lapse_ns: int = 0


class Presence:
    """Its attributes change on the connection's thread."""

    def __init__(self, nats: NatsConnection, shard: int, replica: int, role: Role) -> None:
        self.status: Callable[[], ReplicaStatus | None] = lambda: ReplicaStatus(role)
        self.other: ReplicaStatus | None = None  # Its answer to the last question.
        self.has_seen_primary = False
        # Of questions in a row with no answer. Counted, so that a stall of ours adds nothing.
        self.absent_seconds = 0.0  # NATS says that nobody is listening.
        self.silent_seconds = 0.0  # The same, or the answer did not come in time.
        self.is_asked_to_hand_over = False
        self._nats, self._shard, self._replica = nats, shard, replica

    def start(self) -> None:
        subject = _subject(self._nats, self._shard, self._replica)
        self._nats.call(self._nats.client.subscribe(subject, cb=self._answer))
        self._nats.repeat(self._ask_other, ASK_EVERY_SECONDS)

    def refresh(self) -> None:
        """The last answer may be from just before the other became the primary."""
        if self.other is not None:
            self._nats.call(self._ask_other())

    async def _answer(self, question: Msg) -> None:
        if (status := self.status()) is not None:
            if question.data == HAND_OVER and status.role is Role.PRIMARY:
                self.is_asked_to_hand_over = True
            with suppress(*FAILURES):
                await question.respond(json.dumps(status._asdict()).encode())

    async def _ask_other(self) -> None:
        try:
            other = await ask(self._nats, self._shard, 1 - self._replica)
        except NoRespondersError:
            self.other = None
            self.absent_seconds += ASK_EVERY_SECONDS
            self.silent_seconds += ASK_EVERY_SECONDS
        except FAILURES as error:
            self.other, self.absent_seconds = None, 0.0
            if isinstance(error, TimeoutError) and self._nats.client.is_connected:
                self.silent_seconds += ANSWER_SECONDS
        else:
            self.absent_seconds = self.silent_seconds = 0.0
            self.has_seen_primary |= other.role is Role.PRIMARY
            self.other = other

    def may_take_over(self, head: int, silence_seconds: float, start_seconds: float) -> bool:
        """For one that has read the whole stream, and has the records up to `head`.

        Until it has seen a primary, it gives the other `start_seconds` to appear.
        """
        other = self.other
        if other is None and not self.has_seen_primary:
            return self.silent_seconds >= start_seconds
        if other is None:
            return self.absent_seconds >= GONE_SECONDS or self.silent_seconds >= silence_seconds
        if other.role is Role.STANDBY:
            # A folder can have more than the stream, if NATS has lost what it had not flushed.
            return (head, -self._replica) > (other.head, self._replica - 1)
        return other.role is Role.EMPTY or (other.role is Role.LOADING and self.has_seen_primary)


async def ask(nats: NatsConnection, shard: int, replica: int, what: bytes = b"") -> ReplicaStatus:
    answer = await nats.client.request(_subject(nats, shard, replica), what, ANSWER_SECONDS)
    found = json.loads(answer.data)
    return ReplicaStatus(Role(found["role"]), *(found[key] for key in ReplicaStatus._fields[1:]))


def _subject(nats: NatsConnection, shard: int, replica: int) -> str:
    return f"{nats.name}.matching.{shard}.{replica}"
