"""Turns batches of commands into numbered records, and records back into the same state."""

from openbell.domain.commands import Command
from openbell.domain.events import Dawn, Event
from openbell.errors import OpenbellError
from openbell.links.cursors import Cursors
from openbell.matching import snapshot
from openbell.matching.core.engine import Engine
from openbell.wire.columns import COMMANDS, EVENTS
from openbell.wire.v1.link_pb2 import Batch, Record

MAX_DAWNS = 4000


class Sequencer:
    def __init__(self) -> None:
        self.engine = Engine()
        self.cursors = Cursors()
        self.head = 0
        self.dawns: list[tuple[int, int]] = []  # Each record that has one, and its last one's time.
        self.commands_taken = 0
        self.batches_dropped = 0
        self._batches: list[Batch] = []
        self._commands: list[Command] = []

    def offer(self, batch: Batch) -> None:
        """Take a batch for the next record, unless it is a repeat or comes after a gap."""
        if not self.cursors.is_next(batch):
            self.batches_dropped += 1
            return
        self._commands += COMMANDS.decode(batch.commands)
        self.cursors.take(batch)
        self._batches.append(batch)

    def has_work(self, time: int) -> bool:
        return bool(self._batches) or self.engine.floor.timers.next_due <= time

    def seal(self, time: int) -> tuple[Record, list[Event]]:
        """Run what was offered. No one may hear of the result until it is on disk."""
        days = self.engine.bells.dawns
        events = self.engine.apply(time, self._commands)
        self.head += 1
        self.commands_taken += len(self._commands)
        record = Record(
            number=self.head, time=time, batches=self._batches, events=EVENTS.encode(events)
        )
        if self.engine.bells.dawns != days:
            record.dawn = max(event.time for event in events if type(event) is Dawn)
            self.dawns = [*self.dawns[-MAX_DAWNS:], (self.head, record.dawn)]
        self._batches = []
        self._commands = []
        return record, events

    def save(self) -> list[bytes]:
        """Between records."""
        more = {"cursors": sorted(self.cursors.last.items()), "dawns": self.dawns}
        return snapshot.save(self.engine, more)

    def load(self, head: int, parts: list[bytes]) -> None:
        self.engine, more = snapshot.load(parts)
        self.head = head
        self.cursors.last = {sender: (last[0], last[1]) for sender, last in more["cursors"]}
        self.dawns = [(record, time) for record, time in more["dawns"]]

    def replay(self, recorded: Record) -> None:
        for batch in recorded.batches:
            self.offer(batch)
        again, events = self.seal(recorded.time)
        # Equal events need not be equal bytes, though they nearly always are.
        if again.events != recorded.events and events != EVENTS.decode(recorded.events):
            raise OpenbellError(
                f"journal record {recorded.number} does not replay to the events that it holds"
            )
