"""FIX 4.4 against real processes, with two shards."""

import psutil
import pytest

from openbell import Client, Order
from openbell.domain.shards import place_of
from tests.support import ouch5
from tests.support.fix import Engine, Fix, cancel, mass_cancel, mass_status, order, replace
from tests.support.quickfix import quickfix_session
from tests.support.running import STILL_CLOCK, Up, wait_for

BUY, SELL = 1, 2
NEW = "FIX.4.4"
SYMBOLS = sorted(["ABCD", "MNOP", "WXYZ", "PENY"], key=lambda symbol: place_of(symbol, 2))
FIRST, SECOND = SYMBOLS[0], SYMBOLS[-1]


@pytest.fixture(scope="module")
def up(tmp_path_factory):
    assert (place_of(FIRST, 2), place_of(SECOND, 2)) == (0, 1)
    accounts = {user: {"firm": "AAAA"} for user in ("QUICK", "CRASH", "MANY")}
    accounts["TRADER"] = {"firm": "BBBB"}
    accounts["COPY"] = {"firm": "BBBB", "drop_copy": True, "read_only": True}
    symbols = {symbol: {"prior_close": "10"} for symbol in (FIRST, SECOND)}
    config = STILL_CLOCK | {"accounts": accounts, "symbols": symbols, "shards": 2}
    with Up(tmp_path_factory.mktemp("up"), config) as up:
        yield up


def test_stock_quickfix_trades_and_then_goes_back_to_fix_42(up, tmp_path):
    with Client(up.data, user="ADMIN") as operator:
        with quickfix_session(up, tmp_path, version=NEW) as client:
            client.send(*order("a", SELL, 100, "11.00", FIRST))
            client.send(*replace("b", "a", SELL, 200, "10.50", FIRST))
            client.send(*order("c", SELL, 100, "11.00", SECOND))
            assert sorted(client.read(3)) == ["a 0 0 100 0", "b 5 0 200 0", "c 0 0 100 0"]
            *_, trade = operator.submit(Order("buy", 100, FIRST, "10.50"))
            client.send(*mass_status("s", FIRST))
            client.send(*mass_cancel("all"))
            reports = client.read(5)
            assert reports[:2] == ["b F 100 100 10.50", "b I 100 100 10.50"]
            assert sorted(reports[2:]) == ["all", "b 4 100 0 10.50 user", "c 4 0 0 0 user"]
        operator.break_trade(trade.match)
    (tmp_path / "old").mkdir()
    with quickfix_session(up, tmp_path / "old", ResetOnLogon="Y") as client:
        assert client.read(1)[0].startswith("b 1 0 0 0 broken")


def test_a_mass_cancel_that_a_crash_let_reach_one_shard_is_finished_once(up):
    def process(name):
        return psutil.Process(up.endpoints["pids"][name])

    def accepted():
        return up.metric("matching", "orders_total")

    engine = Engine(up, NEW)
    engine.send([order(symbol, BUY, 100, "9.00", symbol) for symbol in (FIRST, SECOND)])
    engine.read_until(2)
    before, second_shard = accepted(), process("matching-1")
    second_shard.suspend()
    try:
        engine.send([mass_cancel("all"), order("later", BUY, 100, "9.00", FIRST)])
        wait_for(lambda: accepted() > before, "both requests to reach the first shard")
        process("gateway").suspend()
        process("risk").kill()
    finally:
        second_shard.kill()
    up.kill("gateway")
    engine.reconnect()
    while not any(each[35] == "r" for each in engine.reports()):
        engine.record(engine.client.read())
    engine.send([mass_status("s")])
    while not any(912 in each for each in engine.reports()):
        engine.record(engine.client.read())
    engine.client.socket.close()
    reports = engine.reports()
    assert [each[533] for each in reports if each[35] == "r"] == ["2"]
    assert sorted(each[11] for each in reports if each.get(150) == "4") == sorted([FIRST, SECOND])
    assert [each[11] for each in reports if 584 in each] == ["later"]


def test_a_mass_status_of_many_pages_is_whole_before_the_next_request_runs(up):
    with Fix(up.endpoints, "MANY", version=NEW) as client:
        orders = [order(n, BUY, 1, "9.00", (FIRST, SECOND)[n % 2]) for n in range(300)]
        client.send_all([*orders, mass_status("s"), mass_cancel("all"), mass_cancel("all")])
        answers = client.log_out()[300:]
    assert [each.get(912) for each in answers[:301]] == ["N"] * 299 + ["Y", None]
    assert len({each[11] for each in answers[:300]}) == 300
    assert [(each[531], each.get(533)) for each in answers[600:]] == [("7", "300"), ("0", None)]


@pytest.mark.parametrize(("version", "tag"), [("FIX.4.2", 109), (NEW, 448)])
def test_a_read_only_drop_copy_sees_ouch_5_orders_and_changes_nothing(up, version, tag):
    with Fix(up.endpoints, "COPY", version=version) as copy:
        with ouch5.Ouch5(up.endpoints, "TRADER") as trader:
            trader.send(ouch5.query(), ouch5.enter(tag, "B", 100, 90_000, FIRST))
            report = copy.read()
        assert (report[150], report[tag], report[38]) == ("0", "TRADER/OUCH5", "100")
        copy.send_all([order(version, BUY, 1, "9.00", FIRST), cancel(tag, report[11], BUY, FIRST)])
        if version == NEW:
            copy.send(*mass_cancel("all"))
        answers = copy.log_out()
    assert [each[35] for each in answers] == list("89r" if version == NEW else "89")
    reasons = [each[58].partition(":")[0] for each in answers]
    assert reasons == ["not_allowed", "unknown_order", "not_allowed"][: len(answers)]
