"""Takes records for the journal, and reports each one once it is durable."""

from collections.abc import Callable
from typing import Protocol

from openbell.infra.storage.journal import Journal
from openbell.wire.v1.link_pb2 import Record


class Worker(Protocol):
    """Makes one call at a time in the background. See `WorkerThread`."""

    def start(self, work: Callable[[], None], on_done: Callable[[], None]) -> None: ...

    def join(self) -> None: ...


class JournalWriter:
    """At most one record is written and not yet durable, so a crash can tear only the last one."""

    def __init__(self, journal: Journal, worker: Worker | None = None) -> None:
        self.flushing: Record | None = None  # The record that the worker is flushing.
        self._on_durable: Callable[[], None] = lambda: None
        self._journal = journal
        self._worker = worker

    def submit(self, record: Record, on_durable: Callable[[], None], background: bool) -> None:
        """With `background` and a worker, it returns before the record is durable."""
        self.wait()
        if background and self._worker is not None:
            self._journal.write(record)
            self.flushing, self._on_durable = record, on_durable
            self._worker.start(self._journal.flush, self.wait)
        else:
            self._journal.append(record)
            on_durable()

    def wait(self) -> None:
        """Returns once every record submitted is durable, and has been reported."""
        if self.flushing is not None and self._worker is not None:
            self._worker.join()
            record, self.flushing = self.flushing, None
            self._journal.confirm(record)
            self._on_durable()
