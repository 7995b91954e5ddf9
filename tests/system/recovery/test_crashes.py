"""SIGKILL in mid-flow, with a client on each protocol that reconnects and sends again."""

from collections import Counter
from contextlib import closing

import psutil

from openbell import Client
from openbell.domain import events
from openbell.domain.prices import parse_price
from openbell.domain.terms import RejectReason
from openbell.infra.config.network import SERVICES
from openbell.matching.history.events import read_events
from openbell.sdk.client import operator
from openbell.sdk.client.remote import find_login, watch
from openbell.sdk.client.transport import TcpTransport
from tests.support import fix, itch, ouch
from tests.support.running import Up, openbell, wait_for

CONFIG = {
    "accounts": {user: {"firm": "AAAA"} for user in ("NATIVE", "OUCH", "CRASH")},
    "clock": {"date": "2010-08-02"},
}
ORDERS = 600


class NativeTrader:
    account = "NATIVE"

    def __init__(self, up):
        self.up, self.sent, self.accepted, self.fills, self.seq = up, {}, [], [], 0

    def connect(self):
        login = find_login(self.up.endpoints, "NATIVE", None)
        login.after = self.seq
        self.transport = TcpTransport(self.up.endpoints["orders"], login, 30)
        self.send({id: order for id, order in self.sent.items() if id not in self.accepted})

    def send(self, orders):
        self.sent |= orders
        terms = {"symbol": "WXYZ", "tif": 1}
        requests = [
            {"order": {"id": id, "side": 2 - buy, "size": size, "price": price, **terms}}
            for id, (buy, size, price) in orders.items()
        ]
        self.note(self.transport.send(requests, ahead=10**9))

    def read(self):
        self.note(self.transport.wait())

    def note(self, reports):
        for report in reports:
            assert report.seq == self.seq + 1
            self.seq += 1
            if report.HasField("accepted"):
                self.accepted.append(report.accepted.id)
            elif report.HasField("trade"):
                trade = report.trade
                self.fills += [(id, trade.size) for id in (trade.buy, trade.sell) if id]
            else:
                assert report.rejected.reason == RejectReason.DUPLICATE_ID

    def close(self):
        self.transport.close()


class OuchTrader:
    account = "OUCH/OUCH"

    def __init__(self, up):
        self.up, self.sent, self.accepted, self.fills, self.seq = up, {}, [], [], 2

    def connect(self):
        self.client = ouch.Ouch(self.up.endpoints, "OUCH", self.seq)
        self.send({id: order for id, order in self.sent.items() if id not in self.accepted})

    def send(self, orders):
        self.sent |= orders
        self.client.send(
            *(
                ouch.enter(id, "SB"[buy], size, parse_price(price))
                for id, (buy, size, price) in orders.items()
            )
        )

    def read(self):
        [message], self.seq = self.client.read(1), self.seq + 1
        if message["type"] == "A":
            self.accepted.append(message["token"])
        else:
            assert message["type"] == "E"
            self.fills.append((message["token"], message["shares"]))

    def close(self):
        self.client.__exit__()


class FixTrader:
    account = "CRASH/FIX"

    def __init__(self, up):
        self.up, self.engine = up, None

    def connect(self):
        if self.engine is None:
            self.engine = fix.Engine(self.up)
        else:
            self.engine.reconnect()

    def send(self, orders):
        self.engine.send(
            [fix.order(id, 2 - buy, size, price) for id, (buy, size, price) in orders.items()]
        )

    def read(self):
        self.engine.read_until(len(self.engine.reports()) + 1)

    @property
    def accepted(self):
        return [each[11] for each in self.engine.reports() if each[150] == "0"]

    @property
    def fills(self):
        return [(each[11], int(each[32])) for each in self.engine.reports() if each[150] != "0"]

    def close(self):
        self.engine.client.socket.close()


def orders(name, count):
    return {f"{name}-{n}": (n % 2, 100 + n % 3 * 50, f"100.0{n * 7 % 5}") for n in range(count)}


def kill(up, names):
    pids = up.endpoints["pids"]
    for name in names:
        psutil.Process(pids[name]).kill()
    wait_for(lambda: all(up.endpoints["pids"][name] != pids[name] for name in names), "restarts")


def test_each_service_and_redis_is_killed_and_then_all_at_once(tmp_path):
    everything = [*SERVICES, "redis"]
    with Up(tmp_path, CONFIG) as up:
        traders, ids = [FixTrader(up), NativeTrader(up), OuchTrader(up)], []
        for round, victims in enumerate([*([name] for name in everything), everything]):
            flow = orders(round, ORDERS // 6)
            early, late = dict(list(flow.items())[:20]), dict(list(flow.items())[20:])
            for trader in traders:
                trader.connect()
                trader.send(early)
                trader.read()
            for trader in traders:
                trader.send(late)
            kill(up, victims)
            ids += flow
            for trader in traders:
                trader.close()
            wait_for(lambda: up.metric("gateway", "gateway_connections") == 0, "the hang-ups")
        for trader in traders:
            trader.connect()
        for trader in traders:
            while len(trader.accepted) < len(ids):
                trader.read()
        check_against_the_journal(up, traders, ids)


def check_against_the_journal(up, traders, ids):
    """Each order ran once, and the traders and the feed have had all its events, in order."""
    with closing(watch(up.endpoints)) as transport:
        operator.settle(transport, [])
        book = operator.show_book(transport, "WXYZ")

    journal = list(read_events(up.data, [events.OrderAccepted, events.Traded]))
    trades = [each for each in journal if isinstance(each, events.Traded)]
    for trader in traders:
        fills = [
            (id, each.size)
            for each in trades
            for account, id in (
                (each.buy_account, each.buy_id),
                (each.sell_account, each.sell_id),
            )
            if account == trader.account
        ]
        while len(trader.fills) < len(fills):
            trader.read()
        trader.close()
        assert (sorted(trader.accepted), trader.fills) == (sorted(ids), fills)
        assert len(fills) > 200
    entered = Counter((e.account, e.id) for e in journal if isinstance(e, events.OrderAccepted))
    assert entered == Counter((trader.account, id) for trader in traders for id in ids)

    with ouch.Ouch(up.endpoints, "OUCH", seq=0, port="itch") as latest:
        count = latest.seq - 1
    with ouch.Ouch(up.endpoints, "OUCH", port="itch") as feed, Client(up.data) as client:
        rebuilt = itch.Book(feed.raw() for _ in range(count))
        assert [o.ref for o in client.book("WXYZ").bids] == [o.ref for o in book.bids]
    assert rebuilt.volume == sum(each.size for each in trades)
    assert {ref: order[3] for ref, order in rebuilt.orders.items()} == {
        order.ref: order.size for order in book.bids + book.asks
    }
    assert openbell("journal", "verify", "--data", up.data).returncode == 0
