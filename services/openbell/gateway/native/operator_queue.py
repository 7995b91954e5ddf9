"""Keeps an operator's requests behind one of its own that may be a lot of work for matching.

Matching runs a long move of the clock over many records, and takes everyone's commands between
them. Only the gateway knows which of those came on the mover's connection, and so must wait. A
book's listing is waited for too, so that a record holds at most one for each connection.
"""

import secrets
import time
from collections import deque
from collections.abc import Callable

from openbell.domain.commands import Barrier, BeginMove, Command, MoveClock, ShowBook
from openbell.domain.events import Rejected
from openbell.domain.times import SECOND, SHORT_MOVE_NS
from openbell.infra.bus.merger import EventBatch

SHORT_MOVE_INDICATORS = 12
PROGRESS_NS = SECOND

Submit = Callable[[list[Command], Callable[[], None] | None], None]


class _Move:
    def __init__(self, until: int, shards: int, over: Callable[[], None]) -> None:
        self.time = until
        self.shards = set(range(shards))  # Still on their way.
        self.journaled = False
        self.over = over


class ClockMoves:
    """One gateway's long moves, followed until every shard has finished or refused each."""

    def __init__(self, shards: int, indicator_ns: int, told: Callable[[], int]) -> None:
        """`told` is a time that every shard has said that it has reached."""
        self._short_ns = min(SHORT_MOVE_NS, SHORT_MOVE_INDICATORS * indicator_ns)
        self._told = told
        self._times = [0] * shards  # Of each one's last record.
        self._moves: dict[str, _Move] = {}

    def short_until(self) -> int:
        """Counted from a time already reached, so that many short moves make no long one."""
        return max(min(self._times), self._told()) + self._short_ns

    def begin(self, move: MoveClock, submit: Submit, over: Callable[[], None]) -> None:
        gateway_context = secrets.token_hex(8)
        waiting = self._moves[gateway_context] = _Move(move.time, len(self._times), over)
        submit(
            [BeginMove(move.account, move.time, gateway_context)],
            lambda: setattr(waiting, "journaled", True),
        )

    def on_event_batch(self, piece: EventBatch) -> None:
        """Once its events have been handed out, and its batches confirmed."""
        if piece.record is not None:
            self._times[piece.shard] = piece.time
        if not self._moves:
            return
        refused = {event.gateway_context for event in piece.events if isinstance(event, Rejected)}
        for gateway_context, move in list(self._moves.items()):
            if gateway_context in refused:
                move.shards.discard(piece.shard)
            if move.journaled and all(self._times[shard] >= move.time for shard in move.shards):
                del self._moves[gateway_context]
                move.over()


class OperatorQueue:
    """One connection's. `hold` stops or starts the reading of it, which bounds the queue."""

    def __init__(self, moves: ClockMoves, submit: Submit, hold: Callable[[bool], None]) -> None:
        self._moves = moves
        self._submit = submit
        self._hold = hold
        self._frames: deque[tuple[list[Command], Callable[[], None]]] = deque()
        self._waiting = False
        self._until = 0  # The furthest that it has asked the clock to go.
        self._answered_at = 0

    def add(self, commands: list[Command], journaled: Callable[[], None]) -> None:
        last = commands[-1]
        if type(last) is Barrier:
            self._until, self._answered_at = max(self._until, last.until), time.monotonic_ns()
        self._frames.append((commands, journaled))
        self._send()

    def is_owed_progress(self) -> bool:
        """True about every second of a long move, which could outlast the client's time-out."""
        now = time.monotonic_ns()
        if self._until <= self._moves.short_until() or now - self._answered_at < PROGRESS_NS:
            return False
        self._answered_at = now
        return True

    def clear(self) -> None:
        self._frames.clear()

    def _send(self) -> None:
        while self._frames and not self._waiting:
            commands, journaled = self._frames.popleft()
            at = _first_slow(commands, self._moves.short_until())
            if at is None:
                self._submit(commands, journaled)
                continue
            if at:
                self._submit(commands[:at], None)
            rest = commands[at + 1 :]
            if rest:
                self._frames.appendleft((rest, journaled))
            self._wait_for(commands[at], None if rest else journaled)

    def _wait_for(self, command: Command, journaled: Callable[[], None] | None) -> None:
        def over() -> None:
            if journaled is not None:
                journaled()
            self._waiting = False
            self._send()
            if not self._waiting:
                self._hold(False)

        self._waiting = True
        self._hold(True)
        if isinstance(command, MoveClock):
            self._until, self._answered_at = max(self._until, command.time), time.monotonic_ns()
            self._moves.begin(command, self._submit, over)
        else:
            self._submit([command], over)


def _first_slow(commands: list[Command], short_until: int) -> int | None:
    for at, command in enumerate(commands):
        if type(command) is ShowBook or (type(command) is MoveClock and command.time > short_until):
            return at
    return None
