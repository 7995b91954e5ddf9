"""Sends the clients' commands to the shards in batches, and says when they have been journaled."""

from collections import deque

from openbell.domain.commands import (
    Barrier,
    Command,
    Disconnect,
    MassCancel,
    NewOrder,
    PreTradeReject,
    SetSpeed,
)
from openbell.domain.order_tracker import OrderKey
from openbell.domain.rejections import retry_later
from openbell.domain.shards import ONE_SHARD
from openbell.domain.terms import Action, Cause, RejectReason
from openbell.domain.times import SECOND
from openbell.gateway.port import OnJournaled
from openbell.gateway.shard_clocks import ShardClocks
from openbell.gateway.shard_router import ID_IS_USED, ShardRouter
from openbell.infra.bus.merger import EventBatch
from openbell.infra.bus.shard_link import BATCH_COMMANDS, ShardLink

QUIET_NS = SECOND
"""A shard not heard from for this long is taken to be down, rather than busy."""

_Submission = tuple[OnJournaled, dict[int, int]]
"""One call of `submit`: whom to tell, and by shard the batch that carries it (0 until sent)."""


class Dispatcher:
    def __init__(self, links: list[ShardLink]) -> None:
        self.router = ShardRouter(len(links))
        self.requests = 0
        self._links = links
        # These four lists are by shard.
        self._unsent: list[list[Command]] = [[] for _ in links]
        self._unsent_keys: list[list[OrderKey]] = [[] for _ in links]  # Of its new orders.
        self._sent_keys: list[deque[tuple[int, list[OrderKey]]]] = [deque() for _ in links]
        self._journaled = [0] * len(links)  # The last of our batches whose events have come back.
        self._unsent_submissions: list[dict[int, int]] = []
        self._submissions: dict[str, deque[_Submission]] = {}  # Each account's, confirmed in order.
        self._last_shard: dict[str, int | None] = {}  # Of each account's last command. None: all.
        self._clocks = ShardClocks(links, self._unsent)

    def submit(self, commands: list[Command], journaled: OnJournaled | None, now: int) -> None:
        self.requests += len(commands)
        if len(self._links) == 1:
            self._unsent[0] += commands
            batches = {0: 0}
        else:
            batches = self._route(commands, now)
        if journaled is not None:
            self._unsent_submissions.append(batches)
            account = getattr(commands[0], "account", "")
            self._submissions.setdefault(account, deque()).append((journaled, batches))

    def has_unsent(self) -> bool:
        return any(self._unsent)

    def is_full(self, now: int) -> bool:
        """Whether new commands must wait. A shard that is down does not hold up the others."""
        if len(self._links) == 1:
            return self._links[0].outbox.is_full()
        heard = [link for link in self._links if now - link.heard_at < QUIET_NS] or self._links
        return any(link.outbox.is_full() for link in heard)

    def flush(self, now: int) -> None:
        if len(self._links) > 1:
            self._clocks.level(now)
        for shard, commands in enumerate(self._unsent):
            if commands:
                seq = _send_batches(self._links[shard], commands, now)
                self._sent_keys[shard].append((seq, self._unsent_keys[shard]))
                self._unsent[shard], self._unsent_keys[shard] = [], []
                self._clocks.on_sent(shard, seq)
                for batches in self._unsent_submissions:
                    if shard in batches:
                        batches[shard] = seq
        self._unsent_submissions.clear()

    def confirm(self, batch: EventBatch) -> None:
        """Makes the `OnJournaled` calls that are due. Call it once the ports have the events."""
        shard, outbox = batch.shard, self._links[batch.shard].outbox
        for sent in batch.record.batches if batch.record else ():
            if (sent.sender, sent.incarnation) == (outbox.sender, outbox.incarnation):
                self._journaled[shard] = sent.seq
        keys = self._sent_keys[shard]
        while keys and keys[0][0] <= self._journaled[shard]:
            for key in keys.popleft()[1]:
                del self.router.in_flight[key]
        for account, queue in list(self._submissions.items()):
            while queue and all(0 < seq <= self._journaled[at] for at, seq in queue[0][1].items()):
                journaled, _ = queue.popleft()
                journaled()
            if not queue:
                del self._submissions[account]

    def _route(self, commands: list[Command], now: int) -> dict[int, int]:
        """Queues each command for its shard, or for all. Returns a 0 for each shard it used."""
        batches: dict[int, int] = {}
        available = [_is_available(link, now) for link in self._links]
        fallback = available.index(True) if any(available) else 0
        account = getattr(commands[0], "account", "")
        shard = self._last_shard.get(account, fallback)
        for given in commands:
            if isinstance(given, MassCancel):
                for each, command in self.router.route_mass_cancel(given, available):
                    self._unsent[each].append(command)
                    batches[each] = 0
                    if command is given and given.symbol:
                        self._note_id(each, (given.account, given.id))
                shard = fallback
                continue
            if isinstance(given, Barrier) and given.until < 0 and shard is not None:
                # A receipt goes to the shard of the command before it.
                command = Barrier(given.account, ONE_SHARD + given.id, given.until)
            else:
                shard, command = self.router.route(given, fallback)
            if shard is not None and not available[shard] and available[fallback]:
                shard, command = (
                    fallback,
                    self._reject_as_down(given if isinstance(command, Barrier) else command, shard),
                )
            if shard is None and isinstance(command, SetSpeed):
                self._clocks.on_speed_change()
            for each in range(len(available)) if shard is None else [shard]:
                self._unsent[each].append(command)
                batches[each] = 0
            takes_id = getattr(command, "cause", None) is not Cause.ID_STAYS_FREE
            if shard is not None and takes_id and isinstance(command, NewOrder | PreTradeReject):
                self._note_id(shard, (command.account, command.id))
        if not isinstance(commands[-1], Disconnect):
            self._last_shard[account] = shard
        return batches

    def _note_id(self, shard: int, key: OrderKey) -> None:
        if key not in self.router.in_flight:
            self.router.in_flight[key] = shard
            self._unsent_keys[shard].append(key)

    def _reject_as_down(self, command: Command, shard: int) -> PreTradeReject:
        """The rejection that another shard journals in place of the one that is down."""
        if not isinstance(command, PreTradeReject):
            detail = f"matching shard {shard} is down, and takes no more until it is back"
            command = retry_later(command, RejectReason.UNAVAILABLE, detail)
        # A second copy of an order must not be told that it failed, since the first may yet trade.
        used = self.router.find((command.account, command.id)) is not None
        if used and command.action is Action.ORDER and not command.replaces:
            command.reason = RejectReason.DUPLICATE_ID
            command.detail = ID_IS_USED
        return command


def is_receipt(command: Command) -> bool:
    """It must share a batch with the command before it, so that a crash loses both or neither."""
    return isinstance(command, Barrier) and command.until < 0


def _send_batches(link: ShardLink, commands: list[Command], now: int) -> int:
    """Returns the number of the last."""
    while len(commands) > BATCH_COMMANDS:
        end = BATCH_COMMANDS - is_receipt(commands[BATCH_COMMANDS])
        link.submit(commands[:end], now)
        commands = commands[end:]
    return link.submit(commands, now)


def _is_available(link: ShardLink, now: int) -> bool:
    quiet = now - link.heard_at >= QUIET_NS
    return link.is_up(now) and not (quiet and link.outbox.is_full())
