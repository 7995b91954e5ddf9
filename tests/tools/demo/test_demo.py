from contextlib import closing
from decimal import Decimal

import pytest

from openbell import Client, Order, Trade
from openbell.domain.events import StateChanged, Traded
from openbell.domain.prices import DOLLAR
from openbell.domain.terms import State
from openbell.domain.times import DAY, HOUR, MINUTE
from openbell.errors import InputError, OpenbellError
from openbell.infra.config.load import to_config
from openbell.sdk.client import operator, requests
from openbell.sdk.client.remote import fetch_book, watch
from openbell.sdk.embedded.wiring import EmbeddedTransport
from openbell.tools.demo.crash import crash_slices, play_crash
from openbell.tools.synthetic.steps import to_request
from tests.support.running import STILL_CLOCK, Up, wait_for
from tests.tools.synthetic.playing import of_kind


@pytest.fixture(scope="module")
def up(tmp_path_factory):
    with Up(tmp_path_factory.mktemp("demo"), None, "--demo") as up:
        yield up


def resting(up, symbol="WXYZ"):
    """The book's ids. Other reports come on the connection too, so it is not `show_book`."""
    with closing(watch(up.endpoints)) as transport:
        reports = transport.send([{"show_book": {"symbol": symbol}}])
    return {report.resting.id for report in reports if report.HasField("resting")}


def move_clock(up, time_of_day):
    with closing(watch(up.endpoints)) as transport:
        now = operator.settle(transport, [])
        operator.settle(transport, [], until=now + (time_of_day - now) % DAY)


def has_depth(up):
    book = fetch_book(up.endpoints, "WXYZ")
    return book.state == "trading" and len(book.bids) > 2 and len(book.asks) > 2


def buy(up):
    wait_for(lambda: sum(id[0] == "B" for id in resting(up)) == 2, "the backstops")
    wait_for(lambda: has_depth(up), "a two-sided book")
    with Client(up.data) as client:
        trades = [e for e in client.submit(Order("buy", 100, "WXYZ")) if isinstance(e, Trade)]
    assert sum(trade.size for trade in trades) == 100
    assert all(abs(trade.price - 100) <= Decimal("1.01") for trade in trades)


@pytest.mark.parametrize("victim", ["gateway", "demo"])
def test_a_past_runs_orders_are_cancelled(up, victim):
    buy(up)
    before = resting(up)
    assert before
    up.kill(victim)

    def renewed():
        try:
            return not before & resting(up)
        except OpenbellError:
            return False

    wait_for(renewed, "the old orders to go")
    buy(up)


def test_it_trades_again_the_next_day(up):
    buy(up)
    move_clock(up, 21 * HOUR)
    assert not resting(up)
    with pytest.raises(OpenbellError, match=r"cannot crash WXYZ.*closed"):
        play_crash(up.endpoints, "WXYZ")
    move_clock(up, 10 * HOUR)
    buy(up)


def test_a_crash_pauses_one_symbol_and_the_market_returns(up):
    buy(up)
    with pytest.raises(InputError, match="'NOPE' is not listed"):
        play_crash(up.endpoints, "NOPE")
    play_crash(up.endpoints, "WXYZ", seed=1)
    states = [fetch_book(up.endpoints, symbol).state for symbol in ("WXYZ", "MNOP")]
    assert states == ["paused", "trading"]
    move_clock(up, 11 * HOUR)
    buy(up)


@pytest.mark.parametrize("seed", range(10))
def test_the_way_back_from_a_crash_does_not_pause_it_again(seed):
    events = []
    transport = EmbeddedTransport(to_config(STILL_CLOCK), events)

    def trade(price):
        transport.send(
            [requests.new_order(Order(side, 1, "WXYZ", price)) for side in ("sell", "buy")]
        )

    trade("100.00")
    for steps in crash_slices("WXYZ", 100 * DOLLAR, seed, "X"):
        transport.send([to_request(step) for step in steps])
    operator.settle(transport, [], until=operator.settle(transport, []) + MINUTE)
    trade("101.01")  # The backstop's offer.
    assert of_kind(events, Traded)[-1].price > 101 * DOLLAR
    assert [each.state for each in of_kind(events, StateChanged)] == [State.PAUSED, State.TRADING]
