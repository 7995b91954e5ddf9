"""Sends the clients' commands on to the shards, and says when each lot has been journaled."""

from collections import deque
from collections.abc import Callable

from openbell.domain.commands import BeginMove, Command, NewOrder, PreTradeReject, SetSpeed
from openbell.domain.rejections import retry_later
from openbell.domain.terms import Action, Cause, RejectReason
from openbell.domain.times import DAY, SECOND
from openbell.gateway.shard_router import ALREADY_USED, Key, ShardRouter
from openbell.infra.bus.merger import EventBatch
from openbell.infra.bus.shard_link import ShardLink

QUIET_NS = SECOND
"""A shard not heard from for this long is taken to be down, rather than busy."""


class _PendingBatch:
    def __init__(self, journaled: Callable[[], None] | None) -> None:
        self.journaled = journaled
        self.batches: dict[int, int] = {}  # By shard, the last batch that it is in. 0 until sent.


class Dispatcher:
    def __init__(self, links: list[ShardLink]) -> None:
        self.router = ShardRouter(len(links))
        self.requests = 0
        self._links = links
        self._unsent: list[list[Command]] = [[] for _ in links]
        self._unsent_keys: list[list[Key]] = [[] for _ in links]
        self._keys: list[deque[tuple[int, list[Key]]]] = [deque() for _ in links]  # By batch.
        self._unsent_lots: list[_PendingBatch] = []
        self._lots: dict[
            str, deque[_PendingBatch]
        ] = {}  # By account, whose own are confirmed in order.
        self._applied = [0] * len(links)
        self._in_step = [0] * len(links)  # The incarnation whose clock has been set.
        self._speed_batches: list[int] = []  # By shard, of a change of speed. 0 until sent.
        self._brought_to = 0

    def submit(
        self, commands: list[Command], journaled: Callable[[], None] | None, now: int
    ) -> None:
        lot = _PendingBatch(journaled)
        self.requests += len(commands)
        if len(self._links) == 1:
            self._unsent[0] += commands
            lot.batches[0] = 0
        else:
            self._spread(commands, lot, now)
        if journaled is not None:
            self._unsent_lots.append(lot)
            self._lots.setdefault(getattr(commands[0], "account", ""), deque()).append(lot)

    def has_unsent(self) -> bool:
        return any(self._unsent)

    def is_full(self, now: int) -> bool:
        """Whether to stop reading from clients. A shard that is down does not stop the others."""
        if len(self._links) == 1:
            return self._links[0].outbox.is_full()
        heard = [up for up in self._links if now - up.heard_at < QUIET_NS] or self._links
        return any(up.outbox.is_full() for up in heard)

    def flush(self, now: int) -> None:
        if len(self._links) > 1:
            self._keep_clocks_in_step()
            if self._speed_batches:
                self._level_clocks(now)
        for shard, commands in enumerate(self._unsent):
            if commands:
                seq = self._links[shard].submit(commands, now)
                self._keys[shard].append((seq, self._unsent_keys[shard]))
                self._unsent[shard], self._unsent_keys[shard] = [], []
                if self._speed_batches and not self._speed_batches[shard]:
                    self._speed_batches[shard] = seq
                for lot in self._unsent_lots:
                    if shard in lot.batches:
                        lot.batches[shard] = seq
        self._unsent_lots.clear()

    def confirm(self, piece: EventBatch) -> None:
        """Once the piece's events have been handed out."""
        outbox = self._links[piece.shard].outbox
        for batch in piece.record.batches if piece.record else ():
            if (batch.sender, batch.incarnation) == (outbox.sender, outbox.incarnation):
                self._applied[piece.shard] = batch.seq
        keys = self._keys[piece.shard]
        while keys and keys[0][0] <= self._applied[piece.shard]:
            for key in keys.popleft()[1]:
                del self.router.in_flight[key]
        for account, lots in list(self._lots.items()):
            while lots and all(0 < seq <= self._applied[at] for at, seq in lots[0].batches.items()):
                lot = lots.popleft()
                if lot.journaled is not None:
                    lot.journaled()
            if not lots:
                del self._lots[account]

    def _spread(self, commands: list[Command], lot: _PendingBatch, now: int) -> None:
        taking = [self._is_taking(link, now) for link in self._links]
        spare = taking.index(True) if any(taking) else 0
        for given in commands:
            shard, command = self.router.route(given, spare)
            if shard is not None and not taking[shard] and taking[spare]:
                shard, command = spare, self._refuse(command, shard)
            if shard is None and isinstance(command, SetSpeed):
                self._speed_batches = [0] * len(taking)
            for each in range(len(taking)) if shard is None else [shard]:
                self._unsent[each].append(command)
                lot.batches[each] = 0
            spends_id = getattr(command, "cause", None) is not Cause.ID_STAYS_FREE
            if shard is not None and spends_id and isinstance(command, NewOrder | PreTradeReject):
                key = (command.account, command.id)
                if key not in self.router.in_flight:
                    self.router.in_flight[key] = shard
                    self._unsent_keys[shard].append(key)

    def _refuse(self, command: Command, shard: int) -> PreTradeReject:
        """An order that is sent again must not be told that it failed, when the first may trade."""
        detail = f"matching shard {shard} is down, and takes no more until it is back"
        if isinstance(command, PreTradeReject):
            refusal = command
        else:
            refusal = retry_later(command, RejectReason.UNAVAILABLE, detail)
        used = self.router.find((refusal.account, refusal.id)) is not None
        if used and refusal.action is Action.ORDER and not refusal.replaces:
            refusal.reason = RejectReason.DUPLICATE_ID
            refusal.detail = ALREADY_USED
        return refusal

    def _is_taking(self, link: ShardLink, now: int) -> bool:
        quiet = now - link.heard_at >= QUIET_NS
        return link.is_up(now) and not (quiet and link.outbox.is_full())

    def _keep_clocks_in_step(self) -> None:
        """A shard's clock stands still while it is down. What was sent meanwhile runs first."""
        for shard, link in enumerate(self._links):
            if link.matching != self._in_step[shard] and not link.outbox.unacknowledged_commands:
                self._in_step[shard] = link.matching
                latest = max(each.time for each in self._links)
                if latest > link.time:
                    self._unsent[shard].append(BeginMove("", latest))

    def _level_clocks(self, now: int) -> None:
        """A change of speed reaches the shards at different times, days apart if they are running
        through days. The one ahead is not heard until the others reach its day, so this goes on
        until all have answered.
        """
        up = [(shard, link) for shard, link in enumerate(self._links) if link.is_up(now)]
        done = [0 < self._speed_batches[at] <= link.outbox.acknowledged for at, link in up]
        latest = max(each.time for each in self._links)
        if all(done) or latest // DAY > self._brought_to // DAY:
            self._brought_to = latest
            for shard, link in up:
                if link.time < latest:
                    self._unsent[shard].append(BeginMove("", latest))
        if all(done):
            self._speed_batches = []
