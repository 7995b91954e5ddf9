"""A journal that cannot be written acknowledges nothing, says why, and loses nothing."""

import os
import resource
from contextlib import closing, contextmanager
from pathlib import Path

import psutil
import pytest

from openbell import Order
from openbell.infra.storage.journal import read_journal, segments
from openbell.sdk.client import operator, requests
from openbell.sdk.client.remote import watch
from tests.support.ouch import Ouch, enter
from tests.support.running import Up, wait_for

FLUSH_FAILS_WHILE = """
import errno, os

def fdatasync(descriptor, real=os.fdatasync):
    if os.path.exists({flag!r}):
        raise OSError(errno.EIO, os.strerror(errno.EIO))
    real(descriptor)

os.fdatasync = fdatasync
"""


@pytest.fixture(scope="module")
def up(tmp_path_factory):
    folder = tmp_path_factory.mktemp("disk")
    (folder / "sitecustomize.py").write_text(FLUSH_FAILS_WHILE.format(flag=str(folder / "fail")))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)
        with Up(folder) as up:
            with closing(watch(up.endpoints)) as transport:  # So that the journal outgrows the log.
                orders = [Order("buy", 1, "MNOP", "30", id=f"filler{n}") for n in range(1000)]
                transport.send(list(map(requests.new_order, orders)))
            yield up


def head(up):
    return int(up.metric("matching", "records_total"))


@contextmanager
def full_disk(up):
    """Room for part of a record. What `up` starts again inherits its limit."""
    size = len(segments(up.data / "journal")[-1].read_bytes().rstrip(b"\0")) + 20
    _, hard = was = resource.getrlimit(resource.RLIMIT_FSIZE)
    launcher = psutil.Process(up.process.pid)
    for process in (launcher, psutil.Process(up.endpoints["pids"]["matching"])):
        process.rlimit(resource.RLIMIT_FSIZE, (size, hard))
    yield
    launcher.rlimit(resource.RLIMIT_FSIZE, was)


@contextmanager
def failed_flush(up):
    flag = Path(up.log.parent, "fail")
    flag.touch()
    yield
    flag.unlink()


@pytest.mark.parametrize(
    ("fault", "cause", "symbol"),
    [(full_disk, "File too large", "WXYZ"), (failed_flush, "Input/output error", "ABCD")],
)
def test_nothing_is_acknowledged_until_the_disk_is_back(up, fault, cause, symbol):
    said = f"cannot write the journal in {up.data / 'journal'}: {cause}; nothing more is ack"
    pid = up.endpoints["pids"]["matching"]
    with Ouch(up.endpoints, seq=0) as client:
        wait_for(lambda: up.metric("gateway", "records_total") == head(up), "the gateway")
        applied = head(up)
        with fault(up):
            client.send(enter(symbol, "B", 100, 90_000, stock=symbol))
            # Once as it dies, and again as its successor fails to start.
            wait_for(lambda: up.log.read_text().count(said) >= 2, "matching to say why")
            assert up.metric("gateway", "records_total") == applied
            assert list(read_journal(up.data / "journal", applied)) == []
        wait_for(lambda: up.endpoints["pids"]["matching"] != pid, "matching to come back")
        assert [(each["type"], each["token"]) for each in client.read(1)] == [("A", symbol)]
        with closing(watch(up.endpoints)) as transport:
            assert [order.id for order in operator.show_book(transport, symbol).bids] == [symbol]
            operator.settle(transport, [])
