from openbell import Client, Order
from openbell.domain import events
from openbell.domain.prices import parse_price
from openbell.matching.history.events import read_events
from tests.support import fix, ouch
from tests.support.running import STILL_CLOCK, Up

SYMBOLS = {"native": "NATV", "ouch": "OUCH", "fix": "FIXX"}
CONFIG = {**STILL_CLOCK, "symbols": {name: {"prior_close": "100.00"} for name in SYMBOLS.values()}}

# A market order stops at its collar, and another triggers the guard. An id alone is a cancel.
FLOW = [
    ("s1", "sell", 500, "100.00", {}),
    ("s2", "sell", 200, "100.00", {"hidden": True}),
    ("s3", "sell", 100, "100.00", {}),
    ("far", "sell", 100, "105.01", {}),
    ("b1", "buy", 350, "100.00", {"tif": "ioc"}),
    ("s3",),
    ("b2", "buy", 400, None, {}),
    ("low", "buy", 300, "96.00", {}),
    ("s4", "sell", 100, None, {}),
    ("waits", "sell", 500, "95.00", {}),
    ("moc", "buy", 200, None, {"tif": "close"}),
]


def by_native(up):
    with Client(up.data) as client:
        for id, *terms in FLOW:
            if not terms:
                client.cancel(id)
                continue
            side, size, price, more = terms
            client.submit(Order(side, size, "NATV", price, id=id, **more))


def by_ouch(up):
    def message(id, side=None, size=0, price=None, more=None):
        if side is None:
            return ouch.cancel(id)
        return ouch.enter(
            *(id, side[0].upper(), size, parse_price(price) if price else ouch.MARKET, "OUCH"),
            tif=0 if more.get("tif") == "ioc" else 99_998,
            display="N" if more.get("hidden") else "Y",
            cross="C" if more.get("tif") == "close" else "N",
        )

    with ouch.Ouch(up.endpoints, seq=0) as client:
        client.send(*(message(*step) for step in FLOW))
        while client.read(1)[0]["token"] != "moc":
            pass


def by_fix(up):
    def message(id, side=None, size=0, price=None, more=None):
        if side is None:
            return fix.cancel(f"x-{id}", id, 2, "FIXX")
        tags = {
            59: {"ioc": 3, "close": 7}.get(more.get("tif")),
            111: 0 if more.get("hidden") else None,
        }
        return fix.order(id, 1 if side == "buy" else 2, size, price, "FIXX", tags)

    with fix.Fix(up.endpoints) as client:
        client.send_all([message(*step) for step in FLOW])
        while client.read()[11] != "moc":
            pass


def test_one_flow_gives_the_same_trades_on_all_three_and_with_one_login(tmp_path):
    with Up(tmp_path, CONFIG) as up, Client(up.data, user="ADMIN") as operator:
        for enter in (by_native, by_ouch, by_fix):
            enter(up)
        operator.advance_to("16:00")
    trades = list(read_events(up.data, [events.Traded]))
    for symbol in SYMBOLS.values():
        assert [
            (t.buy_id, t.sell_id, t.size, t.price // 100) for t in trades if t.symbol == symbol
        ] == [
            ("b1", "s1", 350, 10_000),
            ("b2", "s1", 150, 10_000),
            ("b2", "s2", 200, 10_000),
            ("low", "s4", 100, 9600),
            ("low", "waits", 200, 9500),
            ("moc", "waits", 200, 9500),
        ]


def test_a_fix_order_is_carried_through_days_and_a_restart_with_its_fills(tmp_path):
    with Up(tmp_path, CONFIG) as up:
        with fix.Fix(up.endpoints) as client, Client(up.data, user="ADMIN") as operator:
            client.send(*fix.order("a", 1, 300, "99.00", "FIXX", {59: 1}))
            client.read()
            operator.submit(Order("sell", 100, "FIXX"))
            client.send(*fix.replace("b", "a", 1, 300, "100.00", "FIXX", {59: 1}))
            assert [client.read()[150] for _ in range(2)] == ["1", "5"]
            operator.advance(3 * 86_400)
        for name in ("gateway", "risk", "market-data"):
            up.kill(name)
        with fix.Fix(up.endpoints, seq=client.seq) as client, Client(up.data) as seller:
            assert [order.size for order in seller.book("FIXX").bids] == [200]
            seller.submit(Order("sell", 100, "FIXX"))
            fill = client.read()
        assert [fill[tag] for tag in (11, 14, 151, 6)] == ["b", "200", "100", "99.50"]
