"""Turns batches of commands into numbered records, and records back into the same state."""

from openbell.domain.commands import Command, NextSlice
from openbell.domain.events import EngineEvent, StartOfDay
from openbell.errors import OpenbellError
from openbell.infra.bus.sequence_tracker import SequenceTracker
from openbell.matching.engine import MatchingEngine
from openbell.matching.persistence import snapshot
from openbell.matching.persistence.quarantine import Quarantine
from openbell.matching.schedule.long_work import ALL_STEPS
from openbell.matching.schedule.waiting_commands import user_of
from openbell.protocols.internal.columns import COMMANDS, EVENTS
from openbell.wire.v1.link_pb2 import Batch, Progress, Record

MAX_DAY_STARTS = 4000
RECORD_COMMANDS = 4096
"""A record takes no more batches once it has this many commands."""


class Sequencer:
    def __init__(self) -> None:
        self.engine = MatchingEngine()
        self.engine.state.work.is_allowed = True
        self.sequences = SequenceTracker()
        self.head = 0
        # The number of each record that holds a start of day, and the time of the last one in it.
        self.day_starts: list[tuple[int, int]] = []
        self.commands_taken = 0
        self.batches_dropped = 0
        self.quarantine: Quarantine | None = None  # Set once the journal has been replayed.
        self._batches: list[Batch] = []
        self._commands: list[Command] = []
        self._was_busy = False  # After the last record.
        self._unanswered: dict[str, Batch] = {}  # Each sender's last, during a long command.

    def offer(self, batch: Batch) -> None:
        """Take a batch for the next record, unless it is a repeat or comes after a gap."""
        if not self.sequences.is_next(batch):
            self.batches_dropped += 1
            return
        commands = COMMANDS.decode(batch.commands)
        if self.quarantine is not None:
            self.quarantine.screen(batch, commands)
        self._commands += commands
        self.sequences.take(batch)
        self._batches.append(batch)

    def is_full(self) -> bool:
        return len(self._commands) >= RECORD_COMMANDS

    def is_busy(self) -> bool:
        """Whether a long command, or one that waited for it, is unfinished."""
        return self.engine.state.work.is_busy

    def finishing_commands(self) -> list[Command]:
        """What finishes any long command in the next record."""
        return [NextSlice(ALL_STEPS)] if self.is_busy() else []

    def has_batches(self) -> bool:
        return bool(self._batches)

    def has_work(self, time: int) -> bool:
        engine = self.engine
        return bool(self._batches) or engine.state.timers.next_due <= time or engine.has_backlog()

    def seal(self, time: int) -> tuple[Record, list[EngineEvent]]:
        """Run what was offered. No one may hear of the result until it is on disk.

        The record's time falls short of `time` if there are too many timers on the way.
        """
        days = self.engine.scheduler.day_starts
        if self.quarantine is not None:
            return self._record(days, *self.quarantine.run(self.engine, time, self._commands))
        time = self.engine.catch_up(time)
        return self._record(days, time, self.engine.apply(time, self._commands))

    def _record(
        self, days: int, time: int, events: list[EngineEvent]
    ) -> tuple[Record, list[EngineEvent]]:
        self.head += 1
        self.commands_taken += len(self._commands)
        record = Record(
            number=self.head, time=time, batches=self._batches, events=EVENTS.encode(events)
        )
        if self.engine.scheduler.day_starts != days:
            record.start_of_day = max(event.time for event in events if type(event) is StartOfDay)
            self.day_starts = [*self.day_starts[-MAX_DAY_STARTS:], (self.head, record.start_of_day)]
        if self.is_busy() or self._was_busy:
            self._note_progress(record.progress)
        self._batches = []
        self._commands = []
        return record, events

    def _note_progress(self, progress: Progress) -> None:
        self._was_busy = self.is_busy()
        progress.SetInParent()
        users = self.engine.slices.waiting.users
        progress.users.extend(sorted(users))
        for batch in self._batches:
            named = Batch(sender=batch.sender, incarnation=batch.incarnation, seq=batch.seq)
            self._unanswered[batch.sender] = named
            progress.taken.append(named)
            if users.isdisjoint(map(user_of, COMMANDS.decode(batch.commands))):
                progress.finished.append(named)
        if not self.is_busy():
            progress.answered.extend(self._unanswered.values())
            self._unanswered = {}

    def save(self) -> list[bytes]:
        """Call it only between records. It leaves out a long command's unfinished work.

        The stored key "cursors" holds each sender's last batch, and "dawns" the starts of day.
        """
        more = {"cursors": sorted(self.sequences.last.items()), "dawns": self.day_starts}
        return snapshot.save(self.engine, more)

    def load(self, head: int, parts: list[bytes]) -> None:
        self.engine, more = snapshot.load(parts)
        self.engine.state.work.is_allowed = True
        self.head = head
        self.sequences.last = {sender: (last[0], last[1]) for sender, last in more["cursors"]}
        self.day_starts = [(record, time) for record, time in more["dawns"]]

    def replay(self, recorded: Record) -> list[EngineEvent]:
        for batch in recorded.batches:
            self.offer(batch)
        days = self.engine.scheduler.day_starts
        events = self.engine.apply(recorded.time, self._commands)
        again, _ = self._record(days, recorded.time, events)
        # Equal events need not be equal bytes, though they nearly always are.
        if again.events != recorded.events and events != EVENTS.decode(recorded.events):
            raise OpenbellError(
                f"journal record {recorded.number} does not replay to the events that it holds"
            )
        return events
