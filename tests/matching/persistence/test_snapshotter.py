import signal

import pytest

from openbell.infra.observability.metrics import Metrics
from openbell.infra.storage import disk
from openbell.matching.persistence.snapshotter import EVERY_COMMANDS, EVERY_RUN_NS, Snapshotter
from tests.support.running import wait_for


def test_a_snapshot_that_is_given_up_leaves_no_draft(tmp_path, monkeypatch):
    monkeypatch.setattr(disk.os, "fsync", lambda _: signal.pause())
    snapshots = Snapshotter(lambda: disk.write_whole(tmp_path / "s", b"x"), tmp_path, Metrics())
    snapshots.begin(0, 0)
    try:
        wait_for(lambda: list(tmp_path.iterdir()), "the draft")
    finally:
        snapshots.abandon()
    assert list(tmp_path.iterdir()) == []


def test_nor_does_one_that_cannot_be_written(tmp_path, monkeypatch):
    def fail(_):
        raise OSError

    monkeypatch.setattr(disk.os, "fsync", fail)
    with pytest.raises(OSError):
        disk.write_whole(tmp_path / "s", b"x")
    assert list(tmp_path.iterdir()) == []


def test_one_is_due_only_when_it_would_save_a_long_replay(tmp_path):
    snapshots = Snapshotter(lambda: None, tmp_path, Metrics())
    snapshots.begin(7, 7)
    snapshots.abandon()
    commands, run_ns, later = 7 + EVERY_COMMANDS, 7 + EVERY_RUN_NS, 1 << 62
    assert not snapshots.is_due(commands - 1, 10 * run_ns, later)
    assert not snapshots.is_due(10 * commands, run_ns - 1, later)
    assert snapshots.is_due(commands, run_ns, later)
