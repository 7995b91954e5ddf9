"""MarketDataRequest. QuickFIX's stock dictionary checks every message here."""

import os
import random
from decimal import Decimal
from itertools import product

import pytest

from openbell import Order
from openbell.domain.events import TradeBroken, Traded
from openbell.domain.prices import format_price
from openbell.gateway.fix.market_data import book_views, client_books, handler
from tests.gateway.fix.market_data.harness import FIX_42, FIX_44, VERSIONS, MarketDataHarness
from tests.support.fix_market_data import ClientBook, book_request, random_step

SEEDS = int(os.environ.get("OPENBELL_FIX_MARKET_DATA_SEEDS", "2"))


@pytest.fixture
def exchange():
    return MarketDataHarness()


def rest(exchange, *orders):
    for side, size, price in orders:
        exchange.operator.submit(Order(side, size, "WXYZ", price))


def body(received):
    return " ".join(f"{t}={v}" for t, v in received.pairs if t not in (8, 9, 10, 34, 49, 52, 56))


def book_from(messages, book=None):
    book = book or ClientBook("WXYZ")
    for each in messages:
        book.apply(each.pairs)
    return book


@pytest.mark.parametrize("seed", range(SEEDS))
def test_a_clients_book_equals_ours_throughout_random_flow(seed):
    rng = random.Random(seed)
    today = {"as_of": "2024-08-01", "clock": {"start": "09:27", "date": "2024-08-01"}}
    exchange = MarketDataHarness(**(today if seed % 3 else {}))
    client = exchange.log_on(VERSIONS[seed % 2])
    types = "012" if client.version == FIX_42 else "012A"
    views = {str(each): each for each in product((0, 1, 3), (True, False), (True, False))}
    books = {id: ClientBook("WXYZ") for id in views}
    for id, (depth, incremental, by_order) in views.items():
        options = {"depth": depth, "incremental": incremental, "by_order": by_order}
        book_from(client.send(*book_request(id, "WXYZ", types=types, **options)), books[id])
    trades, broken = [], []
    for number in range(200):
        random_step(exchange.operator, rng, number, 200)
        for event in exchange.events:
            if isinstance(event, Traded | TradeBroken):
                sale = (Decimal(format_price(event.price)), event.size)
                (trades if isinstance(event, Traded) else broken).append(sale)
        client.reading = number % 40 < 25 or number == 199  # It falls behind, and catches up.
        for each in client.read():
            if 262 in each:
                books[each[262]].apply(each.pairs)
        for id, (depth, _, by_order) in views.items() if client.reading else ():
            assert books[id].sides() == exchange.sides("WXYZ", depth, by_order), (number, id)
            assert (books[id].trades, books[id].broken) == (trades, broken)
            indicator = exchange.builder.books["WXYZ"].indicator if "A" in types else None
            shown = books[id].imbalance
            assert (shown and int(shown[271])) == (indicator and indicator.imbalance)
    assert len(trades) > 20
    assert {books[id].snapshots for id, view in views.items() if view[1]} == {1}


@pytest.mark.parametrize("version", VERSIONS)
def test_the_messages_of_a_subscription(exchange, version):
    rest(exchange, ("buy", 100, "99.00"), ("buy", 50, "99.00"), ("sell", 300, "101.00"))
    exchange.operator.submit(Order("sell", 500, "WXYZ", "100.50", hidden=True))
    client = exchange.log_on(version)
    kind, fields = book_request("m", "WXYZ", "ABCD", types="012")
    assert [body(each) for each in client.send(kind, {50: "DESK"} | fields)] == [
        "35=W 57=DESK 262=m 55=WXYZ 268=2 269=0 270=99.00 271=150 346=2 290=1"
        " 269=1 270=101.00 271=300 346=1 290=1",
        "35=W 57=DESK 262=m 55=ABCD 268=0",
    ]
    rest(exchange, ("sell", 120, "99.00"))
    first, second = (f"269=2 278=T{match} 55=WXYZ 270=99.00" for match in (1, 2))
    time = "272=20100802 273=14:00:00.000"
    assert [body(each) for each in client.read()] == [
        f"35=X 57=DESK 262=m 268=3 279=0 {first} 271=100 {time} 279=0 {second} 271=20 {time}"
        " 279=1 269=0 55=WXYZ 270=99.00 271=30 346=1"
    ]
    exchange.operator.break_trade(1)
    assert [body(each) for each in client.read()] == [
        f"35=X 57=DESK 262=m 268=1 279=2 285=1 {first} 271=100 {time}"
    ]
    [last] = client.send(*book_request("last", "WXYZ", kind=0, types="2"))
    assert body(last) == f"35=W 262=last 55=WXYZ 268=1 269=2 270=99.00 271=20 {time}"
    assert client.send(*book_request("m", "WXYZ", kind=2)) == []
    rest(exchange, ("buy", 100, "99.50"))
    assert client.read() == []


@pytest.mark.parametrize("incremental", [True, False])
def test_a_change_beyond_the_depth_or_on_the_other_side_sends_nothing(exchange, incremental):
    rest(exchange, ("buy", 100, "99.00"))
    client = exchange.log_on()
    client.send(*book_request("m", "WXYZ", depth=1, types="0", incremental=incremental))
    rest(exchange, ("buy", 100, "98.00"), ("sell", 100, "101.00"))
    assert client.read() == []


@pytest.mark.parametrize("version", VERSIONS)
def test_an_unsubscribe_needs_only_its_id(exchange, version):
    client = exchange.log_on(version)
    client.send(*book_request("m", "WXYZ"))
    assert client.send("V", {262: "m", 263: 2}) == []
    exchange.operator.submit(Order("buy", 100, "WXYZ", "99.99"))
    assert client.read() == []


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({146: [{55: "WXYZ"}, {55: "NONE"}]}, "0"),
        ({146: []}, "0"),
        ({262: "used"}, "1"),
        ({263: 7}, "4"),
        ({264: -1}, "5"),
        ({264: None}, "5"),
        ({267: None}, "8"),
        ({146: None}, "0"),
        ({265: 2}, "6"),
        ({267: [{269: 0}, {269: 9}]}, "8"),
        ({267: []}, "8"),
        ({263: 2}, None),
    ],
)
def test_a_bad_request_is_rejected_whole(exchange, version, change, reason):
    client = exchange.log_on(version)
    client.send(*book_request("used", "ABCD"))
    kind, fields = book_request("m", "WXYZ")
    [reject] = client.send(kind, fields | change)
    assert (reject[35], reject[262], reject.get(281)) == ("Y", change.get(262, "m"), reason)
    assert reject[58] and list(exchange.link.books.wanted) == ["ABCD"]


def test_any_depth_is_taken(exchange):
    [answer] = exchange.log_on().send(*book_request("m", "WXYZ", depth=10**18 - 1))
    assert answer[35] == "W"


def test_the_feed_is_read_only_while_it_is_wanted(exchange):
    client = exchange.log_on()
    assert exchange.link.symbols is None
    client.send(*book_request("once", "ABCD", kind=0))
    client.send(*book_request("m", "WXYZ"))
    exchange.run(6000)
    assert exchange.link.symbols == {"WXYZ"}
    exchange.handler.on_logout(client)
    exchange.run(6000)
    assert exchange.link.symbols is None and exchange.link.books.holds == 0


def test_a_book_is_emptied_while_the_feed_is_down_and_then_comes_right(exchange):
    rest(exchange, ("buy", 100, "99.00"))
    client = exchange.log_on()
    book = book_from(client.send(*book_request("m", "WXYZ")))
    exchange.link.up = False
    exchange.run()
    rest(exchange, ("buy", 100, "99.50"))
    assert client.send(*book_request("meanwhile", "WXYZ", kind=0)) == []
    exchange.operator.halt("WXYZ")
    assert [each[326] for each in client.read()] == ["2"]
    exchange.run(5000)
    reject, empty = client.read()
    assert body(reject) == "35=Y 262=meanwhile 58=market data is unavailable: try again"
    assert book_from([empty], book).sides() == [[], []]
    exchange.link.up = True
    assert book_from(client.read(), book).sides() == exchange.sides() != [[], []]


def test_a_deep_book_is_cut_short_only_in_a_snapshot(exchange, monkeypatch):
    monkeypatch.setattr(book_views, "MAX_SIDE_ENTRIES", 10)
    rest(exchange, *[("buy", 100, Decimal(9900 - cents) / 100) for cents in range(250)])
    client = exchange.log_on()
    [snapshot] = client.send(*book_request("once", "WXYZ", kind=0))
    assert snapshot[268] == "10" and "only the best" in snapshot[58]
    messages = client.send(*book_request("m", "WXYZ"))
    assert [each[268] for each in messages] == ["10", "100", "100", "40"]
    assert book_from(messages).sides() == exchange.sides()
    monkeypatch.setattr(client_books, "MAX_BOOK_ENTRIES", 249)
    assert client.send(*book_request("deep", "WXYZ"))[0][281] == "5"


@pytest.mark.parametrize(
    "limit", ["MAX_CLIENT_SYMBOLS", "MAX_GATEWAY_SYMBOLS", "MAX_SUBSCRIPTIONS_TO_A_SYMBOL"]
)
def test_subscriptions_are_limited(exchange, monkeypatch, limit):
    monkeypatch.setattr(client_books, limit, 2)
    client = exchange.log_on()
    answers = [client.send(*book_request(id, "WXYZ"))[0] for id in "abc"]
    assert [each.get(281) for each in answers] == [None, None, "2"]
    client.send(*book_request("a", "WXYZ", kind=2))
    assert client.send(*book_request("c", "WXYZ"))[0][35] == "W"


@pytest.mark.parametrize(
    ("module", "limit"), [(client_books, "MAX_UNSENT_TRADES"), (handler, "MAX_HELD_ENTRIES")]
)
def test_a_slow_reader_loses_its_subscription_and_no_other_does(
    exchange, monkeypatch, module, limit
):
    monkeypatch.setattr(module, limit, 3)
    slow, quick = exchange.log_on(), exchange.log_on(user="DEMO2")
    for client in (slow, quick):
        client.send(*book_request("m", "WXYZ", types="2"))
    slow.reading = False
    for _ in range(5):
        rest(exchange, ("buy", 100, "100.00"), ("sell", 100, "100.00"))
        exchange.run(300)
    slow.reading = True
    assert [(each[35], each[281]) for each in slow.read()] == [("Y", "2")]
    assert len(book_from(quick.read()).trades) == 5


def test_a_greedy_client_gets_only_its_share_of_time(exchange, monkeypatch):
    monkeypatch.setattr(handler, "CLIENT_ENTRIES_A_SECOND", 1000)
    rest(exchange, *[("buy", 100, Decimal(9900 - cents) / 100) for cents in range(95)])
    client, start = exchange.log_on(FIX_44), exchange.now
    for id in range(12):
        client.send(*book_request(id, "WXYZ", kind=0))
    # By the exchange's own count of time: 100 entries each, less a burst of 200 and the last.
    assert (exchange.now - start) // 10**8 == 9


def test_a_flashed_order_joins_the_book_only_when_it_rests(exchange):
    operator, client = exchange.operator, exchange.log_on()
    books = {id: ClientBook("WXYZ") for id in ("prices", "orders")}
    for id, book in books.items():
        book_from(client.send(*book_request(id, "WXYZ", by_order=id == "orders")), book)
    operator.away_quote("WXYZ", "NYSE", ask="100.00")
    operator.submit(Order("buy", 100, "WXYZ", "100.00", flash=True))
    assert client.read() == []
    operator.away_quote("WXYZ", "NYSE", ask="100.10")
    rest(exchange, ("buy", 200, "100.00"))
    exchange.run()
    operator.advance(1)
    for each in client.read():
        books[each[262]].apply(each.pairs)
    assert books["prices"].side("0") == [(Decimal("100.00"), 300, 2)]
    assert sorted(size for _, size, _ in books["orders"].side("0")) == [100, 200]
    [snapshot] = client.send(*book_request("once", "WXYZ", kind=0, by_order=True))
    assert snapshot.all(271) == ["100", "200"]
