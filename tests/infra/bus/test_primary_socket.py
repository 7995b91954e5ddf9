import time
from types import SimpleNamespace

from openbell.infra.bus.primary_socket import PATIENCE_NS, PrimarySocket
from openbell.wire.v1.link_pb2 import LinkFrame


def test_an_older_journal_is_heard_in_the_end_so_that_its_loss_is_reported(monkeypatch):
    old = LinkFrame(delivery={"epoch": 2}).SerializeToString()
    socket = PrimarySocket([SimpleNamespace(drain=lambda: [old])], lambda: 3)
    for now, heard in [(1, []), (PATIENCE_NS, []), (PATIENCE_NS + 1, [old])]:
        monkeypatch.setattr(time, "monotonic_ns", lambda now=now: now)
        assert list(socket.drain()) == heard
