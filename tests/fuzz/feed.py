"""The harness for what a subscriber sends to the protobuf feed."""

from functools import cache

from openbell.domain.accounts import Account
from openbell.domain.commands import ListSymbol, NewOrder
from openbell.domain.orders import OrderTerms
from openbell.domain.terms import Side, Tif
from openbell.domain.times import HOUR
from openbell.market_data.core.feed_builder import FeedBuilder
from openbell.market_data.feed_logins import FeedLogins
from openbell.market_data.subscriber import Subscriber
from openbell.market_data.subscribers import Subscribers
from openbell.matching.engine import MatchingEngine
from openbell.protocols.native.frames import Deframer, framed
from openbell.wire.v1.feed_pb2 import FeedFrame, Subscribe

SEEDS = [
    framed(Subscribe(symbols=["WXYZ"], user="A", password="SECRET", after={"seq": 1})),
    framed(Subscribe(symbols=["WXYZ"], token="T", heartbeat_ms=100))
    + framed(Subscribe(symbols=["ABCD"], remove=["WXYZ"])),
]


class _FakePeer:
    """Stands in for the connection and the logins."""

    peer, unsent, closed = "fuzz", b"", False

    def __init__(self):
        self.sent = Deframer(1 << 20)
        self.write = self.sent.feed

    def hang_up(self, data):
        assert not self.closed
        self.write(data)
        self.closed = True
        self.session.on_close()

    def check(self, protocol, peer, user, password):
        return Account(user, "AAAA", False) if password == "SECRET" else None

    def admit(self, *_):
        self.admitted = True

    def keep(self, *_):
        pass

    spend = drop = describe = keep


@cache
def _market():
    builder = FeedBuilder()
    commands = [ListSymbol(symbol, 100_000, True) for symbol in ("WXYZ", "ABCD")]
    commands += [
        NewOrder("A", "AAAA", id, "WXYZ", Side.BUY, 300, 90_000, OrderTerms(Tif.DAY)) for id in "ab"
    ]
    builder.apply(MatchingEngine().apply(10 * HOUR, commands))
    return builder


def feed_subscribe(data):
    """Nothing but a goodbye comes without a login, and no connection is closed without one."""
    peer = _FakePeer()
    subscribers = Subscribers(_market().books, _market().log, FeedLogins(peer, "T"), peer.drop)
    subscribers.publish()
    peer.session = Subscriber(peer, subscribers)
    for at in range(0, len(data), 7):
        if not peer.closed:
            peer.session.on_data(data[at : at + 7])
    while subscribers.is_behind():
        subscribers.poll(0)
    frames = [FeedFrame.FromString(frame) for frame in iter(peer.sent.next, None)]
    assert peer.closed == bool(frames and frames[-1].goodbye)
    assert hasattr(peer, "admitted") or all(frame.goodbye for frame in frames)
    return frames
