"""Each reason, brought about for real, and what `explain` then says last."""

import pytest

from openbell.domain.accounts import Account
from openbell.domain.commands import Disconnect, NewOrder, SetRules
from openbell.domain.events import OrderCancelled, RequestRejected
from openbell.domain.orders import OrderTerms
from openbell.domain.rejections import Rejection, pre_trade_reject
from openbell.domain.rules import RuleSettings
from openbell.domain.terms import CancelReason, RejectReason, Side, Tif
from openbell.domain.times import DAY, parse_time_of_day
from openbell.gateway.throttle import Throttle
from openbell.infra.config.load import to_config
from openbell.infra.storage.journal import Journal
from openbell.protocols.internal.columns import EVENTS
from openbell.sdk.client import operator, requests
from openbell.sdk.client.types import Order
from openbell.sdk.embedded.wiring import EmbeddedTransport
from openbell.tools.analysis.history.explain import explain
from openbell.wire.v1.link_pb2 import Record

CONFIG = {
    "symbols": {"WXYZ": {"prior_close": "10.00"}},
    "firms": {
        "DECR": {"anti_internalization": "decrement"},
        "OLDE": {"anti_internalization": "cancel_oldest"},
        "TINY": {"max_order_size": 10},
        "POOR": {"cash": 1_010},
    },
    "clock": {"start": "09:29:00"},
}


def buy(size=100, price=None, id="x", symbol="WXYZ", **terms):
    return requests.new_order(Order("buy", size, symbol, price, id=id, **terms))


def sell(size=100, price=None, id="s", **terms):
    return requests.new_order(Order("sell", size, "WXYZ", price, id=id, **terms))


def offer(price, venue="AWAY"):
    return requests.away_quote("WXYZ", venue, None, 100, price, 100)


def quote(bid, ask):
    return requests.away_quote("WXYZ", "AWAY", bid, 100, ask, 100)


def without_the_crossing_network(transport):
    transport.run([SetRules(RuleSettings(network_on=False).dump())])


def replace_as_ouch_does(transport):
    terms = OrderTerms(Tif.DAY)
    transport.run([NewOrder("ADMIN", "ANON", "y", "", Side.NONE, 100, 90_000, terms, replaces="x")])


def entry(id="x"):
    return NewOrder("ADMIN", "ANON", id, "WXYZ", Side.BUY, 100, 90_000, OrderTerms(Tif.DAY))


def too_fast(transport):
    transport.run(Throttle(1).admit([entry("first"), entry()], DAY))


def to_a_shard_that_is_down(transport):
    rejection = Rejection(RejectReason.UNAVAILABLE, "matching shard 1 is down")
    transport.run([pre_trade_reject(entry(), rejection)])


def with_room_for_one(transport):
    transport.run([SetRules(RuleSettings(max_open_orders=1).dump())])


def as_trader(transport):
    transport._account = Account("ADMIN", "ANON", operator=False)


class Rules(dict):
    """As the first step: the config's rules, for those that begin with the day."""


def rules(**settings):
    return lambda transport: transport.run([SetRules(RuleSettings(**settings).dump())])


def short(size=100, price=None, id="x", **terms):
    return sell(size, price, id, short=True, **terms)


def away_print(price):
    return requests.away_print("WXYZ", "AWAY", price, 100)


TODAY = Rules(luld={"enabled": True}, limit_protection={"enabled": True})
QUOTE = quote("10.00", "10.10")
TESTED = [rules(short_sale_on=True), away_print("9.00"), quote("9.00", "9.10")]
PAUSE = [sell(100, "10.00", "p1"), sell(100, "11.01", "p2"), buy(200, "11.01", "p3")]
CANCEL = requests.cancel("x")

# A step is a request, a time to move to, or a function of the transport. The clock starts at
# 10:00 unless the first step says otherwise.
CASES = [
    ([too_fast], "rejected (too_fast): the account is over its limit of 1 requests a second"),
    ([to_a_shard_that_is_down], "rejected (unavailable): matching shard 1 is down"),
    (
        [with_room_for_one, buy(100, "9.00", "first"), buy(100, "9.00")],
        "rejected (risk): the account has as many open orders as rules.max_open_orders allows",
    ),
    ([buy(100, "9.00"), replace_as_ouch_does], "100 cancelled: y replaces it"),
    (
        [requests.halt("WXYZ"), buy()],
        "rejected (halted): the symbol is halted, so its orders can only be cancelled",
    ),
    (
        [without_the_crossing_network, buy(tif="nxt")],
        "rejected (not_in_force): the Crossing Network (Rule 4770) is not in force",
    ),
    (
        [buy(tif="close"), "15:50", CANCEL],
        "cancel rejected (too_late): on-close orders are fixed from the Closing Cross's cut-off "
        "(Rule 4754)",
    ),
    (
        ["16:00", buy(100, "9.00")],
        "rejected (closed): the market has closed, and with it day orders: use extended or gtc",
    ),
    ([buy(100, "9.00"), "16:00"], "100 cancelled: its time in force, day, has run out"),
    (
        [buy(tif="close"), requests.halt("WXYZ"), "16:00"],
        "100 cancelled: they could wait only for a cross, and the symbol was not trading when it "
        "was due",
    ),
    (
        [buy(tif="nxt"), "10:46"],
        "100 cancelled, Rule 4770: its last cross did not run, because the NBBO lacks a bid or an "
        "offer, so it has no midpoint",
    ),
    (
        [quote("10.02", "10.00"), buy(tif="nxt"), "10:51"],
        "100 cancelled, Rule 4770: its last cross did not run, because its wait is over and the "
        "NBBO is still crossed, with a bid of $10.02 and an offer of $10.00",
    ),
    (
        [quote("10.00", "10.02"), buy(100, "10.00", tif="nxt"), "10:46"],
        "100 cancelled, Rule 4770: its last cross ran at $10.01, beyond its limit of $10.00",
    ),
    (
        [quote("10.00", "10.02"), buy(300, tif="nxt", min_size=200), sell(tif="nxt"), "10:46"],
        "300 cancelled, Rule 4770: its last cross ran at $10.01, and its share would have been "
        "under its minimum of 200",
    ),
    (
        [buy(tif="alx"), "16:10", requests.away_print("WXYZ", "AWAY", "11.01", 100), "16:31"],
        "100 cancelled, Rule 4770: its last cross did not run, because the last sale, $11.01, is "
        "too far from the close, $10.00",
    ),
    ([buy(100, "9.00"), CANCEL], "100 cancelled at its owner's request"),
    (
        [buy(200, "9.00"), sell(150), requests.replace("x", 100, None)],
        "50 cancelled, Rule 4757: a replace made its total 100, and that many had already traded "
        "or been decremented",
    ),
    ([buy()], "100 cancelled: a market order never rests, and there is no offer left here"),
    (
        [sell(100, "10.05"), buy(100, "10.00", tif="ioc")],
        "100 cancelled: an IOC never rests, and the next offer here, $10.05, is beyond its limit "
        "of $10.00",
    ),
    ([buy(flash=True)], "100 cancelled, Rule 4751(f)(11): there is no NBO left to flash it at"),
    (
        [*PAUSE, buy(300), sell(100, "10.50"), "10:01:00"],
        "200 cancelled: they could wait only for the cross, which ran at $11.01 without them",
    ),
    (
        [offer("6.05"), sell(400, "6.40"), buy(300, route="scan")],
        "200 cancelled, Rule 4751(f)(13): the NBO was $6.05 on arrival, so the collar was "
        "$6.3525, and the next offer is $6.40",
    ),
    (
        [offer("6.05"), offer("6.36", "FAR"), sell(400, "6.40"), buy(300, route="scan")],
        "200 cancelled, Rule 4751(f)(13): the NBO was $6.05 on arrival, so the collar was "
        "$6.3525, and the next offer is $6.36, at FAR",
    ),
    (
        [sell(50, "10.51"), buy()],
        "100 cancelled, Rule 4751(f)(13): there was no NBO on arrival and the reference price "
        "was $10.00, so the collar was $10.50, and the next offer is $10.51",
    ),
    (
        [*PAUSE[:2], buy(300, "12.00", tif="ioc")],
        "100 cancelled, Rule 4753(c): its last fill tripped the volatility guard, and a market, "
        "IOC or flash order does not rest",
    ),
    (
        [offer("10.01"), sell(100, "10.02"), buy()],
        "100 cancelled, Regulation NMS Rule 611: AWAY offers $10.01, so a fill here at $10.02 "
        "would trade through it",
    ),
    (
        [buy(100, "10.02", hidden=True), offer("10.01")],
        "100 cancelled, Regulation NMS Rule 611: AWAY offers $10.01 now, so a fill of this "
        "unquoted order at $10.02 would trade through it",
    ),
    (
        [offer("0.0001"), buy(100, "0.0001")],
        "100 cancelled, Regulation NMS Rule 610(d): AWAY offers $0.0001, and there is no price "
        "beyond that to display them at",
    ),
    (
        [sell(40, "10.00", firm="DECR"), buy(100, "10.00", firm="DECR")],
        "40 cancelled, Rule 4757(a)(4): it met s at $10.00, also DECR's, and the firm has chosen "
        "decrement, so both lose the smaller size",
    ),
    (
        [buy(500, "10.00", firm="OLDE"), sell(40, "10.00", firm="OLDE")],
        "500 cancelled, Rule 4757(a)(4): it met s at $10.00, also OLDE's, and the firm has chosen "
        "cancel_oldest, so the resting order goes in full",
    ),
    (
        [offer("10.01"), buy(100, "10.05", flash=True), "10:00:01"],
        "100 cancelled, Rule 4751(f)(11): its flash is over, and its limit of $10.05 is still at "
        "or through the NBO of $10.01",
    ),
    (
        [offer("10.01"), buy(flash=True), "10:00:01"],
        "100 cancelled, Rule 4751(f)(11): its flash is over, and a market order never rests",
    ),
    (
        [sell(100, "10.00"), buy(100, "10.03", post_only=True)],
        "100 cancelled: it is post-only, and would have met the offer at $10.00",
    ),
    (
        [sell(70, "10.00"), buy(100, tif="ioc", min_size=80)],
        "100 cancelled: its minimum size is 80, and only 70 could trade",
    ),
    (
        [*PAUSE, buy(100, tif="ioc", min_size=80)],
        "100 cancelled: its minimum size is 80, and nothing trades in a pause",
    ),
    ([buy(100, "9.00", until="10:30"), "11:00"], "100 cancelled: it was good until 10:30:00"),
    (
        [buy(100, "9.00"), requests.kill_switch("ANON", True)],
        "100 cancelled: ANON's kill switch was turned on",
    ),
    (
        [buy(100, "9.00"), lambda transport: transport._run([Disconnect("ADMIN")])],
        "100 cancelled: ADMIN lost its last connection, and is set to cancel on disconnect",
    ),
    (
        [buy(100, "1.155")],
        "rejected (bad_price): $1.1550 is off the tick, which is $0.01 from $1.00 up",
    ),
    ([buy(0)], "rejected (bad_size): a size must be 1 to 999,999 shares"),
    ([buy(hidden=True)], "rejected (bad_combination): hidden does not go with a market order"),
    ([buy(firm="a")], "rejected (bad_field): a firm is four capital letters"),
    ([buy(symbol="NOPE")], "rejected (unknown_symbol): the symbol is not listed"),
    ([CANCEL], "cancel rejected (unknown_order): the account has no open order with this id"),
    (
        [sell(100, "10.00"), buy(), CANCEL],
        "cancel rejected (unknown_order): the order was filled before this arrived",
    ),
    ([buy(), buy()], "rejected (duplicate_id): the account has already used this id today"),
    (
        ["09:29:30", buy()],
        "rejected (closed): market and flash orders are taken only in regular hours",
    ),
    ([buy(firm="TINY")], "rejected (risk): 100 shares is over TINY's max_order_size of 10"),
    ([requests.kill_switch("ANON", True), buy()], "rejected (risk): the firm's kill switch is on"),
    ([as_trader, buy(firm="AAAA")], "rejected (not_allowed): ADMIN trades only for ANON"),
    ([buy(until="09:45")], "rejected (too_late): its until time has already passed"),
    (
        [offer("10.01"), buy(flash=True), requests.replace("x", 50, None)],
        "replace rejected (too_late): an order cannot be replaced while it is flashed "
        "(Rule 4751(f)(11))",
    ),
    (
        [TODAY, sell(100, "11.01"), buy(100, "11.05", tif="ioc")],
        "100 cancelled, Limit Up-Limit Down Rule 4120(a)(12): an IOC never rests, and the next "
        "offer, $11.01, is beyond the upper band, $11.00",
    ),
    (
        [TODAY, "10:00:00.900", offer("10.90"), away_print("9.50"), buy(flash=True), "10:00:01"],
        "100 cancelled, Limit Up-Limit Down Rule 4120(a)(12): it was flashed at $10.90, which is "
        "now beyond the upper band, $10.45",
    ),
    (
        [*TESTED, buy(100, "9.00", "bid"), short()],
        "100 cancelled, Regulation SHO Rule 201: a short sale may not trade at $9.00, which is at "
        "or below the national best bid, $9.00",
    ),
    (
        [TESTED[0], TESTED[2], short(flash=True), TESTED[1]],
        "100 cancelled, Regulation SHO Rule 201: the price test began while it was flashed, and a "
        "tested short sale is never flashed",
    ),
    (
        [*TESTED, short(tif="close"), buy(100, "9.00", "bid", tif="close"), "16:00"],
        "100 cancelled, Regulation SHO Rule 201: in a cross this short sale counts at no less "
        "than $9.01, a tick above the bid, and the cross paired nothing",
    ),
    (
        [*TESTED, short(200, "8.90"), requests.replace("x", 100, None)],
        "replaced, now 100 open at $9.01, with its own limit at $8.90. Rule 4757: the same price "
        "and no more shares, so it keeps its place",
    ),
    (
        [*TESTED, short(200, "8.90"), requests.replace("x", None, "9.01")],
        "replaced, now 200 open at $9.01. Rule 4757: a new price or more shares, so it enters "
        "again",
    ),
    (
        [QUOTE, buy(100, "10.20", peg="midpoint"), requests.replace("x", None, "10.30")],
        "replaced, now 100 open at $10.05, with its own limit at $10.30. Rule 4757: a new price "
        "or more shares, so it enters again",
    ),
    (
        [QUOTE, buy(200, peg="midpoint"), requests.replace("x", 100, None)],
        "replaced, now 100 open at $10.05. Rule 4757: the same price and no more shares, so it "
        "keeps its place",
    ),
    (
        [QUOTE, buy(peg="primary", offset="-0.02"), quote("10.05", "10.10")],
        "repriced to $10.03, Rule 4703(d): it was at $9.98, and follows the national best bid of "
        "$10.05 less $0.02",
    ),
    (
        [TODAY, QUOTE, buy(peg="market"), quote("10.00", "11.50")],
        "repriced to $11.00, Rule 4703(d): it was at $10.10, and follows the national best offer "
        "of $11.50, as far as the upper band, $11.00",
    ),
    (
        [QUOTE, buy(peg="midpoint"), offer("10.10")],
        "100 cancelled, Rule 4703(d): the NBBO, without pegged orders, lacks a side that it "
        "follows",
    ),
    (
        [quote("10.02", "10.00"), buy(peg="midpoint")],
        "rejected (no_quote): the NBBO is crossed, so it has no midpoint to follow (Rule 4703(d))",
    ),
    (
        [QUOTE, buy(peg="midpoint", tif="gtc"), "16:00"],
        "100 cancelled, Rule 4703(d): a pegged order ends with regular hours, and joins no cross",
    ),
    (
        [buy(100, "10.55", stop="10.50"), away_print("10.60")],
        "triggered: a print at $10.60 is at or above its stop of $10.50, so it enters at $10.55",
    ),
    (
        [buy(stop="10.50"), sell(50, "11.50"), away_print("10.60")],
        "100 cancelled, Rule 4751(f)(13): there was no NBO when it was triggered and the last "
        "sale was $10.60, so the collar was $11.13, and the next offer is $11.50",
    ),
    (
        [sell(100, "10.11"), buy(firm="POOR")],
        "100 cancelled: under a cash limit, it could trade at no more than $10.10, and the price "
        "would have been $10.11",
    ),
    (
        [buy(stop="10.50"), "16:00"],
        "100 cancelled: its time in force, day, ran out before a print reached its stop",
    ),
    (
        [
            sell(40, "10.00", firm="DECR"),
            buy(100, "10.00", firm="DECR", self_match="cancel_newest"),
        ],
        "100 cancelled, Rule 4757(a)(4): it met s at $10.00, also DECR's, and this order asks for "
        "cancel_newest, so the rest of the incoming order goes",
    ),
    (
        [TODAY, QUOTE, buy(100, "11.12")],
        "rejected (limit_protection): its limit of $11.12 is $1.02 above the national best offer "
        "of $10.10, more than Limit Order Protection allows (Rule 4757(c)). It allows $1.01, the "
        "greater of 10% and $0.50",
    ),
    (
        [
            Rules(cross_timetable={"enabled": True, "close_market_seconds": 180}),
            "15:57",
            buy(tif="close"),
        ],
        "rejected (too_late): the cut-off for market orders for that cross has passed "
        "(Rules 4752 and 4754). The cut-off is 3 minutes before the cross",
    ),
    (
        [rules(round_lots_on=True, round_lot_sizes=[40, 10, 1, 1]), buy(400, "9.00", show=100)],
        "rejected (bad_size): show must be whole round lots, and this symbol's round lot is 40",
    ),
    (
        [sell(100, "10.00"), buy(300, "10.00"), requests.break_trade(1)],
        "its fill of 100 at $10.00 (match 1, at 10:00:00) is broken by ADMIN, Rule 11890: the "
        "shares no longer count as filled, and do not open again",
    ),
]


def life(steps, id="x"):
    return [step.text for step in explain(run(steps), id)["ADMIN"]]


def run(steps):
    happened = []
    config = CONFIG
    if isinstance(steps[0], Rules):
        config, steps = CONFIG | {"rules": dict(steps[0])}, steps[1:]
    transport = EmbeddedTransport(to_config(config), happened)
    midnight = operator.settle(transport, []) // DAY * DAY
    for step in steps if isinstance(steps[0], str) else ["10:00", *steps]:
        if isinstance(step, str):
            operator.settle(transport, [], until=midnight + parse_time_of_day(step))
        elif callable(step):
            step(transport)
        else:
            transport.send([step])
    return happened


@pytest.mark.parametrize(("steps", "answer"), CASES, ids=[answer[:60] for _, answer in CASES])
def test_the_answer(steps, answer):
    assert explain(run(steps), "x")["ADMIN"][-1].text == answer


def test_every_reason_has_a_case():
    ends = [
        e
        for steps, _ in CASES
        for e in run(steps)
        if isinstance(e, OrderCancelled | RequestRejected)
    ]
    met = {(type(e.reason), e.reason) for e in ends if e.id == "x"}
    assert met == {(kind, reason) for kind in (CancelReason, RejectReason) for reason in kind}


def test_a_whole_life():
    steps = [*PAUSE[:2], buy(300, "12.00"), sell(100, "12.00", "late"), "10:01:00"]
    assert [step.text for step in explain(run(steps), "x")["ADMIN"]] == [
        "buy 300 WXYZ at $12.00",
        "bought 100 at $10.00 against a resting order, leaving 200",
        "bought 100 at $11.01 against a resting order, leaving 100",
        "WXYZ is paused until 10:01:00, Rule 4753(c): $11.01 is $1.01 above a recent trade at "
        "$10.00, and the threshold of 10% allows $1.00",
        "bought 100 at $12.00 in the Halt Cross (Rule 4753), leaving 0",
    ]


def test_only_the_bands_that_decided_a_step_are_shown():
    steps = [TODAY, away_print("10.20"), "10:01", buy(50, "11.50"), away_print("10.60"), "10:03"]
    assert life(steps) == [
        "WXYZ's bands are $9.18 to $11.22, Limit Up-Limit Down Rule 4120(a)(12): 10% from the "
        "reference price of $10.20, the mean print of the last 5 minutes, which is 1% or more "
        "from the old one, $10.00",
        "buy 50 WXYZ at $11.50",
        "repriced to $11.22, Limit Up-Limit Down Rule 4120(a)(12): $11.50 is above the upper "
        "band, $11.22",
    ]
    assert life([TODAY, buy(100, "10.00"), away_print("10.20"), "10:01"]) == [
        "buy 100 WXYZ at $10.00"
    ]


def test_a_pause_that_an_order_met_is_shown_with_what_led_to_it():
    limit_state = buy(100, "11.00", "first")
    steps = [TODAY, limit_state, "10:01", buy(), "10:06", sell(100, "11.20"), "10:11"]
    rule = "Limit Up-Limit Down Rule 4120(a)(12)"
    assert life(steps) == [
        f"WXYZ's bands are $9.00 to $11.00, {rule}: 10% from the reference price of $10.00, "
        "the prior close",
        f"WXYZ is in a limit state, {rule}: the national best bid is at the upper band, $11.00. "
        "If that lasts 15 s, it is paused",
        f"WXYZ is paused until 10:05:15, {rule}: its limit state at the upper band, $11.00, "
        "has lasted 15 s",
        "WXYZ may reopen at 10:05:15 within its auction collars, $9.00 to $11.55, set from a "
        "reference of $11.00",
        "buy 100 WXYZ at the market",
        f"WXYZ's pause is extended to 10:10:15 (extension 1), {rule}: the cross would have left "
        "market orders unfilled. The collars widen, and are now $9.00 to $12.10",
        "bought 100 at $11.20 in the Halt Cross (Rule 4753), leaving 0",
    ]
    assert life([*steps, buy(100, "11.00", "later")], "later") == ["buy 100 WXYZ at $11.00"]


def test_a_short_sales_life_follows_the_settings():
    test = rules(short_sale_on=True, short_sale_bps=500, short_sale_days=0)
    steps = [test, away_print("9.50"), quote("9.60", "9.70"), short(100, "9.40")]
    assert life([*steps, quote("9.50", "9.70")]) == [
        "WXYZ's short sale price test is on, Regulation SHO Rule 201: a print at $9.50 is 5% or "
        "more below the prior close of $10.00. A short sale may not trade or show at or below "
        "the national best bid, for today",
        "sell short 100 WXYZ at $9.40",
        "repriced to $9.61, Regulation SHO Rule 201: at $9.40 a short sale would be at or below "
        "the national best bid, $9.60",
        "repriced to $9.51, Regulation SHO Rule 201: it follows the national best bid, $9.50, "
        "down from $9.61, but not past its own limit or a band",
    ]


def test_a_peg_is_shown_the_circuit_breaker_that_cancelled_it():
    steps = [rules(breakers_on=True), QUOTE, buy(peg="midpoint"), requests.set_index("4600")]
    told = life([*steps, "10:00:01"])
    assert told[1] == (
        "WXYZ is paused until 10:15:00, Rule 4121: the level 1 circuit breaker tripped, because "
        "the index, at 4,600.00, is 7% or more below its prior close of 5,000.00"
    )
    assert told[-1].endswith("a pegged order does not last through a pause or a halt")


def test_the_journal_gives_the_events_that_do_not_name_the_order(cli, tmp_path):
    """Each event is a record of its own here, and a later pause is no business of the order's."""
    test = rules(short_sale_on=True)
    id = "wanted"
    trades = [buy(100, "10.00", id), sell(100, "10.00"), "10:01", *PAUSE, "10:03"]
    steps = [test, away_print("9.00"), quote("9.00", "12.00"), *trades]
    journal = Journal(tmp_path / "journal")
    list(journal.recover())
    for event in run([*steps, short(100, "9.00", "tested")]):
        journal.append(Record(number=journal.head + 1, events=EVENTS.encode([event])))
    journal.close()
    assert "a print at $9.00 is 10% or more" in cli("explain", "tested", "--data", tmp_path)[1]
    told = cli("explain", id, "--data", tmp_path)[1]
    assert "bought 100" in told and "paused" not in told


def test_a_pause_decides_neither_a_cancel_nor_a_break():
    steps = [TODAY, sell(100, "10.00"), buy(200, "10.00"), buy(100, "11.00", "first"), "10:01"]
    told = life([*steps, requests.break_trade(1), CANCEL])
    assert len(told) == 4 and told[-1] == "100 cancelled at its owner's request"
