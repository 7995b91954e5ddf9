"""Rule 4770, paragraph by paragraph. The allocations were worked out from the rule's text."""

from collections import Counter
from datetime import time, timedelta

import pytest

import openbell as ob
from tests.support.one_symbol import OneSymbol, summarize

RETURNED = ["cancelled b-nxt 100 unfilled", "cancelled s-nxt 100 unfilled"]
CALLED_OFF = ["cancelled b-alx 100 unfilled", "cancelled s-alx 100 unfilled"]


def market(start="10:40:00", *, quoted=True, symbol=None, **network):
    """The NBBO is 10.00 by 10.02, so the midpoint is 10.01."""
    wxyz = OneSymbol()
    wxyz.exchange = ob.Exchange(
        config={
            "symbols": {"WXYZ": {"prior_close": "10.00", **(symbol or {})}},
            "clock": {"date": "2010-08-02", "start": start},
            "rules": {"crossing_network": network},
        }
    )
    if quoted:
        wxyz.quote(bid="10.00", ask="10.02")
    return wxyz


def run_to(wxyz, moment):
    wxyz.last = [e for e in wxyz.exchange.advance_to(moment) if not isinstance(e, ob.Imbalance)]
    return summarize(wxyz.last)


def pair(wxyz, tif="nxt", size=100):
    assert wxyz.buy(f"b-{tif}", size, tif=tif) + wxyz.sell(f"s-{tif}", size, tif=tif) == []


def cross_the_quote(wxyz):
    wxyz.quote("EAST", bid="10.03", ask="10.08")


def first_instant(**network):
    wxyz = market(**network)
    pair(wxyz)
    run_to(wxyz, "10:46")
    return wxyz.last[0].time


class TestSchedule:
    """(a)(1), (a)(2) and (b)(1)."""

    def test_four_crosses_a_day_each_within_five_seconds_of_its_time(self):
        wxyz, instants = market("07:30:00"), []
        wxyz.buy("big", 1000, tif="alx")
        for hour in range(8, 20):
            wxyz.sell(f"s{hour}", 100, tif="alx")
            run_to(wxyz, f"{hour}:59")
            instants += [e.time for e in wxyz.last if isinstance(e, ob.Trade)]
        instants = sorted(set(instants))
        assert [f"{each:%H:%M}" for each in instants] == ["10:45", "12:45", "14:45", "16:30"]
        assert all(each.second < 5 for each in instants)

    def test_the_instant_ranges_over_the_window_and_follows_the_seed(self):
        instants = [first_instant(seed=seed) for seed in range(1, 31)]
        assert {f"{each:%H:%M:%S}" for each in instants} == {f"10:45:0{n}" for n in range(5)}
        assert first_instant(seed=1) == instants[0]

    def test_the_instant_differs_from_one_day_to_the_next(self):
        wxyz, instants = market(), set()
        for day in (2, 3):
            run_to(wxyz, f"2010-08-0{day} 10:44")
            wxyz.quote(bid="10.00", ask="10.02")
            pair(wxyz)
            assert run_to(wxyz, "10:46") == ["trade b-nxt/s-nxt 100@10.01 reference"]
            instants.add(wxyz.last[0].time.time())
        assert len(instants) == 2

    def test_an_order_just_before_the_instant_is_in_and_one_at_it_waits_for_the_next(self):
        instant, wxyz = first_instant(), market()
        wxyz.sell("s", 200, tif="reg")
        run_to(wxyz, f"{instant - timedelta(microseconds=1):%T.%f}")
        wxyz.buy("early", 100, tif="nxt")
        assert run_to(wxyz, f"{instant:%T.%f}") == ["trade early/s 100@10.01 reference"]
        assert wxyz.buy("late", 100, tif="nxt") + run_to(wxyz, "12:44:59") == []
        assert run_to(wxyz, "12:46") == ["trade late/s 100@10.01 reference"]

    def test_the_exchange_can_name_other_times(self):
        wxyz = market(times=["11:15"])
        pair(wxyz)
        assert run_to(wxyz, "11:14:59") == []
        assert run_to(wxyz, "11:15:05") == ["trade b-nxt/s-nxt 100@10.01 reference"]
        assert wxyz.buy("late", 100, tif="nxt") == ["rejected late closed"]

    def test_a_symbol_listed_elsewhere_crosses_at_the_midpoint_too(self):
        wxyz = market(symbol={"listed_elsewhere": True})
        pair(wxyz)
        assert run_to(wxyz, "10:46") == ["trade b-nxt/s-nxt 100@10.01 reference"]


class TestOrders:
    """(a)(3)."""

    def test_they_meet_neither_the_book_nor_each_other_between_crosses(self):
        wxyz = market()
        wxyz.sell("offer", 100, "10.02")
        assert wxyz.buy("b", 300, "10.50", tif="nxt") + wxyz.sell("s", 100, tif="nxt") == []
        assert wxyz.book() == ([], ["offer 100@10.02"])
        assert wxyz.sell("ioc", 100, "10.00", tif="ioc") == ["cancelled ioc 100 unfilled"]
        assert run_to(wxyz, "10:46") == [
            "trade b/s 100@10.01 reference",
            "cancelled b 200 unfilled",
        ]

    @pytest.mark.parametrize(("start", "cross"), [("09:00:00", "open"), ("15:00:00", "close")])
    def test_they_stay_out_of_the_opening_and_closing_cross(self, start, cross):
        wxyz = market(start)
        wxyz.buy("b", 100, tif="alx")
        wxyz.sell("s", 100, "10.00", tif=cross)
        assert wxyz.wait(3600) == ["cancelled s 100 unfilled"]

    def test_they_stay_out_of_a_halt_cross(self):
        wxyz = market("10:00:00")
        wxyz.buy("b", 100, tif="alx")
        wxyz.sell("s", 100, "10.02")
        wxyz.exchange.halt("WXYZ")
        wxyz.exchange.resume("WXYZ")
        assert wxyz.wait(300) == ["trading"]

    @pytest.mark.parametrize(
        ("tif", "last"), [("nxt", "10:45"), ("reg", "14:45"), ("alx", "16:30")]
    )
    def test_what_is_left_goes_back_at_the_instant_of_its_last_cross(self, tif, last):
        wxyz = market()
        wxyz.buy("b", 300, tif=tif)
        assert run_to(wxyz, last) == []
        wxyz.sell("s", 100, tif=tif)
        trade, cancel = run_to(wxyz, f"{last}:05")
        assert (trade.split("@")[0], cancel) == ("trade b/s 100", "cancelled b 200 unfilled")
        assert wxyz.last[0].time == wxyz.last[1].time

    @pytest.mark.parametrize(
        ("start", "taken"),
        [
            ("07:29:59.999", []),
            ("07:30:00", ["nxt", "reg", "alx"]),
            ("14:44:59.999", ["nxt", "reg", "alx"]),
            ("14:45:05", ["alx"]),
            ("16:29:59.999", ["alx"]),
            ("16:30:05", []),
        ],
    )
    def test_entry_hours(self, start, taken):
        wxyz = market("07:00:00")
        run_to(wxyz, start)
        for tif in ("nxt", "reg", "alx"):
            rejection = [] if tif in taken else [f"rejected {tif} closed"]
            assert wxyz.buy(tif, 100, tif=tif) == rejection

    @pytest.mark.parametrize(("start", "price"), [("07:30:00", "10.01"), ("16:29:59", "10.00")])
    def test_they_can_be_cancelled_and_corrected_from_first_to_last(self, start, price):
        wxyz = market(start)
        wxyz.buy("gone", 500, tif="alx")
        wxyz.buy("b", 100, "9.00", tif="alx")
        wxyz.sell("s", 200, tif="alx")
        assert wxyz.cancel("gone") == ["cancelled gone 500 user"]
        assert wxyz.replace("b", size=200, price="10.05") == ["replaced b 200@10.05"]
        assert run_to(wxyz, "16:31") == [f"trade b/s 200@{price} reference"]

    @pytest.mark.parametrize("size", [1, 99, 101, 250])
    def test_only_whole_round_lots(self, size):
        wxyz = market()
        assert wxyz.buy("b", size, tif="nxt") == ["rejected b bad_size"]
        pair(wxyz, size=300)
        assert wxyz.replace("b-nxt", size=size) == ["rejected b-nxt bad_size"]
        assert run_to(wxyz, "10:46") == ["trade b-nxt/s-nxt 300@10.01 reference"]

    @pytest.mark.parametrize("terms", [{"show": 100}, {"flash": True}, {"route": "scan"}])
    def test_no_term_can_display_one_or_send_it_away(self, terms):
        assert market().buy("b", 200, "10.05", tif="nxt", **terms) == ["rejected b bad_combination"]


class TestMidpoint:
    """(b)(2) and (b)(7)."""

    @pytest.mark.parametrize(
        ("bid", "ask", "price"),
        [
            ("10.00", "10.10", "10.05"),
            ("10.00", "10.01", "10.0050"),
            ("0.5001", "0.5004", "0.5002"),
            ("10.04", "10.04", "10.04"),
        ],
        ids=["on a tick", "half a cent", "rounded down", "locked"],
    )
    def test_the_price(self, bid, ask, price):
        wxyz = market(quoted=False)
        wxyz.quote("EAST", bid=bid)
        wxyz.quote("WEST", ask=ask)
        pair(wxyz)
        assert run_to(wxyz, "10:45:05") == [f"trade b-nxt/s-nxt 100@{price} reference"]

    def test_our_quote_counts_but_not_our_odd_lots_or_hidden_orders(self):
        wxyz = market(quoted=False)
        wxyz.quote(bid="10.00", ask="10.20")
        wxyz.buy("lot", 100, "10.04")
        wxyz.buy("odd", 99, "10.06")
        wxyz.buy("dark", 100, "10.08", hidden=True)
        pair(wxyz)
        assert run_to(wxyz, "10:46") == ["trade b-nxt/s-nxt 100@10.12 reference"]

    def test_a_limit_at_the_midpoint_trades_and_one_short_of_it_does_not(self):
        wxyz = market()
        wxyz.buy("low", 100, "10.00", tif="nxt")
        wxyz.sell("high", 100, "10.02", tif="nxt")
        wxyz.buy("b", 100, "10.01", tif="nxt")
        wxyz.sell("s", 100, "10.01", tif="nxt")
        assert run_to(wxyz, "10:46") == [
            "trade b/s 100@10.01 reference",
            "cancelled low 100 unfilled",
            "cancelled high 100 unfilled",
        ]

    @pytest.mark.parametrize("sides", [{}, {"bid": "10.00"}, {"ask": "10.02"}])
    def test_no_cross_without_both_sides_of_the_nbbo(self, sides):
        wxyz = market()
        wxyz.quote(**sides)
        pair(wxyz)
        assert run_to(wxyz, "10:45:05") == RETURNED

    def test_the_print_is_the_last_sale(self):
        wxyz = market()
        pair(wxyz)
        run_to(wxyz, "10:46")
        wxyz.quote()
        wxyz.buy("b", 100)
        assert str(wxyz.last[0].collar) == "10.5105"


def close_at(wxyz, price):
    wxyz.buy("loc-b", 100, price, tif="close")
    wxyz.sell("loc-s", 100, price, tif="close")
    assert run_to(wxyz, "16:00") == [f"trade loc-b/loc-s 100@{price} close"]


class TestAfterHours:
    """(b)(3) and (b)(5)."""

    def test_the_price_is_our_close_whatever_has_been_quoted_or_traded_since(self):
        wxyz = market("15:45:00")
        close_at(wxyz, "10.40")
        wxyz.exchange.away_print("WXYZ", "AWAY", "10.70")
        cross_the_quote(wxyz)
        pair(wxyz, "alx")
        assert run_to(wxyz, "16:30:05") == ["trade b-alx/s-alx 100@10.40 reference"]

    @pytest.mark.parametrize(
        ("supplied", "outcome"),
        [("10.25", ["trade b-alx/s-alx 100@10.25 reference"]), (None, CALLED_OFF)],
    )
    def test_a_symbol_listed_elsewhere_takes_its_own_markets_close(self, supplied, outcome):
        wxyz = market("15:45:00", symbol={"listed_elsewhere": True})
        close_at(wxyz, "10.40")
        if supplied:
            wxyz.exchange.set_official_close("WXYZ", supplied)
        pair(wxyz, "alx")
        assert run_to(wxyz, "16:31") == outcome

    @pytest.mark.parametrize(
        ("settings", "last", "runs"),
        [
            ({}, "22.00", True),
            ({}, "22.01", False),
            ({}, "18.00", True),
            ({}, "17.99", False),
            ({"threshold_percent": 2}, "20.40", True),
            ({"threshold_percent": 2}, "20.41", False),
        ],
    )
    def test_no_cross_once_the_market_has_left_the_close_behind(self, settings, last, runs):
        wxyz = market("15:45:00", **settings)
        close_at(wxyz, "20.00")
        wxyz.exchange.away_print("WXYZ", "AWAY", last)
        pair(wxyz, "alx")
        traded = ["trade b-alx/s-alx 100@20.00 reference"]
        assert run_to(wxyz, "16:31") == (traded if runs else CALLED_OFF)


def shares_traded(wxyz):
    shares = Counter()
    for event in wxyz.last:
        if isinstance(event, ob.Trade):
            shares.update({event.buy: event.size, event.sell: event.size})
    return shares


class TestAllocation:
    """(b)(4). An order is (lots, minimum in lots), oldest first."""

    @pytest.mark.parametrize("side", ["buy", "sell"])
    @pytest.mark.parametrize(
        ("orders", "contra", "expected"),
        [
            pytest.param([(2, 0), (6, 0), (12, 0)], 10, [1, 3, 6], id="even shares"),
            pytest.param([(2, 0), (3, 0)], 9, [2, 3], id="the smaller side fills"),
            # 9 lots go 0, 0, 7 and leave 2, which is fewer than the 3 orders.
            pytest.param([(2, 0), (2, 0), (16, 0)], 9, [2, 0, 7], id="the rest to one order"),
            # 8 lots go 2, 2, 2 and leave 2.
            pytest.param([(5, 0), (5, 0), (5, 0)], 8, [4, 2, 2], id="the rest to the oldest"),
            pytest.param([(5, 2), (5, 1), (5, 2)], 8, [2, 4, 2], id="smallest minimum first"),
            pytest.param([(5, 2), (5, 1), (5, 1)], 8, [2, 4, 2], id="oldest of equal minimums"),
            pytest.param([(5, 1), (5, 1), (5, 0)], 8, [2, 2, 4], id="no minimum is the smallest"),
            # 5 lots go 0, 1, 2 and leave 2, of which the oldest has room for 1.
            pytest.param([(1, 0), (3, 0), (5, 0)], 5, [1, 2, 2], id="the overflow to the next"),
            pytest.param([(3, 0), (3, 0), (3, 0)], 1, [1, 0, 0], id="fewer lots than orders"),
            pytest.param([(10, 5), (10, 0)], 10, [5, 5], id="a share equal to the minimum"),
            pytest.param([(10, 6), (10, 0)], 10, [0, 10], id="a share under the minimum"),
            # 7 lots go 3, 3, and the last one lifts the first order to its minimum.
            pytest.param([(8, 4), (8, 5)], 7, [7, 0], id="the rest counts towards a minimum"),
            # 12 lots go 6, 2, 4. Without the first order they go 4, 8.
            pytest.param([(15, 7), (5, 0), (10, 0)], 12, [0, 4, 8], id="shared again without it"),
            pytest.param([(5, 5), (5, 5)], 5, [0, 0], id="all who fall short drop out together"),
        ],
    )
    def test_one_side_shares_the_other(self, side, orders, contra, expected):
        wxyz = market()
        enter, oppose = (wxyz.buy, wxyz.sell) if side == "buy" else (wxyz.sell, wxyz.buy)
        oppose("contra", contra * 100, tif="nxt")
        for index, (lots, least) in enumerate(orders):
            assert enter(str(index), lots * 100, tif="nxt", min_size=least * 100 or None) == []
        run_to(wxyz, "10:46")
        shares = shares_traded(wxyz)
        assert [shares[str(index)] / 100 for index in range(len(orders))] == expected

    def test_a_better_limit_earns_no_larger_share_and_an_unwilling_order_none(self):
        wxyz = market()
        wxyz.buy("unwilling", 9000, "10.00", tif="nxt")
        wxyz.buy("market", 400, tif="nxt")
        wxyz.buy("high", 400, "10.50", tif="nxt")
        wxyz.buy("just", 400, "10.01", tif="nxt")
        wxyz.sell("s", 600, tif="nxt")
        run_to(wxyz, "10:46")
        assert shares_traded(wxyz) == {"market": 200, "high": 200, "just": 200, "s": 600}

    def part_filled(self, size, filled, **terms):
        wxyz = market()
        wxyz.buy("old", size, tif="reg", **terms)
        wxyz.sell("first", filled, tif="nxt")
        assert run_to(wxyz, "10:46") == [f"trade old/first {filled}@10.01 reference"]
        return wxyz

    def test_a_part_filled_order_weighs_what_it_did_at_first(self):
        wxyz = self.part_filled(2000, 1500)
        wxyz.buy("new", 500, tif="nxt")
        wxyz.sell("s", 500, tif="nxt")
        run_to(wxyz, "12:46")
        assert shares_traded(wxyz) == {"old": 400, "new": 100, "s": 500}

    def test_what_a_full_order_cannot_take_is_shared_in_a_second_round(self):
        # 16 lots go 8, 2, 6, but the first has room for 1. The other 7 go 1, 5, and then 1, 0.
        wxyz = self.part_filled(2000, 1900)
        wxyz.buy("small", 500, tif="nxt")
        wxyz.buy("large", 1500, tif="nxt")
        wxyz.sell("s", 1600, tif="nxt")
        run_to(wxyz, "12:46")
        assert shares_traded(wxyz) == {"old": 100, "small": 400, "large": 1100, "s": 1600}

    def test_a_last_piece_smaller_than_the_minimum_can_still_fill(self):
        wxyz = self.part_filled(700, 500, min_size=500)
        wxyz.sell("s", 200, tif="nxt")
        assert run_to(wxyz, "12:46") == ["trade old/s 200@10.01 reference"]

    def test_several_contra_orders_can_make_up_a_minimum(self):
        wxyz = market()
        wxyz.buy("b", 300, tif="nxt", min_size=300)
        wxyz.sell("s1", 100, tif="nxt")
        wxyz.sell("s2", 200, tif="nxt")
        assert run_to(wxyz, "10:46") == [
            "trade b/s1 100@10.01 reference",
            "trade b/s2 200@10.01 reference",
        ]

    def test_dropping_a_buyer_can_leave_a_seller_under_its_minimum(self):
        wxyz = market()
        wxyz.buy("choosy", 1000, tif="nxt", min_size=1000)
        wxyz.buy("easy", 200, tif="nxt")
        wxyz.sell("block", 500, tif="nxt", min_size=500)
        wxyz.sell("lot", 100, tif="nxt")
        run_to(wxyz, "10:46")
        assert shares_traded(wxyz) == {"easy": 100, "lot": 100}

    def test_an_order_under_its_minimum_sits_out_only_that_cross(self):
        wxyz = market()
        wxyz.buy("b", 500, tif="reg", min_size=500)
        wxyz.sell("s1", 400, tif="reg")
        assert run_to(wxyz, "12:00") + wxyz.sell("s2", 100, tif="nxt") == []
        run_to(wxyz, "12:46")
        assert shares_traded(wxyz) == {"b": 500, "s1": 400, "s2": 100}

    @pytest.mark.parametrize(("size", "oldest"), [(200, "first"), (400, "second")])
    def test_a_correction_upwards_makes_an_order_the_youngest(self, size, oldest):
        wxyz = market()
        wxyz.buy("first", 300, tif="reg")
        wxyz.buy("second", 300, tif="reg")
        wxyz.replace("first", size=size)
        wxyz.sell("s", 100, tif="nxt")
        assert run_to(wxyz, "10:46") == [f"trade {oldest}/s 100@10.01 reference"]


class TestCrossedQuote:
    """(b)(6)."""

    def waiting(self, *tifs, start="10:40:00"):
        wxyz = market(start)
        cross_the_quote(wxyz)
        for tif in tifs:
            pair(wxyz, tif)
        assert wxyz.wait(310) == []
        return wxyz

    def test_it_runs_at_the_new_midpoint_as_soon_as_the_quote_uncrosses_and_only_once(self):
        wxyz = self.waiting("nxt")
        assert wxyz.quote("EAST", bid="10.04", ask="10.08") == []
        assert wxyz.quote(bid="10.00", ask="10.10") == ["trade b-nxt/s-nxt 100@10.06 reference"]
        pair(wxyz, "reg")
        assert run_to(wxyz, "12:44") == []

    def test_it_waits_five_minutes_and_no_longer(self):
        end = first_instant() + timedelta(minutes=5)
        in_time, late = self.waiting("nxt"), self.waiting("nxt")
        assert run_to(in_time, f"{end - timedelta(microseconds=1):%T.%f}") == []
        assert in_time.quote("EAST") == ["trade b-nxt/s-nxt 100@10.01 reference"]
        assert run_to(late, f"{end:%T.%f}") == RETURNED

    def test_giving_up_returns_nxt_orders_and_keeps_the_others_for_the_next_cross(self):
        wxyz = self.waiting("nxt", "reg", "alx")
        assert run_to(wxyz, "10:51") == RETURNED
        assert wxyz.quote("EAST") == []
        assert run_to(wxyz, "12:46") == [
            "trade b-reg/s-reg 100@10.01 reference",
            "trade b-alx/s-alx 100@10.01 reference",
        ]

    def test_reg_orders_outlast_the_wait_for_the_last_cross(self):
        wxyz = self.waiting("reg", start="14:40:00")
        assert run_to(wxyz, "14:51") == [
            "cancelled b-reg 100 unfilled",
            "cancelled s-reg 100 unfilled",
        ]
        assert wxyz.last[0].time.time() >= time(14, 50)

    def test_orders_entered_in_the_wait_join_even_the_last_cross(self):
        wxyz = self.waiting(start="14:40:00")
        pair(wxyz)
        assert wxyz.quote("EAST") == ["trade b-nxt/s-nxt 100@10.01 reference"]

    def test_a_cancel_of_our_own_bid_can_uncross_it(self):
        wxyz = market()
        wxyz.buy("iso", 100, "10.03", iso=True)
        pair(wxyz)
        assert run_to(wxyz, "10:46") == []
        assert wxyz.cancel("iso") == [
            "cancelled iso 100 user",
            "trade b-nxt/s-nxt 100@10.01 reference",
        ]

    def test_a_halt_in_the_wait_ends_it(self):
        wxyz = self.waiting("nxt")
        assert summarize(wxyz.exchange.halt("WXYZ")) == ["halted regulatory", *RETURNED]


def regulatory_halt(wxyz):
    wxyz.exchange.halt("WXYZ")


def lifted_halt(wxyz):
    wxyz.exchange.halt("WXYZ")
    wxyz.exchange.resume("WXYZ")


def guard_pause(wxyz):
    wxyz.quote()
    wxyz.trade_at("60.00")
    assert wxyz.trade_at("62.00") == ["paused volatility_guard"]
    wxyz.quote(bid="10.00", ask="10.02")


def cross_market_pause(wxyz):
    for price in ("10.00", "9.00"):
        wxyz.exchange.away_print("WXYZ", "AWAY", price)


class TestHalts:
    """(b)(8)."""

    @pytest.mark.parametrize(
        "stop", [regulatory_halt, lifted_halt, guard_pause, cross_market_pause]
    )
    def test_any_stop_skips_the_cross_and_returns_only_nxt_orders(self, stop):
        wxyz = market("10:44:30", symbol={"sp500": True})
        pair(wxyz, "nxt")
        pair(wxyz, "reg")
        stop(wxyz)
        assert run_to(wxyz, "10:45:05") == RETURNED
        wxyz.exchange.resume("WXYZ")
        assert run_to(wxyz, "12:44") == ["trading"]
        assert run_to(wxyz, "12:46") == ["trade b-reg/s-reg 100@10.01 reference"]

    def test_a_halt_skips_the_after_hours_cross(self):
        wxyz = market("16:10:00")
        pair(wxyz, "alx")
        regulatory_halt(wxyz)
        assert run_to(wxyz, "16:31") == CALLED_OFF

    def test_a_halt_in_one_symbol_leaves_anothers_cross_alone(self):
        exchange = ob.Exchange({"ABCD": "10.00", "WXYZ": "10.00"})
        for symbol in ("ABCD", "WXYZ"):
            exchange.away_quote(symbol, "AWAY", bid="10.00", ask="10.02")
            for side in ("buy", "sell"):
                exchange.submit(ob.Order(side, 100, symbol, id=f"{side}-{symbol}", tif="nxt"))
        exchange.halt("ABCD")
        assert summarize(exchange.advance_to("10:46")) == [
            "cancelled buy-ABCD 100 unfilled",
            "cancelled sell-ABCD 100 unfilled",
            "trade buy-WXYZ/sell-WXYZ 100@10.01 reference",
        ]


@pytest.mark.parametrize(
    ("as_of", "answer"), [("2010-09-12", []), ("2010-09-13", ["rejected b not_in_force"])]
)
def test_the_day_that_the_rule_was_deleted(as_of, answer):
    assert OneSymbol(as_of=as_of).buy("b", 100, tif="nxt") == answer
