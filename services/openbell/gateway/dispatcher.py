"""Sends the clients' commands to the shards in batches, and says when they have been journaled."""

from collections import deque
from collections.abc import Iterable
from typing import Any, Final, final

from mypy_extensions import i64

from openbell.domain.accounts import session_account
from openbell.domain.commands import (
    Barrier,
    Command,
    Disconnect,
    MassCancel,
    PreTradeReject,
    SetSpeed,
)
from openbell.domain.events import EngineEvent
from openbell.domain.rejections import retry_later
from openbell.domain.shards import ONE_SHARD
from openbell.domain.terms import Action, RejectReason
from openbell.domain.times import SECOND
from openbell.gateway.id_shards import NO_SHARD
from openbell.gateway.port import OnJournaled
from openbell.gateway.shard_clocks import ShardClocks
from openbell.gateway.shard_router import EVERY_SHARD, ID_IS_USED, ShardRouter
from openbell.infra.bus.merger import EventBatch
from openbell.infra.bus.shard_link import BATCH_COMMANDS, ShardLink
from openbell.protocols.internal.columns import COMMANDS
from openbell.wire.v1.link_pb2 import Batch

QUIET_NS: Final = SECOND
"""A shard not heard from for this long is taken to be down, rather than busy."""


@final
class _Submission:
    """One call of `submit` that is to be told when it has been journaled."""

    def __init__(self, journaled: OnJournaled, shards: list[int]) -> None:
        self.journaled = journaled
        self.shards = shards
        self.batches: list[int] = []  # The one that carries it to each of them, once it is sent.


@final
class Dispatcher:
    def __init__(self, links: list[ShardLink]) -> None:
        self.router: Final = ShardRouter(len(links))
        self.requests = 0
        self._links = links
        # These four lists are by shard.
        self._unsent: list[list[Command]] = [[] for _ in links]
        self._sent = [0] * len(links)  # The last of our batches.
        self._journaled = [0] * len(links)  # The last whose events have come back.
        self._available: list[bool] = []  # Worked out once between two flushes.
        # During a long command, later batches have come back too, for each user who is not waiting.
        self._taken = [0] * len(links)
        self._waiting_users: list[set[str]] = [set() for _ in links]
        self._unsent_submissions: list[_Submission] = []
        self._submissions: dict[str, deque[_Submission]] = {}  # Each account's, confirmed in order.
        self._last_shard: dict[str, int] = {}  # Of each account's last command.
        self._clocks = ShardClocks(links, self._unsent)

    def submit(self, commands: list[Command], journaled: OnJournaled | None, now: int) -> None:
        self.requests += len(commands)
        if len(self._links) == 1:
            self._unsent[0].extend(commands)
            shards = [0]
        else:
            before = [len(each) for each in self._unsent]
            self._route(commands, now)
            shards = [at for at, each in enumerate(self._unsent) if len(each) > before[at]]
        if journaled is not None:
            submission, account = _Submission(journaled, shards), _account_of(commands)
            self._unsent_submissions.append(submission)
            if account not in self._submissions:
                self._submissions[account] = deque()
            self._submissions[account].append(submission)

    def has_unsent(self) -> bool:
        return any(each for each in self._unsent)

    def is_full(self, now: int) -> bool:
        """Whether new commands must wait. A shard that is down does not hold up the others."""
        if len(self._links) == 1:
            return self._links[0].outbox.is_full()
        heard = [link for link in self._links if now - link.heard_at < QUIET_NS] or self._links
        return any(link.outbox.is_full() for link in heard)

    def flush(self, now: int, more_to_come: bool = False) -> None:
        """With `more_to_come`, a busy shard gets only full batches, and the rest wait for the next
        flush. Otherwise the batches would shrink as shards are added, and each has a fixed cost.
        """
        several = len(self._links) > 1
        if several:
            self._clocks.level(now)
            self._available = []
        last = self._sent.copy()  # The batch that has, or will have, each shard's last command.
        for shard, commands in enumerate(self._unsent):
            if commands:
                self._unsent[shard] = rest = self._send(shard, commands, more_to_come, now)
                last[shard] = self._links[shard].outbox.next_seq() if rest else self._sent[shard]
                self._clocks.on_sent(shard, last[shard])
        for submission in self._unsent_submissions:
            submission.batches = [last[shard] for shard in submission.shards]
        self._unsent_submissions.clear()

    def learn(self, batch: EventBatch) -> None:
        """Notes which ids a shard has used. Call it before the ports have the events."""
        record, answered, whole = batch.record, 0, False
        if record is not None:
            answered = self._last_of_ours(batch.shard, record.batches)
            whole = not record.start_of_day and not record.HasField("progress")
        self.router.ids.on_events(batch.shard, batch.events, answered, whole)

    def begin_day(self, restated: Iterable[list[EngineEvent]]) -> None:
        """`restated` has each shard's open orders."""
        self.router.ids.begin_day(self._unsent)
        for shard, events in enumerate(restated):
            self.router.ids.learn(shard, events)

    def confirm(self, batch: EventBatch) -> None:
        """Makes the `OnJournaled` calls that are due. Call it once the ports have the events."""
        shard, record = batch.shard, batch.record
        if record is None or self._journaled[shard] == self._sent[shard]:
            return
        self._journaled[shard] = self._last_of_ours(shard, record.batches) or self._journaled[shard]
        if record.HasField("progress"):
            progress = record.progress
            self._waiting_users[shard] = set(progress.users)
            self._taken[shard] = self._last_of_ours(shard, progress.taken) or self._taken[shard]
        if self._submissions:
            self._tell_submitters()

    def _send(self, shard: int, commands: list[Command], holds: bool, now: int) -> list[Command]:
        """Returns those that it holds back, which all fit in the next batch."""
        link, start = self._links[shard], 0
        while (left := len(commands) - start) > 0:
            if left < BATCH_COMMANDS and holds and _is_busy(link, now):
                break
            end = start + BATCH_COMMANDS
            batch = commands[start : end - (end < len(commands) and is_receipt(commands[end]))]
            data = COMMANDS.encode(batch)
            self._sent[shard] = seq = link.outbox.push(data, len(batch), now)
            if len(self._links) > 1:
                self.router.ids.on_sent(shard, seq, batch, data)
            start += len(batch)
        return commands[start:] if start else commands

    def _last_of_ours(self, shard: int, batches: Iterable[Batch]) -> int:
        outbox, last = self._links[shard].outbox, 0
        for each in batches:
            if each.sender == outbox.sender and each.incarnation == outbox.incarnation:
                last = each.seq
        return last

    def _tell_submitters(self) -> None:
        for account in list(self._submissions):
            queue = self._submissions[account]
            while queue and self._is_answered(account, queue[0]):
                queue.popleft().journaled()
            if not queue:
                del self._submissions[account]

    def _is_answered(self, account: str, submission: _Submission) -> bool:
        for at, batch in enumerate(submission.batches):
            shard = submission.shards[at]
            if batch > self._journaled[shard] and (
                batch > self._taken[shard]
                or session_account(account).user in self._waiting_users[shard]
            ):
                return False
        return bool(submission.batches)

    def _route(self, commands: list[Any], now: int) -> None:
        """Queues each for its shard, or for all. As Any, compiled code checks no base class."""
        if not self._available:
            self._available = [_is_available(link, now) for link in self._links]
        available = self._available
        fallback: i64 = available.index(True) if True in available else 0
        account = _account_of(commands)
        shard: i64 = self._last_shard.get(account, fallback)
        self.router.prefetch(account, commands)
        for given in commands:
            if isinstance(given, MassCancel):
                self._route_mass_cancel(given)
                shard = fallback
                continue
            command: Command
            if isinstance(given, Barrier) and given.until < 0 and shard != EVERY_SHARD:
                # A receipt goes to the shard of the command before it.
                command = Barrier(given.account, ONE_SHARD + given.id, given.until)
            else:
                shard, command = self.router.route(given, fallback)
            if shard == EVERY_SHARD:
                self._queue_for_all(command)
                continue
            if not available[shard] and available[fallback]:
                refused = given if isinstance(command, Barrier) else command
                shard, command = fallback, self._reject_as_down(refused, shard)
            self._unsent[shard].append(command)
            self.router.ids.on_routed(command, shard)
        if not isinstance(commands[-1], Disconnect):
            self._last_shard[account] = shard

    def _route_mass_cancel(self, cancel: MassCancel) -> None:
        for shard, command in self.router.route_mass_cancel(cancel, self._available):
            self._unsent[shard].append(command)
            self.router.ids.on_routed(command, shard)

    def _queue_for_all(self, command: Command) -> None:
        if isinstance(command, SetSpeed):
            self._clocks.on_speed_change()
        for unsent in self._unsent:
            unsent.append(command)

    def _reject_as_down(self, command: Command, shard: int) -> PreTradeReject:
        """The rejection that another shard journals in place of the one that is down."""
        if not isinstance(command, PreTradeReject):
            detail = f"matching shard {shard} is down, and takes no more until it is back"
            command = retry_later(command, RejectReason.UNAVAILABLE, detail)
        # A second copy of an order must not be told that it failed, since the first may yet trade.
        used = self.router.ids.find(command.account, command.id) != NO_SHARD
        if used and command.action is Action.ORDER and not command.replaces:
            command.reason = RejectReason.DUPLICATE_ID
            command.detail = ID_IS_USED
        return command


def is_receipt(command: Command) -> bool:
    """It must share a batch with the command before it, so that a crash loses both or neither."""
    return isinstance(command, Barrier) and command.until < 0


def _account_of(commands: list[Command]) -> str:
    account: str = getattr(commands[0], "account", "")
    return account


def _is_busy(link: ShardLink, now: int) -> bool:
    """Whether it is at work on a batch of ours, and has room for another."""
    outbox = link.outbox
    is_heard = now - link.heard_at < QUIET_NS
    return is_heard and outbox.unacknowledged_commands > 0 and not outbox.is_full()


def _is_available(link: ShardLink, now: int) -> bool:
    quiet = now - link.heard_at >= QUIET_NS
    return link.is_up(now) and not (quiet and link.outbox.is_full())
