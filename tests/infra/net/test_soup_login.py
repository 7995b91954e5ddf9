"""The Login Requests of SoupBinTCP 3.00 and 4.1."""

import time

import pytest

from openbell.domain.times import SECOND
from openbell.infra.net.soup_session import SoupSession
from openbell.protocols.soup import packets as soup
from tests.fuzz.harnesses import _FakePeer, clean_up
from tests.support.ouch import packet

FIELDS = f"{'DEMO1':<6}{'SECRET':<10}{'':<10}{7:>20}".encode()


@pytest.fixture
def peer():
    peer = _FakePeer()
    peer.is_held = peer.has_unread = lambda: False
    peer.cut_off_for_silence = lambda cause: peer.close()
    yield peer
    clean_up()


@pytest.mark.parametrize(
    ("timeout", "seconds"),
    [
        (b"", 15),
        (b"     ", 15),
        (b"00000", 15),
        (b"\0\0\0\0\0", 15),
        (b" 5000", 5),
        (b"5000 ", 5),
        (b"60000", 60),
        (b"1000\0", 3),
    ],
)
def test_a_client_may_be_silent_for_as_long_as_it_asked(peer, timeout, seconds):
    session = SoupSession(peer, peer)
    before = time.monotonic_ns()
    session.on_data(packet(b"L", FIELDS + timeout))
    after = time.monotonic_ns()
    assert peer.sent.startswith(b"\0\x1fA")
    session.poll(before + seconds * SECOND)
    assert not peer.closed
    session.poll(after + seconds * SECOND + 1)
    assert peer.closed


def test_fields_may_be_padded_with_nuls():
    fields = b"DEMO1\0" + b"SECRET\0\0\0\0" + bytes(10) + b"7".ljust(20, b"\0")
    assert soup.read_login(b"L" + fields) == soup.read_login(b"L" + FIELDS)
