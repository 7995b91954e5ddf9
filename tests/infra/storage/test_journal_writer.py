import errno
import os
import threading
from contextlib import closing
from functools import partial
from types import SimpleNamespace

import pytest

from openbell.infra.net.loop import Loop
from openbell.infra.service.worker import WorkerThread
from openbell.infra.storage.journal import Journal, last_written, read_journal
from openbell.infra.storage.journal_writer import JournalWriter
from openbell.infra.storage.segment import JournalError
from openbell.wire.v1.link_pb2 import Record
from tests.support.running import wait_for


@pytest.fixture
def slow(tmp_path, monkeypatch):
    """A writer whose every flush waits for `disk.release()`."""
    with closing(Journal(tmp_path)) as journal:
        list(journal.recover())
        loop, disk, durable = Loop(), threading.Semaphore(0), []
        monkeypatch.setattr(os, "fdatasync", lambda _: disk.acquire(timeout=60), raising=False)
        writer = JournalWriter(journal, WorkerThread(loop))

        def submit(number, background=True):
            writer.submit(Record(number=number), partial(durable.append, number), background)

        yield SimpleNamespace(
            journal=journal, writer=writer, loop=loop, disk=disk, durable=durable, submit=submit
        )
        disk.release()  # Closing the journal flushes it once more.


def test_nothing_names_a_record_until_its_flush_has_ended(slow, tmp_path):
    slow.submit(1)
    slow.loop.run_once(0)
    [position] = last_written(tmp_path).values()
    assert (slow.durable, slow.journal.head, position.number) == ([], 0, 0)
    slow.disk.release()
    wait_for(lambda: slow.loop.run_once(50) and slow.durable, "the flush")
    [position] = last_written(tmp_path).values()
    assert (slow.durable, slow.journal.head, position.number) == ([1], 1, 1)


def test_records_are_reported_once_and_in_order_however_they_are_flushed(slow, tmp_path):
    slow.disk.release(5)
    for number, background in enumerate([True, True, False, True, True], 1):
        slow.submit(number, background)
    slow.writer.wait()
    slow.loop.run_once(0)
    assert slow.durable == [record.number for record in read_journal(tmp_path)] == [1, 2, 3, 4, 5]


def test_a_flush_that_fails_in_the_background_stops_the_loop(slow, tmp_path, monkeypatch):
    def fail(_):
        raise OSError(errno.EIO, os.strerror(errno.EIO))

    monkeypatch.setattr(os, "fdatasync", fail)
    slow.submit(1)
    with pytest.raises(JournalError, match="Input/output error; nothing more is acknowledged"):
        wait_for(lambda: slow.loop.run_once(50) and slow.durable, "the flush")
    assert slow.durable == list(read_journal(tmp_path)) == []
