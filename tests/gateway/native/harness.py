"""The five real services on the simulator's network and clock, and a client that only records."""

from contextlib import contextmanager
from functools import partial
from unittest.mock import patch

from openbell.domain.terms import RejectReason, Side, Tif
from openbell.infra.config.model import Config
from openbell.protocols.native.frames import Deframer, framed
from openbell.wire.v1.orders_pb2 import ClientFrame, ServerFrame
from tests.simulator import market
from tests.simulator.market import MS, PASSWORD, SECOND
from tests.simulator.network import FakeConnection
from tests.simulator.run import running
from tests.simulator.world import World

ACCOUNTS = {
    "ALICE": {"firm": "AAAA"},
    "AMY": {"firm": "AAAA", "cash": "50000"},
    "BOB": {"firm": "BBBB"},
    "CAROL": {"firm": "CCCC"},
    "DAVE": {"firm": "DDDD"},
    "SLOW": {"firm": "EEEE", "requests_per_second": "5"},
    "COPY": {"firm": "AAAA", "drop_copy": True, "read_only": True},
    "ADMIN": {"firm": "ANON", "operator": True},
    "BRIEF": {"firm": "ANON", "operator": True, "cancel_on_disconnect": True},
    market.OBSERVER: {"firm": "ANON", "operator": True, "read_only": True},
    "SEER": {"firm": "ANON", "operator": True, "read_only": True},
}


@contextmanager
def exchange(shards=2):
    """With two shards, WXYZ and ABCD are on different ones."""
    config = Config.model_validate(
        {
            "shards": str(shards),
            "symbols": {symbol: {"prior_close": "20.00"} for symbol in market.SYMBOLS},
            "accounts": ACCOUNTS,
            "clock": {"date": "2010-06-14", "start": "10:00", "speed": "0"},
            "rules": {"indicator_seconds": "300"},
        }
    )
    world = World(0)
    world.faulty = False
    with patch.object(market, "config", lambda *_: config), running(world, shards) as run:
        run.wait_until_quiet()
        run.log_in = partial(Recorder, run)
        yield run


def order(id, side=Side.BUY, size=100, price="19.00", symbol="WXYZ", **more):
    terms = {"side": side, "size": size, "price": price, "tif": Tif.GTC}
    return {"order": {"id": id, "symbol": symbol} | terms | more}


def wait(world, condition, seconds=20):
    deadline = world.now + seconds * SECOND
    while not condition():
        assert world.now < deadline, "gave up waiting"
        world.run_for(5 * MS)


class Recorder:
    def __init__(self, run, user, waits=True, **login):
        self.world, self.frames, self.closed, self.sent = run.world, [], False, 0
        self._deframer = Deframer(1 << 30)
        self.connection = FakeConnection(run.world.listeners[run.config.ports.orders], self)
        self.write(login={"user": user, "password": PASSWORD} | login)
        if waits:
            wait(self.world, lambda: self.frames)

    @property
    def reports(self):
        return [report for frame in self.frames for report in frame.reports]

    def write(self, **fields):
        self.sent += len(fields.get("requests", ()))
        self.connection.write(framed(ClientFrame(**fields)))

    def send(self, *requests):
        """The reports that came before the requests were confirmed."""
        before = len(self.reports)
        self.write(requests=requests)
        wait(self.world, lambda: any(each.journaled == self.sent for each in self.frames))
        return self.reports[before:]

    def answer(self, id):
        return [f.answer for f in self.frames if f.HasField("answer") and f.answer.id == id]

    def ask(self, kind, **scope):
        """All the parts, as one."""
        id = len(self.frames)
        self.write(query={"id": id} | ({kind: {"scope": scope} if scope else {}} if kind else {}))
        wait(self.world, lambda: any(part.last for part in self.answer(id)))
        whole = ServerFrame().answer
        for part in self.answer(id):
            whole.MergeFrom(part)
        return whole

    def on_data(self, data):
        self._deframer.feed(data)
        while (frame := self._deframer.next()) is not None:
            self.frames.append(ServerFrame.FromString(frame))

    def on_close(self):
        self.closed = True


def told(reports):
    """Each report's kind, or for a rejection its reason."""
    return [
        RejectReason(each.rejected.reason).name.lower()
        if each.HasField("rejected")
        else each.WhichOneof("kind")
        for each in reports
    ]
