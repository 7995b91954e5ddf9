"""`Client` and `AsyncClient` on one running exchange, with two shards and a login on its feed.

OPENBELL_CLIENT_SEEDS=N runs the tests that cut connections at random with N seeds, and not one.
"""

import asyncio
import itertools
import json
import os
import socket
import threading
from collections import Counter
from contextlib import ExitStack, contextmanager
from datetime import timedelta
from decimal import Decimal

import pytest

import openbell as ob
from openbell import (
    AsyncClient,
    Client,
    ConnectionLost,
    InputError,
    LoginRefused,
    Order,
    start_server,
)
from openbell.sdk.session.orders import OrderSession
from tests.support import ouch
from tests.support.cutter import Cutter
from tests.support.docs import ROOT, blocks
from tests.support.one_symbol import summarize
from tests.support.running import STILL_CLOCK, wait_for

SEEDS = range(int(os.environ.get("OPENBELL_CLIENT_SEEDS", "1")))
ACCOUNTS = {
    "DEMO1": {"firm": "AAAA"},
    "DEMO2": {"firm": "BBBB"},
    "COPY": {"firm": "AAAA", "drop_copy": True, "read_only": True},
    "ADMIN": {"firm": "ANON", "operator": True},
}
IDS = (f"id{number}" for number in itertools.count())


@pytest.fixture(scope="module")
def shared():
    config = {**STILL_CLOCK, "shards": 2, "accounts": ACCOUNTS, "feed_login": True}
    with start_server(config) as server:
        yield server


@pytest.fixture
def server(shared):
    yield shared
    shared.clear_faults()
    with Client(shared, user="ADMIN") as admin:
        for user in ("DEMO1", "DEMO2", "ADMIN"):
            admin.cancel_all(owner=user)
        assert admin.now


@pytest.fixture
def login(server):
    with ExitStack() as stack:
        yield lambda user, endpoints=server, **how: stack.enter_context(
            Client(endpoints, user=user, **how)
        )


@contextmanager
def relayed(server, port, **how):
    """The endpoints, with one port behind a `Cutter`."""
    with Cutter(server[port], **how) as cutter:
        accounts = [{"user": a["user"], "password": a["password"]} for a in server["accounts"]]
        yield {**server, port: cutter.address, "accounts": accounts}, cutter


def take(stream, done):
    """The events up to the first after which `done` holds for them."""
    events = []
    for event in stream:
        events.append(event)
        if done(events):
            return events
    raise AssertionError(f"the stream ended after {events}")


def of(kind, events):
    return [event for event in events if isinstance(event, kind)]


def test_a_stream_has_the_market_and_the_accounts_own_events_each_once(login):
    bot, other, admin = login("DEMO1"), login("DEMO2"), login("ADMIN")
    stream = bot.stream(["mnop", "ABCD"], timeout=30)
    other.submit(Order("sell", 300, "MNOP", "40.10"))  # Before the first `next`.
    events = take(stream, lambda seen: getattr(seen[-1], "ask", None))
    assert (events[-1].ask, events[-1].ask_size, events[-1].bid) == (Decimal("40.10"), 300, None)
    assert [(each.symbol, each.session) for each in of(ob.SessionChange, events)] == [
        ("", "regular")
    ]
    assert [each.size for each in stream.book("MNOP").asks] == [300]
    assert stream.quote("mnop") == events[-1]

    assert bot.submit(Order("buy", 100, "MNOP", "40.10", id="mine"), wait=False) == []
    events = take(stream, lambda seen: len(of(ob.Trade, seen)) == 2)
    fill, public = sorted(of(ob.Trade, events), key=lambda trade: trade.public)
    assert (fill.buy, fill.bought, fill.sold, fill.public) == ("mine", 100, 0, False)
    assert (public.match, public.size, public.bought, public.buy) == (fill.match, 100, 0, None)
    assert [each.id for each in of(ob.Accepted, events)] == ["mine"]
    assert [each.size for each in stream.book("MNOP").asks] == [200]

    [returned] = bot.submit(Order("buy", 100, "MNOP", "39.00"))
    admin.break_trade(fill.match)
    admin.halt("MNOP")
    admin.resume("MNOP")
    admin.advance(600)
    events = take(stream, lambda seen: getattr(seen[-1], "state", "") == "trading")
    assert returned not in events and of(ob.Imbalance, events)
    assert of(ob.StateChange, events)[0].state == "halted"
    assert sorted(each.public for each in of(ob.Broken, events)) == [False, True]
    assert stream.book("MNOP") == bot.book("MNOP")


def test_a_stream_gives_the_top_levels_and_the_present_state_comes_first(login):
    bot = login("DEMO1")
    for size, price in [(100, "9.01"), (200, "9.01"), (30, "9.02"), (100, "9.00")]:
        bot.submit(Order("buy", size, "ABCD", price))
    wait_for(lambda: len(bot.book("ABCD").bids) == 4, "the bids")
    stream = bot.stream("ABCD", timeout=30)
    bids, asks = stream.depth("abcd", 2)
    assert (bids, asks) == (((Decimal("9.02"), 30, 1), (Decimal("9.01"), 300, 2)), ())
    assert stream.quote("ABCD").bid == stream.depth("ABCD").bids[1].price
    for wrong in (0, 1.5, True):
        with pytest.raises(InputError, match="levels"):
            stream.depth("ABCD", wrong)
    bot.cancel_all(wait=False)
    assert bot.open_orders() == []
    kinds = [type(each) for each in itertools.islice(stream, 4)]
    assert kinds == [ob.SessionChange, ob.StateChange, ob.Quote, ob.Cancelled]


def test_an_async_order_does_not_overtake_the_stream_that_was_called_first(login, server):
    login("DEMO2").submit(Order("sell", 100, "PENY", "1.20"))

    async def run(endpoints):
        async with AsyncClient(endpoints, user="DEMO1") as client:
            stream = client.stream("PENY", timeout=30)
            await client.submit(Order("buy", 100, "PENY", "1.20"))
            async for event in stream:
                if isinstance(event, ob.Quote):
                    return event.ask
        return None

    with socket.create_server(("127.0.0.1", 0)) as slow:  # Its first connection is lost.
        endpoints = {**server, "feed": f"127.0.0.1:{slow.getsockname()[1]}"}
        threading.Timer(0.2, lambda: (endpoints.update(server), slow.close())).start()
        assert asyncio.run(run(endpoints)) == Decimal("1.20")


def test_a_quiet_stream_ends_and_a_wrong_argument_is_refused(login, server):
    bot = login("DEMO1")
    assert {event.symbol for event in bot.stream("PENY", timeout=0.05)} == {"", "PENY"}
    with bot.stream() as everything:
        assert everything.book("wxyz").symbol == "WXYZ"
    for wrong in (["NOPE"], 5, [5]):
        with pytest.raises(InputError):
            bot.stream(wrong)
    with pytest.raises(InputError, match="timeout"):
        bot.stream("PENY", timeout="soon")
    with pytest.raises(InputError, match="only an operator"):
        bot.positions(everyone=True)
    with pytest.raises(LoginRefused, match="wrong user or password"):
        Client(server, password="wrong")
    with pytest.raises(LoginRefused, match="may watch"):
        Client(server, user="DEMO1", watch=True)
    assert bot.now == login("ADMIN").now == login("COPY").now
    bot.close()
    assert bot.book("PENY").state == "trading"
    with pytest.raises(ConnectionLost, match="has been closed"):
        bot.poll()


def test_closing_from_another_thread_ends_a_stream(login):
    bot, events = login("DEMO1"), []
    reader = threading.Thread(target=events.extend, args=[bot.stream("PENY")])
    reader.start()
    bot.submit(Order("buy", 100, "PENY", "1.00"), wait=False)
    wait_for(lambda: of(ob.Accepted, events), "the order")
    bot.close()
    reader.join(30)
    assert not reader.is_alive()


def test_an_order_of_another_protocol_is_listed_and_cancelled_by_its_id(login, server):
    bot = login("DEMO1")
    bot.submit(Order("buy", 100, "ABCD", "9.00", id="SAME"))
    with ouch.Ouch(server, "DEMO1") as session:
        session.send(ouch.enter("SAME", "B", 200, 90000, "ABCD"))
        orders = wait_for(lambda: len(found := bot.open_orders()) == 2 and found, "both orders")
    assert [(each.protocol, each.open) for each in orders] == [("native", 100), ("ouch", 200)]
    for order in orders:
        assert not of(ob.Rejected, bot.cancel(order.id))
    assert bot.open_orders() == []


def test_a_watch_and_a_drop_copy_miss_nothing_while_the_gateway_is_killed(login, server):
    watcher, copy = login("ADMIN", watch=True), login("COPY", watch=True)
    one, two = login("DEMO1"), login("DEMO2")
    one.submit(Order("sell", 100, "ABCD", "10.00", id="w1"))
    server.kill("gateway")
    two.submit(Order("buy", 100, "ABCD", "10.00", id="w2"))
    for client, accounts in ((watcher, ["DEMO1", "DEMO2"]), (copy, ["DEMO1"])):
        events = take(client.stream("PENY", timeout=30), lambda seen: of(ob.Trade, seen))
        assert [each.account for each in of(ob.Accepted, events)] == accounts
        assert events[-1].sell_account == "DEMO1" and not of(ob.Gap, events)
    [rejected] = copy.submit(Order("buy", 100, "ABCD", "9.00"))
    assert rejected.reason == "not_allowed"


def script(rounds):
    """Calls, and the events that they must give in all. A second copy of any would be rejected."""
    calls, expected = [], []
    for symbol, price in itertools.islice(itertools.cycle([("WXYZ", 90), ("ABCD", 9)]), rounds):
        a, b = next(IDS), next(IDS)
        calls += [
            ("submit", Order("buy", 300, symbol, price, id=a), {}),
            ("submit", Order("buy", 0, symbol, price, id=b), {}),
            ("replace", a, {"size": 200}),
            ("replace", a, {"size": 100}),
            ("cancel", a, {}),
            ("submit", Order("buy", 100, symbol, price, id=b), {}),
            ("cancel_all", symbol, {}),
        ]
        expected += [f"accepted {a}", f"rejected {b} bad_size", f"replaced {a} 200@{price}.00"]
        expected += [f"replaced {a} 100@{price}.00", f"cancelled {a} 100 user", f"accepted {b}"]
        expected += [f"cancelled {b} 100 user"]
    return calls, expected


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("wait", [True, False])
def test_each_request_runs_once_wherever_its_connection_is_cut(server, seed, wait):
    calls, expected = script(8)
    calls = [call for call in calls if wait or getattr(call[1], "size", 1)]
    expected = [line for line in expected if wait or "bad_size" not in line]
    with relayed(server, "orders", seed=seed) as (endpoints, cutter):
        with Client(endpoints, user="DEMO1") as client:
            cutter.mean_bytes = 500
            server.disconnect("DEMO1")
            events = []
            for name, first, rest in calls:
                events += getattr(client, name)(first, **rest, wait=wait)
            events += client.flush()
            assert client.open_orders() == []
        assert cutter.connections > 2
    told = summarize(events, accepted=True)
    assert told == expected if wait else Counter(told) == Counter(expected)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("watch", [False, True])
def test_an_operators_requests_run_once_wherever_its_connection_is_cut(login, server, seed, watch):
    trader = login("DEMO2")
    with relayed(server, "orders", seed=seed) as (endpoints, cutter):
        with Client(endpoints, user="ADMIN", watch=watch) as admin:
            start, events = admin.now, []
            cutter.mean_bytes = 250 + 200 * watch
            server.disconnect("ADMIN")
            for _ in range(6):
                [accepted] = of(ob.Accepted, trader.submit(Order("buy", 100, "ABCD", "9.00")))
                events += admin.cancel(accepted.id, owner="DEMO2")
                events += admin.halt("NOPE")
                events += admin.advance(1)
            assert admin.now == start + timedelta(seconds=6)
        assert cutter.connections > 2
    assert [each.reason for each in of(ob.Rejected, events)] == ["unknown_symbol"] * 6
    assert trader.open_orders() == [] and not of(ob.Gap, events)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_stream_misses_nothing_wherever_its_feed_is_cut(login, server, seed):
    trader = login("DEMO2")
    with relayed(server, "feed", seed=seed) as (endpoints, cutter):
        stream, matches = login("DEMO1", endpoints).stream(["WXYZ", "ABCD"], timeout=30), []
        cutter.mean_bytes, events = 1500, []
        server.disconnect_feed()
        for count in range(1, 31):
            symbol, price = [("WXYZ", 100), ("ABCD", 10)][count % 2]
            trader.submit(Order("buy", count, symbol, price - 1))
            trader.submit(Order("sell", 100, symbol, price))
            matches += [t.match for t in of(ob.Trade, trader.submit(Order("buy", 100, symbol)))]
            events += take(stream, lambda seen: isinstance(seen[-1], ob.Trade))
        assert cutter.connections > 2
    assert [each.match for each in of(ob.Trade, events)] == matches and not of(ob.Gap, events)
    assert stream.book("ABCD") == trader.book("ABCD")


def test_a_client_can_cancel_its_orders_after_an_interrupt_inside_a_call(login, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    client = login("DEMO1")
    for kind, name in [(OrderSession, "_write"), (OrderSession, "_on_report")]:
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(kind, name, interrupt)
            client.submit(Order("buy", 100, "ABCD", "9.00"))
        assert [type(each) for each in client.cancel_all()] == [ob.Accepted, ob.Cancelled]


def test_a_silent_connection_is_replaced(login, server):
    async def run(endpoints, cutter):
        async with AsyncClient(endpoints, user="DEMO2", timeout=6) as twin:
            client = login("DEMO1", endpoints, timeout=6)
            cutter.go_silent()
            order = Order("buy", 100, "ABCD", "9.00")
            return await asyncio.gather(twin.submit(order), asyncio.to_thread(client.submit, order))

    with relayed(server, "orders") as (endpoints, cutter):
        answers = asyncio.run(run(endpoints, cutter))
    assert [[type(event) for event in each] for each in answers] == [[ob.Accepted]] * 2
    assert cutter.connections == 4


def test_a_client_finds_the_new_address_in_the_folder_and_gives_up_without_one(server, tmp_path):
    file = tmp_path / "endpoints.json"
    with relayed(server, "orders") as (endpoints, _):
        file.write_text(json.dumps(endpoints))
        patient, brief = Client(tmp_path, user="DEMO1"), Client(tmp_path, user="DEMO2", timeout=0.3)
        once, stream = Client(tmp_path, reconnect=False), brief.stream("PENY", timeout=0)
    with patient, brief, once:
        with pytest.raises(ConnectionLost, match="cannot reach"):
            Client(tmp_path)
        with pytest.raises(ConnectionLost, match="lost the connection"):
            once.poll(30)
        with pytest.raises(ConnectionLost, match=r"gave up.*may or may not have run"):
            brief.submit(Order("buy", 100, "ABCD", "9.00"))
        file.unlink()
        for call in (brief.poll, lambda: list(stream)):
            with pytest.raises(ConnectionLost, match="cannot reach"):
                call()
        file.write_text(json.dumps({**server, "version": 1}))
        assert of(ob.Accepted, patient.submit(Order("buy", 100, "ABCD", "9.00")))
        assert wait_for(lambda: answer(brief.open_orders), "a login") == [[]]
        with pytest.raises(ConnectionLost):
            once.open_orders()


def answer(call):
    try:
        return [call()]
    except ConnectionLost:
        return None


def test_a_program_may_send_far_more_than_the_window_and_never_read(login, server):
    with Client(server, user="DEMO1") as client:
        start = client.seq
        for _ in range(5000):
            client.submit(Order("buy", 1, "PENY", "0.50", tif="ioc"), wait=False)
    assert login("DEMO1").seq == start + 10_000


def test_tasks_share_an_async_client_through_a_restart(server):
    async def run():
        async with AsyncClient(server, user="DEMO1") as client:
            stream = await client.stream("ABCD", timeout=30)

            async def trade(symbol, price):
                id = next(IDS)
                events = await client.submit(Order("buy", 100, symbol, price, id=id))
                assert id in [each.id for each in await client.open_orders(symbol)]
                events += await client.cancel(id)
                told = summarize(events, accepted=True)
                assert told == [f"accepted {id}", f"cancelled {id} 100 user"]

            async def read_quotes():
                async for event in stream:
                    assert not isinstance(event, ob.Accepted | ob.Cancelled | ob.Gap)
                    if getattr(event, "bid", None) == Decimal("9.50"):
                        return stream.book("ABCD")
                return None

            reader = asyncio.create_task(read_quotes())
            restart = asyncio.create_task(asyncio.to_thread(server.restart, kill=True))
            while not restart.done():
                await asyncio.gather(*(trade(*each) for each in [("WXYZ", 90), ("ABCD", 9)] * 5))
            await restart
            await client.submit(Order("buy", 100, "ABCD", "9.50"))
            assert await reader == await client.book("ABCD")

    asyncio.run(run())


def test_a_cancelled_task_leaves_its_events_for_the_next_call(server):
    async def run():
        client = await AsyncClient(server, user="DEMO1")
        task = asyncio.create_task(client.submit(Order("buy", 100, "ABCD", "9.00", id="left")))
        await asyncio.sleep(0)
        task.cancel()
        assert summarize(await client.poll(30), accepted=True) == ["accepted left"]
        assert task.cancelled() and (await client.now()).year == 2010
        with pytest.raises(InputError, match="not listed"):
            await client.stream("NOPE")
        waiting = asyncio.create_task(client.poll(None))
        await client.close()
        with pytest.raises(ConnectionLost, match="has been closed"):
            await waiting
        with pytest.raises(LoginRefused):
            await AsyncClient(server, password="wrong")
        with socket.socket() as unused, pytest.raises(ConnectionLost, match="cannot reach"):
            unused.bind(("127.0.0.1", 0))
            nowhere = {"orders": f"127.0.0.1:{unused.getsockname()[1]}"}
            await AsyncClient(nowhere, user="DEMO1", password="x")
        assert asyncio.all_tasks() == {asyncio.current_task()}

    asyncio.run(run())


def test_the_examples_in_the_guide(server, tmp_path, monkeypatch, capsys):
    (tmp_path / "endpoints.json").write_text(json.dumps({**server, "version": 1}))
    monkeypatch.setenv("OPENBELL_DATA", str(tmp_path))
    for code in blocks("python", ROOT / "docs" / "how-to" / "trading-bot.md"):
        exec(code.replace("timeout=5", "timeout=0.3"), {"__name__": "__main__"})
        assert capsys.readouterr().out
