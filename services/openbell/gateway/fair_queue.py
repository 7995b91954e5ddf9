"""Requests that wait for room in the outbox. Accounts take turns, and each keeps its own order."""

from collections import Counter, deque
from collections.abc import Callable, Collection
from typing import NamedTuple

from openbell.domain.commands import Cancel, Command, Disconnect
from openbell.gateway.dispatcher import Dispatcher
from openbell.infra.bus.shard_link import BATCH_COMMANDS

DIRECT_COMMANDS = 4 * BATCH_COMMANDS
"""How many go straight on in one turn, while the outbox has room and nobody waits."""

LEAST_SHARE = 16
URGENT_COMMANDS = 256
"""For each account, how many pass a full outbox before it next has room."""

ALL_URGENT_COMMANDS = 2048
"""The same for all traders together. Each may be a batch, and risk keeps only so many of those."""


class _QueuedRequest(NamedTuple):
    commands: list[Command]
    journaled: Callable[[], None] | None


class FairQueue:
    """Cancels and an operator's requests are urgent, but never overtake their own account's."""

    def __init__(self, dispatcher: Dispatcher, operators: Collection[str]) -> None:
        self.waiting: dict[
            str, deque[_QueuedRequest]
        ] = {}  # By user. Whoever had a turn last is last.
        self.sizes: Counter[str] = Counter()
        self._dispatcher = dispatcher
        self._operators = operators
        self._direct = 0
        self._urgent: Counter[str] = Counter()
        self._all_urgent = 0

    def submit(
        self, user: str, commands: list[Command], journaled: Callable[[], None] | None, now: int
    ) -> None:
        if self._direct > 0:
            self._direct -= len(commands)
            self._dispatcher.submit(commands, journaled, now)
        else:
            self.waiting.setdefault(user, deque()).append(_QueuedRequest(commands, journaled))
            self.sizes[user] += len(commands)

    def flush(self, now: int) -> None:
        dispatcher = self._dispatcher
        for user in list(self.waiting):
            if count := self._count_urgent(user):
                self._urgent[user] += count
                self._all_urgent += 0 if user in self._operators else count
                self._send(user, count, now)
        had_room = not dispatcher.is_full(now)
        dispatcher.flush(now)
        if had_room:
            # Even if the urgent ones have just taken the room, or they could starve the rest.
            self._share_out(now)
            self._urgent.clear()
            self._all_urgent = 0
        while not (full := dispatcher.is_full(now)) and self.waiting:
            self._share_out(now)
        self._direct = 0 if full else DIRECT_COMMANDS

    def _share_out(self, now: int) -> None:
        """About one batch."""
        room = BATCH_COMMANDS
        while self.waiting and room > 0:
            share = max(room // len(self.waiting), LEAST_SHARE)
            for user in list(self.waiting):
                if room > 0:
                    room -= self._send(user, min(share, room), now)
        if room < BATCH_COMMANDS:
            self._dispatcher.flush(now)

    def _count_urgent(self, user: str) -> int:
        allowed, count = URGENT_COMMANDS - self._urgent[user], 0
        if user in self._operators:
            return min(allowed, self.sizes[user])
        allowed = min(allowed, ALL_URGENT_COMMANDS - self._all_urgent)
        for each in self.waiting[user]:
            for command in each.commands:
                if count >= allowed or not isinstance(command, Cancel | Disconnect):
                    return count
                count += 1
        return count

    def _send(self, user: str, most: int, now: int) -> int:
        queue, sent = self.waiting.pop(user), 0
        while queue and sent < most:
            commands, journaled = queue.popleft()
            if len(commands) > most - sent:
                queue.appendleft(_QueuedRequest(commands[most - sent :], journaled))
                # The dispatcher confirms in order only what has something to call.
                commands, journaled = commands[: most - sent], journaled and _nothing
            self._dispatcher.submit(commands, journaled, now)
            sent += len(commands)
        self.sizes[user] -= sent
        if queue:
            self.waiting[user] = queue
        return sent


def _nothing() -> None:
    pass
