"""Holds requests while the outbox to matching is full, and shares out its room among users.

So a user who sends a flood waits behind its own requests, and others do not. Each user's requests
stay in order.
"""

from collections import Counter, deque
from collections.abc import Collection

from openbell.domain.commands import Cancel, Command, Disconnect, MassCancel
from openbell.gateway.dispatcher import Dispatcher, is_receipt
from openbell.gateway.port import OnJournaled
from openbell.infra.bus.shard_link import BATCH_COMMANDS

DIRECT_COMMANDS = 4 * BATCH_COMMANDS
"""How many commands may skip the queue in one poll, while the outbox has room."""

MIN_SHARE = 16
"""The fewest commands that a user sends when it is served, however many users are waiting."""

URGENT_COMMANDS = 256
"""How many of a user's urgent commands may go into a full outbox, until it next has room."""

ALL_URGENT_COMMANDS = 2048
"""The limit for all traders together. Each urgent command may travel as a batch of its own, and
risk holds a limited number of batches.
"""


class FairQueue:
    """Cancels and an operator's requests are urgent, but never overtake the same user's others."""

    def __init__(self, dispatcher: Dispatcher, operators: Collection[str], shards: int = 1) -> None:
        # By user. The one that was served most recently is last.
        self.waiting: dict[str, deque[tuple[list[Command], OnJournaled | None]]] = {}
        self.sizes: Counter[str] = Counter()  # Each user's waiting commands.
        self._dispatcher = dispatcher
        self._operators = operators
        # A round is divided among the shards, and small batches cost more for each command.
        self._round = min(shards * BATCH_COMMANDS, DIRECT_COMMANDS)
        self._direct_room = 0
        self._urgent: Counter[str] = Counter()
        self._all_urgent = 0

    def submit(
        self, user: str, commands: list[Command], journaled: OnJournaled | None, now: int
    ) -> None:
        if self._direct_room > 0:
            self._direct_room -= len(commands)
            self._dispatcher.submit(commands, journaled, now)
        else:
            self.waiting.setdefault(user, deque()).append((commands, journaled))
            self.sizes[user] += len(commands)

    def flush(self, now: int, more_to_come: bool = False) -> None:
        if self.waiting or self._urgent:
            self._flush_waiting(now)
        self._dispatcher.flush(now, more_to_come or bool(self.waiting))
        self._direct_room = 0 if self._dispatcher.is_full(now) else DIRECT_COMMANDS

    def _flush_waiting(self, now: int) -> None:
        dispatcher, urgent = self._dispatcher, False
        for user in list(self.waiting):
            if count := self._count_urgent(user):
                self._urgent[user] += count
                self._all_urgent += 0 if user in self._operators else count
                self._send(user, count, now)
                urgent = True
        had_room = not dispatcher.is_full(now)
        dispatcher.flush(now, not urgent)
        if had_room:
            # Even if urgent commands have just filled it. Otherwise they could starve the rest.
            self._share_out(now)
            self._urgent.clear()
            self._all_urgent = 0
        while self.waiting and not dispatcher.is_full(now):
            self._share_out(now)

    def _share_out(self, now: int) -> None:
        """Sends about one batch a shard, in equal shares from the users that are waiting."""
        room = self._round
        while self.waiting and room > 0:
            share = max(room // len(self.waiting), MIN_SHARE)
            for user in list(self.waiting):
                if room > 0:
                    room -= self._send(user, min(share, room), now)
        if room < self._round:
            self._dispatcher.flush(now, True)

    def _count_urgent(self, user: str) -> int:
        allowed, count = URGENT_COMMANDS - self._urgent[user], 0
        if user in self._operators:
            return min(allowed, self.sizes[user])
        allowed = min(allowed, ALL_URGENT_COMMANDS - self._all_urgent)
        for commands, _ in self.waiting[user]:
            for command in commands:
                is_urgent = isinstance(command, Cancel | MassCancel | Disconnect)
                if count >= allowed or not (is_urgent or is_receipt(command)):
                    return count
                count += 1
        return count

    def _send(self, user: str, most: int, now: int) -> int:
        queue, sent = self.waiting.pop(user), 0
        while queue and sent < most:
            commands, journaled = queue.popleft()
            end = most - sent
            if end < len(commands) and is_receipt(commands[end]):
                end += 1
            if end < len(commands):
                queue.appendleft((commands[end:], journaled))
                # The first part needs a callback too. The dispatcher keeps an account's callbacks
                # in order, so the real one then waits for both parts.
                commands, journaled = commands[:end], journaled and _nothing
            self._dispatcher.submit(commands, journaled, now)
            sent += len(commands)
        self.sizes[user] -= sent
        if queue:
            self.waiting[user] = queue
        return sent


def _nothing() -> None:
    pass
