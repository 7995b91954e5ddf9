"""Makes an operator's requests wait behind a slow one from the same connection.

Matching runs a long move of the clock over many records, and takes everyone's commands between
them. The operator expects its later requests to run after the move, and only the gateway knows
which commands came on that connection. A request for a whole book is waited for too, so that one
journal record holds at most one book for each connection. So is the search for another gateway's
order.
"""

import secrets
import time
from collections import deque
from collections.abc import Callable
from functools import partial

from openbell.domain.commands import Barrier, BeginClockMove, Command, MoveClock, ShowBook
from openbell.domain.events import RequestRejected
from openbell.domain.times import SECOND, SHORT_MOVE_NS
from openbell.gateway.port import OnJournaled
from openbell.infra.bus.merger import EventBatch
from openbell.infra.bus.shard_link import ShardLink

SHORT_MOVE_INDICATORS = 12
"""A move is also long if it passes more rounds of imbalance indicators than this."""

PROGRESS_NS = SECOND

Submit = Callable[[list[Command], OnJournaled | None], None]
Locate = Callable[[list[Command], Callable[[], None]], bool]


class _ClockMove:
    def __init__(self, until: int, shards: int, on_done: Callable[[], None]) -> None:
        self.time = until
        self.shards = set(range(shards))  # Those that have not rejected it.
        self.journaled = False
        self.on_done = on_done


class ClockMoves:
    """The gateway's long moves of the clock, each kept until every shard finishes or rejects it."""

    def __init__(self, links: list[ShardLink], indicator_ns: int) -> None:
        self._short_ns = min(SHORT_MOVE_NS, SHORT_MOVE_INDICATORS * indicator_ns)
        self._links = links
        self._times = [0] * len(links)  # Of each shard's last record.
        self._moves: dict[str, _ClockMove] = {}  # By a random gateway context.

    def short_until(self) -> int:
        """The furthest that the clock can be moved without waiting.

        It counts from a time that every shard has reached, or many short moves could add up.
        """
        return max(min(self._times), min(link.time for link in self._links)) + self._short_ns

    def begin(self, move: MoveClock, submit: Submit, on_done: Callable[[], None]) -> None:
        context = secrets.token_hex(8)
        pending = self._moves[context] = _ClockMove(move.time, len(self._times), on_done)
        command = BeginClockMove(move.account, move.time, context)
        submit([command], lambda: setattr(pending, "journaled", True))

    def on_event_batch(self, batch: EventBatch) -> None:
        if batch.record is not None:
            self._times[batch.shard] = batch.time
        if not self._moves:
            return
        rejected = {
            event.gateway_context for event in batch.events if isinstance(event, RequestRejected)
        }
        for context, move in list(self._moves.items()):
            if context in rejected:
                move.shards.discard(batch.shard)
            if move.journaled and all(self._times[shard] >= move.time for shard in move.shards):
                del self._moves[context]
                move.on_done()


class OperatorQueue:
    """One connection's waiting requests. `hold` stops the reading of it, which bounds them."""

    def __init__(
        self, moves: ClockMoves, submit: Submit, locate: Locate, hold: Callable[[bool], None]
    ) -> None:
        self._moves = moves
        self._submit = submit
        self._locate = locate
        self._hold = hold
        self._frames: deque[tuple[list[Command], OnJournaled]] = deque()
        self._waiting = False
        self._furthest = 0  # The furthest that it has asked the clock to go.
        self._progress_at = 0

    def add(self, commands: list[Command], journaled: OnJournaled) -> None:
        last = commands[-1]
        if type(last) is Barrier:
            self._note_move(last.until)
        self._frames.append((commands, journaled))
        self._send()

    def is_owed_progress(self) -> bool:
        """True about every second of a long move, which could outlast the client's time-out."""
        now = time.monotonic_ns()
        if self._furthest <= self._moves.short_until() or now - self._progress_at < PROGRESS_NS:
            return False
        self._progress_at = now
        return True

    def clear(self) -> None:
        """Drops the waiting requests. The last frame is still confirmed, once none is running."""
        if self._frames:
            self._frames = deque([([], self._frames[-1][1])])

    def _note_move(self, until: int) -> None:
        self._furthest, self._progress_at = max(self._furthest, until), time.monotonic_ns()

    def _send(self, is_located: bool = False) -> None:
        while self._frames and not self._waiting:
            if not is_located and self._locate(self._frames[0][0], partial(self._go_on, True)):
                self._wait()
                return
            is_located = False
            commands, journaled = self._frames.popleft()
            if not commands:
                journaled()
                continue
            at = _first_slow(commands, self._moves.short_until())
            if at is None:
                self._submit(commands, journaled)
                continue
            if at:
                self._submit(commands[:at], None)
            if rest := commands[at + 1 :]:
                self._frames.appendleft((rest, journaled))
            self._wait_for(commands[at], None if rest else journaled)

    def _wait(self) -> None:
        self._waiting = True
        self._hold(True)

    def _go_on(self, is_located: bool = False) -> None:
        self._waiting = False
        self._send(is_located)
        if not self._waiting:
            self._hold(False)

    def _wait_for(self, command: Command, journaled: OnJournaled | None) -> None:
        def on_done() -> None:
            if journaled is not None:
                journaled()
            self._go_on()

        self._wait()
        if isinstance(command, MoveClock):
            self._note_move(command.time)
            self._moves.begin(command, self._submit, on_done)
        else:
            self._submit([command], on_done)


def _first_slow(commands: list[Command], short_until: int) -> int | None:
    for at, command in enumerate(commands):
        if type(command) is ShowBook or (type(command) is MoveClock and command.time > short_until):
            return at
    return None
