from collections import Counter, defaultdict
from itertools import islice, pairwise

import pytest

from openbell.domain import events as e
from openbell.domain.prices import parse_price
from openbell.domain.terms import (
    IMBALANCE_ONLY,
    SCAN,
    CancelReason,
    Cause,
    Cross,
    Peg,
    RejectReason,
    ShortSale,
    Side,
    StateReason,
    Tif,
)
from openbell.domain.times import DAY, HOUR
from openbell.errors import InputError
from openbell.tools.synthetic.profiles import PROFILES, flash_crash
from openbell.tools.synthetic.steps import CancelStep, EnterStep, OperatorStep, to_request
from tests.tools.synthetic.playing import closes, of_kind, play

EVERY = pytest.mark.parametrize("name", PROFILES)


def steps(name, count, seed=1, symbols=8, **options):
    profile = PROFILES[name]
    return list(islice(profile.flow(closes(profile.settings(symbols)), seed, **options), count))


def run(name, count, symbols=8, **options):
    return play(PROFILES[name], PROFILES[name].settings(symbols), count, **options)


def reasons(events, kind):
    return Counter(event.reason for event in of_kind(events, kind))


def open_orders(events):
    """How many there are after each event."""
    ids = set()
    for event in events:
        if isinstance(event, e.OrderAccepted):
            ids.add(event.id)
        elif isinstance(event, e.OrderCancelled) and not event.open:
            ids.discard(event.id)
        elif isinstance(event, e.Traded):
            sides = ((event.buy_id, event.buy_open), (event.sell_id, event.sell_open))
            ids.difference_update(id for id, left in sides if not left)
        yield len(ids)


@EVERY
def test_a_seed_fixes_the_flow(name):
    def taken(seed):
        return [(step.at, to_request(step)) for step in steps(name, 2000, seed, length=2000)]

    assert taken(1) == taken(1) != taken(2)


@EVERY
@pytest.mark.parametrize("symbols", [1, 8])
def test_times_and_ids(name, symbols):
    flow = steps(name, 33_000, symbols=symbols, prefix="PREFIX12", plain=True, length=33_000)
    assert all(first.at <= second.at for first, second in pairwise(flow))
    if symbols > 1:  # A crash in the only symbol is a lull.
        assert flow[-1].at == pytest.approx(len(flow), rel=0.03)
    orders = [step for step in flow if isinstance(step, EnterStep)]
    assert len({order.id for order in orders}) == len(orders)
    for order in orders:
        assert order.id.startswith("PREFIX12") and len(order.id) <= 14
        assert not order.terms.flags & SCAN and not order.terms.show
        assert order.terms.tif in (Tif.DAY, Tif.IOC, Tif.OPEN, Tif.CLOSE)


def test_bad_arguments():
    with pytest.raises(InputError, match="at most 8"):
        steps("steady", 1, prefix="123456789")
    with pytest.raises(InputError, match="at least one symbol"):
        steps("steady", 1, symbols=0)


def test_steady_is_uneven_and_no_request_is_rejected():
    events, _ = run("steady", 20_000)
    activity = Counter(event.symbol for event in of_kind(events, e.OrderAccepted))
    assert len(activity) == 8
    assert max(activity.values()) > 5 * min(activity.values())
    assert len({(quote.symbol, quote.bid) for quote in of_kind(events, e.AwayQuoted)}) > 30
    assert not of_kind(events, e.RequestRejected) + of_kind(events, e.OrderRepriced)
    assert set(reasons(events, e.OrderCancelled)) == {CancelReason.USER}


@pytest.mark.parametrize("name", ["steady", "deep"])
def test_no_pause_at_any_price_even_if_all_is_sent_in_an_instant(name):
    prices = ["0.0001", "0.0042", "0.9999", "1.00", "1.76", "4.99", "49.99", "199999.99"]
    symbols = {
        "S" + "ABCDEFGH"[index]: {"prior_close": price, "sp500": True}
        for index, price in enumerate(prices)
    }
    events, _ = play(PROFILES[name], {"symbols": symbols}, 15_000, rate=None)
    assert len(of_kind(events, e.Traded)) > 200
    assert not of_kind(events, e.StateChanged) + of_kind(events, e.RequestRejected)


def test_steady_stays_in_its_price_band_in_a_long_run():
    flow = PROFILES["steady"].flow({"WXYZ": parse_price("100")}, 3)
    takers = [
        s.price
        for s in islice(flow, 150_000)
        if isinstance(s, EnterStep) and s.terms.tif is Tif.IOC
    ]
    assert parse_price("99") <= min(takers) < max(takers) <= parse_price("101")


@pytest.mark.parametrize("name", ["steady", "flash-crash", "all-rules"])
def test_open_orders_do_not_pile_up(name):
    profile = PROFILES[name]
    events, _ = play(profile, profile.settings(2), 15_000, rate=10, length=2500)
    counts = list(open_orders(events))
    third = len(counts) // 3
    assert max(counts[2 * third :]) < 1.4 * max(counts[third : 2 * third])


def test_open_rushes_into_the_cross():
    events, _ = run("open", 10_000, rate=None)
    crosses = of_kind(events, e.Crossed)
    assert [cross.cross for cross in crosses if cross.size] == [Cross.OPEN] * 8
    assert of_kind(events, e.ImbalanceIndicator)
    orders = [event.terms.tif for event in of_kind(events, e.OrderAccepted)]
    last = max(index for index, tif in enumerate(orders) if tif is Tif.OPEN)
    assert orders[last // 2 : last].count(Tif.OPEN) > 1.2 * orders[: last // 2].count(Tif.OPEN)
    assert sum(reasons(events, e.RequestRejected).values()) < 100


def test_deep_cancels_from_the_middle_of_long_queues():
    events, _ = run("deep", 12_000, symbols=1)
    assert max(open_orders(events)) <= 12_000 // 4 + 2
    assert not of_kind(events, e.RequestRejected)
    queues, queue_of, places = defaultdict(list), {}, []
    for step in steps("deep", 12_000, symbols=1, length=12_000):
        if isinstance(step, CancelStep):
            queue = queue_of[step.id]
            places.append((queue.index(step.id), len(queue) - queue.index(step.id)))
            queue.remove(step.id)
        elif step.terms.tif is Tif.IOC:
            queues[step.price].pop(0)
        else:
            queue_of[step.id] = queues[step.price]
            queues[step.price].append(step.id)
    assert sum(min(place) > 30 for place in places) > 0.8 * len(places) > 2000


def test_a_crash_fires_collars_and_pauses_and_the_price_comes_back():
    settings = PROFILES["flash-crash"].settings(8)
    events, _ = run("flash-crash", 20_000, rate=40)
    assert reasons(events, e.OrderCancelled)[CancelReason.COLLAR]
    assert reasons(events, e.StateChanged)[StateReason.VOLATILITY_GUARD]
    assert any(cross.cross is Cross.HALT and cross.size for cross in of_kind(events, e.Crossed))
    last = {trade.symbol: trade.price for trade in of_kind(events, e.Traded)}
    assert last == pytest.approx(closes(settings), rel=0.03)


def test_with_no_rules_a_crash_reaches_the_stub_quotes():
    settings = PROFILES["flash-crash"].settings(2) | {"as_of": "2009-01-02"}
    events, _ = play(flash_crash(0.5), settings, 4000)
    prices = [trade.price for trade in of_kind(events, e.Traded) if trade.symbol == "SAAAA"]
    assert min(prices) == parse_price("0.01")
    assert prices[-1] == pytest.approx(parse_price("100"), rel=0.01)


def test_the_market_share_changes_only_the_kind_of_sale():
    def sales(share):
        flow = flash_crash(share).flow(closes(PROFILES["steady"].settings(8)), 1, length=4000)
        orders = [step for step in islice(flow, 4000) if isinstance(step, EnterStep)]
        swept = [o.price for o in orders if o.side is Side.SELL and o.price <= parse_price("0.01")]
        return [(o.at, o.id, o.size) for o in orders], swept.count(0) / len(swept)

    (none, low), (some, middle), (every, high) = sales(0), sales(0.3), sales(1)
    assert none == some == every
    assert (low, middle, high) == (0, pytest.approx(0.3, abs=0.08), 1)


def test_all_rules_fire():
    profile = PROFILES["all-rules"]
    settings = profile.settings(8) | {"clock": {"start": "09:27:00"}}
    events, transport = play(profile, settings, 8000, rate=5)  # To about 09:54.
    now = transport.matching.state.now
    transport.send([{"move_clock": {"time_ns": now - now % DAY + 17 * HOUR}}])
    assert set(reasons(events, e.OrderCancelled)) >= {
        CancelReason.COLLAR,
        CancelReason.FLASH_EXPIRED,
        CancelReason.TRADE_THROUGH,
        CancelReason.POST_ONLY,
        CancelReason.MIN_SIZE,
    }
    cancel_detail = {each.cause for each in of_kind(events, e.CancelDetail)}
    assert cancel_detail >= {Cause.DECREMENT, Cause.CANCEL_OLDEST}
    assert set(reasons(events, e.StateChanged)) == set(StateReason) - {
        StateReason.LULD,
        StateReason.MARKET_WIDE,
    }
    assert of_kind(events, e.OrderRepriced)
    trades = of_kind(events, e.Traded)
    assert any(trade.venue == "ARCA" for trade in trades)
    assert {trade.cross for trade in trades} == set(Cross)


@pytest.mark.parametrize("symbols", [1, 8])
def test_today_plays_each_episode_and_trading_goes_on(symbols):
    events, _ = run("today", 5000, symbols)
    terms = [order.terms for order in of_kind(events, e.OrderAccepted)]
    assert {each.peg for each in terms} == set(Peg)
    assert {each.short_sale for each in terms} == set(ShortSale)
    assert any(each.resting_minimum for each in terms)
    assert any(each.flags & IMBALANCE_ONLY for each in terms)
    assert of_kind(events, e.StopTriggered)
    assert {each.cause for each in of_kind(events, e.OrderRepriced)} >= {
        Cause.PEG,
        Cause.BAND,
        Cause.SHORT_SALE_TEST,
    }
    for kind in (e.TradeBroken, e.ShortSaleTestChanged, e.LimitStateChanged, e.BreakerTripped):
        assert len(of_kind(events, kind)) == 1
    assert [each.extension for each in of_kind(events, e.AuctionCollarSet)] == [0, 1] + [
        0
    ] * symbols
    assert reasons(events, e.StateChanged) == {
        StateReason.LULD: 1,
        StateReason.MARKET_WIDE: symbols,
        StateReason.NONE: 1 + symbols,
    }
    assert RejectReason.LIMIT_PROTECTION not in reasons(events, e.RequestRejected)


def test_only_the_first_flow_of_today_stops_the_market():
    def operators(first):
        return sum(
            isinstance(s, OperatorStep) for s in steps("today", 900, length=900, first=first)
        )

    assert operators(True) > operators(False) == 0


@pytest.mark.parametrize("name", ["steady", "deep"])
def test_todays_rules_leave_a_calm_flow_alone(name):
    events, _ = play(PROFILES[name], PROFILES[name].settings(8) | {"as_of": "today"}, 3000)
    assert of_kind(events, e.BandsChanged) and of_kind(events, e.Traded)
    for kind in (e.RequestRejected, e.OrderRepriced, e.LimitStateChanged):
        assert not of_kind(events, kind)
