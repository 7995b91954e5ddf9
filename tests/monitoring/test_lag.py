"""How far behind a reader and a sender are."""

from types import SimpleNamespace

from openbell.infra.bus.outbox import Outbox
from openbell.infra.net.soup_session import SoupSession, SoupStream
from openbell.infra.storage.message_log import MessageLog, PageFile
from openbell.wire.v1.link_pb2 import Batch


def test_a_soup_session_lags_by_what_it_has_yet_to_send(tmp_path):
    session = SoupSession(
        SimpleNamespace(unsent=b"", closed=False, write=len, is_held=lambda: True), None
    )
    assert session.lag() == 0
    session.stream = SoupStream("DAY", MessageLog(PageFile(tmp_path)))
    session.stream.messages.append(b"\0\2Sx" * 3, 3)
    assert session.lag() == 3
    session.poll(0)
    assert session.lag() == 0


def test_sending_again_does_not_make_a_wait_look_shorter():
    outbox = Outbox("gateway", 1, lambda frame: None)
    outbox.push(b"", 1, now=10)
    outbox.push(b"", 1, now=30)
    outbox.resend(now=90)
    waits = [outbox.longest_wait_ns(100)]
    for seq in (1, 2):
        outbox.acknowledge(Batch(incarnation=1, seq=seq), now=95)
        waits.append(outbox.longest_wait_ns(100))
    assert waits == [90, 70, 0]
