"""What each of today's rules puts on the two feeds, live and in snapshots. itchfeed reads ITCH."""

import itertools

import pytest

from openbell.domain import commands, events
from openbell.domain.prices import parse_price
from openbell.domain.terms import HIDDEN, Mark, Peg, Side, State, StateReason, Tif
from openbell.domain.times import HOUR, MINUTE
from openbell.market_data.symbol_metrics import busiest_symbols
from tests.market_data.core.market import Market, set_rules
from tests.support.itch import Book, captured_messages

TWO = {"AAAA": "100", "BBBB": "50"}


def words(messages):
    """Each message's type, and what it says in the units that itchfeed decodes to."""
    fields = {
        "R": "stock round_lot_size luld_ref",
        "H": "stock trading_state reason",
        "J": "stock auction_collar_reference_price lower_auction_collar_price "
        "upper_auction_collar_price auction_collar_extention",
        "Y": "stock reg_sho_action",
        "V": "stock_locate level1_price level2_price level3_price",
        "W": "stock_locate breached_level",
        "B": "match_number",
    }
    lines = []
    for message in (each.decode() for each in messages):
        values = [getattr(message, name) for name in fields[message.message_type].split()]
        texts = [f"{each:g}" if isinstance(each, float) else str(each) for each in values]
        lines.append(" ".join([message.message_type, *texts]).strip())
    return lines


def prices(update):
    return update.reference, update.lower, update.upper


def assert_a_restart_writes_the_same_day(market):
    name, messages = list(market.feeds.sessions.items())[-1]
    assert market.restarted.sessions[name] == messages != []


def test_our_collars_are_nasdaqs_of_22_august_2023(outside_data):
    real = list(captured_messages((outside_data / "itch" / "LULDAuctionCollar.pcap").read_bytes()))
    market = Market({"ZXZZT": "12.13", "ZVZZT": "30.02", "LTRY": "3.47", "SHLT": "7.16"})
    for symbol, side in [("ZXZZT", "buy"), ("ZVZZT", "sell"), ("LTRY", "buy"), ("SHLT", "buy")]:
        market.order(
            symbol, side, 100, "1000" if side == "buy" else "0.01"
        )  # It rests at its band.
        market.wait(16)
    market.order("ZVZZT", "sell", 100)  # Nothing can fill it, so this pause alone is extended.
    market.wait(5 * 60)
    ours = [each for each in market.feeds.itch if each[:1] == b"J"]

    def without_locate_and_time(message):
        return message[:1] + message[3:5] + message[11:]

    assert len(real) == 5
    assert list(map(without_locate_and_time, ours)) == list(map(without_locate_and_time, real))


def test_a_limit_state_a_pause_an_extension_and_the_reopening():
    market = Market({"WXYZ": ("100", {"tier_1": True})})
    assert [prices(each) for each in market.updates("bands")] == [("100.00", "95.00", "105.00")]
    market.order("WXYZ", "sell", 100, "90")
    assert [each.side for each in market.updates("limit_state")] == [Side.SELL]
    snapshot = market.snapshot("WXYZ")
    assert (snapshot["limit_state"].side, snapshot["quote"].ask) == (Side.SELL, "95.00")
    assert prices(snapshot["bands"]) == ("100.00", "95.00", "105.00")

    market.itch("")
    market.wait(15)
    assert words(market.itch("HJ")) == ["H WXYZ P LUDP", "J WXYZ 95 90.25 105 0"]
    assert not market.snapshot("WXYZ").keys() & {"bands", "limit_state"}
    market.order("WXYZ", "sell", 100, "88")
    market.order("WXYZ", "buy", 100, "88")  # The book may cross while it is paused.
    market.wait(300)
    assert words(market.itch("HJ")) == ["J WXYZ 95 85.5 105 1"]
    assert words(market.glimpse("HJ")) == ["H WXYZ P LUDP", "J WXYZ 95 85.5 105 1"]
    assert [each.extension for each in market.updates("auction_collar")] == [0, 1]
    assert prices(market.snapshot("WXYZ")["auction_collar"]) == ("95.00", "85.50", "105.00")

    market.wait(300)
    assert words(market.itch("HJ")) == words(market.glimpse("HJ")) == ["H WXYZ T"]
    snapshot = market.snapshot("WXYZ")
    assert prices(snapshot["bands"]) == ("88.00", "83.60", "92.40")
    assert "auction_collar" not in snapshot


def test_a_limit_state_that_ends_leaves_the_snapshot():
    market = Market({"WXYZ": "100"})
    market.order("WXYZ", "buy", 100, "110")
    market.run(commands.Cancel("a", "1"))
    assert [each.side for each in market.updates("limit_state")] == [Side.BUY, Side.NONE]
    assert "limit_state" not in market.snapshot("WXYZ")


@pytest.mark.parametrize("end", ["halt", "close", "rule off"])
def test_away_quotes_beyond_the_bands_are_left_out_until_the_bands_end(end):
    market = Market({"WXYZ": "100"})
    book = market.book("WXYZ")
    for venue, bid in [("ARCA", "99"), ("BATS", "110.01")]:
        market.run(commands.AwayQuote("op", "WXYZ", venue, parse_price(bid), 100, 0, 0))
    assert (book.national_bid(), book.band_prices()) == (990_000, (1_000_000, 900_000, 1_100_000))
    market.feeds.builders[0].changed.clear()
    if end == "close":
        market.go_to(16 * HOUR)
    else:
        off = set_rules(luld={"enabled": False})
        market.run(commands.Halt("op", "WXYZ") if end == "halt" else off)
    assert (book.national_bid(), book.band_prices()) == (1_100_100, (0, 0, 0))
    assert "bands" not in market.snapshot("WXYZ")
    assert market.feeds.builders[0].changed == {"WXYZ"}


@pytest.mark.parametrize("shards", [1, 2])
def test_circuit_breakers_go_out_once_and_last_until_the_next_open(shards):
    market = Market(TWO, shards)
    assert words(market.itch("V")) == ["V 0 4650 4350 4000"]
    assert market.snapshot("BBBB")["breaker_levels"].level_2 == "4350.00"
    for index, level in [("4650", 1), ("4350", 2)]:
        market.index_falls_to(index, level)
        assert words(market.itch("VWHJ")) == [
            f"W 0 {level}",
            *(f"H AAAA H MWC{level}", "H AAAA Q MWCQ", "J AAAA 100 95 105 0"),
            *(f"H BBBB H MWC{level}", "H BBBB Q MWCQ", "J BBBB 50 47.5 52.5 0"),
        ]
    assert [each.level for each in market.updates("breaker")] == [1, 1, 2, 2]
    trip = market.snapshot("BBBB")["breaker"]
    assert (trip.level, trip.index, trip.prior_close) == (2, "4350.00", "5000.00")

    market.index_falls_to("4000", 3)
    halts = ["W 0 3", "H AAAA H MWC3", "H BBBB H MWC3"]
    assert words(market.itch("VWHJ")) == halts
    assert words(market.glimpse("VWHJ")) == ["V 0 4650 4350 4000", *halts]

    market.go_to(21 * HOUR)
    for minute, action in [(24, "H MWC0"), (25, "Q MWCQ"), (30, "T")]:
        market.go_to(9 * HOUR + minute * MINUTE, days=1)
        assert words(market.glimpse("H")) == [f"H {symbol} {action}" for symbol in TWO]
    assert [each.level_1 for each in market.updates("breaker_levels")] == ["3720.00"] * 2
    morning = words(market.itch("VWH"))
    assert [each for each in morning if each[0] != "H"] == ["V 0 3720 3480 3200"]
    for symbol in TWO:
        actions = [each[7:] for each in morning if symbol in each]
        assert actions == ["H MWC0", "Q MWCQ", "T"]
        assert market.snapshot(symbol)["breaker_levels"].prior_close == "4000.00"
        assert "breaker" not in market.snapshot(symbol)
    assert words(market.glimpse("VWH")) == ["V 0 3720 3480 3200", "H AAAA T", "H BBBB T"]
    assert_a_restart_writes_the_same_day(market)


@pytest.mark.parametrize("shards", [1, 2])
def test_the_short_sale_test_over_four_days(shards):
    market = Market(TWO, shards)
    assert words(market.itch("Y")) == ["Y AAAA 0", "Y BBBB 0"]
    market.run(commands.AwayPrint("op", "BBBB", "ARCA", parse_price("45"), 1))
    assert words(market.itch("Y")) == ["Y BBBB 1"]
    assert words(market.glimpse("Y")) == ["Y AAAA 0", "Y BBBB 1"]

    market.go_to(10 * HOUR, days=1)
    assert words(market.itch("Y")) == words(market.glimpse("Y")) == ["Y AAAA 0", "Y BBBB 2"]
    assert market.snapshot("BBBB")["short_sale_test"].active
    assert market.restarted.builders[-1].books["BBBB"].short_sale_test
    market.run(commands.AwayPrint("op", "BBBB", "ARCA", parse_price("40"), 1))
    assert words(market.itch("Y")) == ["Y BBBB 1"]
    assert_a_restart_writes_the_same_day(market)

    market.go_to(21 * HOUR, days=2)
    assert words(market.itch("Y")) == ["Y AAAA 0", "Y BBBB 2", "Y BBBB 0"]
    market.go_to(5 * HOUR, days=3)
    assert words(market.itch("Y")) == ["Y AAAA 0", "Y BBBB 0"]
    assert [each.active for each in market.updates("short_sale_test")] == [True, False]
    assert "short_sale_test" not in market.snapshot("BBBB")
    assert_a_restart_writes_the_same_day(market)


def test_the_directory_has_each_tier_and_round_lot():
    market = Market(
        {
            "A": ("250", {"tier_1": True}),
            "B": ("250.01", {"sp500": True}),
            "C": "1000.01",
            "D": ("10000.01", {"luld_exempt": True}),
        }
    )
    entries = ["R A 100 1", "R B 40 1", "R C 10 2", "R D 1"]
    assert words(market.itch("R")) == words(market.glimpse("R")) == entries
    assert [market.snapshot(symbol)["round_lot"].size for symbol in "ABCD"] == [100, 40, 10, 1]
    market.run(set_rules())
    assert market.itch("RHYVW") == []
    market.run(set_rules(None))
    assert words(market.itch("R")) == [f"R {symbol} 100" for symbol in "ABCD"]
    assert market.glimpse("V") == [] and "breaker_levels" not in market.snapshot("A")
    market.run(set_rules())
    assert len(market.glimpse("V")) == 1 and "breaker_levels" in market.snapshot("A")


def test_the_quote_follows_the_round_lot_and_the_lot_the_prior_close():
    market = Market({"WXYZ": "250"})
    market.order("WXYZ", "buy", 40, "249", tif=Tif.GTC)
    market.order("WXYZ", "buy", 100, "248", tif=Tif.GTC)
    market.trade("WXYZ", 100, "251")
    assert market.snapshot("WXYZ")["quote"].bid == "248.00"
    market.itch("")
    market.go_to(10 * HOUR, days=1)
    assert (
        words(market.itch("R")) == ["R WXYZ 40 2"] * 2
    )  # As the day ends, and as the next starts.
    assert (market.updates("quote")[-1].bid, market.snapshot("WXYZ")["quote"].bid_size) == (
        "249.00",
        40,
    )
    assert_a_restart_writes_the_same_day(market)
    market.run(commands.SetMark("op", "WXYZ", Mark.PRIOR_CLOSE, parse_price("250")))
    assert [each.size for each in market.updates("round_lot")] == [40, 100]
    assert market.updates("quote")[-1].bid == "248.00"


def test_with_no_date_the_feeds_have_nothing_new():
    market = Market({"WXYZ": ("500", {"sp500": True})}, rules=set_rules(None))
    market.trade("WXYZ", 100, "400")
    market.run(commands.SetIndex("op", 1))
    market.go_to(10 * HOUR, days=1)
    assert words(market.itch("RJYVW")) == ["R WXYZ 100"] * 2
    kinds = {each.WhichOneof("kind") for each in market.feeds.updates}
    assert kinds == {"added", "sale", "quote", "session", "imbalance"}
    assert market.snapshot("WXYZ").keys() == {"session", "state", "quote", "snapshot_end"}


def test_an_early_indicator_has_no_near_or_far_price():
    market = Market({"WXYZ": "100"}, start=15 * HOUR + 49 * MINUTE)
    market.order("WXYZ", "buy", 100, "99.99")
    market.order("WXYZ", "sell", 100, "100.01")
    market.order("WXYZ", "buy", 300, tif=Tif.CLOSE)
    market.order("WXYZ", "sell", 300, "100", tif=Tif.CLOSE)
    market.go_to(15 * HOUR + 55 * MINUTE)
    told = [
        (
            m.near_price,
            m.far_price,
            m.current_reference_price,
            m.paired_shares,
            m.variation_indicator,
        )
        for m in market.itch("I")
    ]
    assert told == [(0, 0, 1_000_000, 300, b" ")] * 30 + [(*[1_000_000] * 3, 300, b"L")]
    assert [each.early for each in market.updates("imbalance")] == [True] * 30 + [False]


def test_a_broken_trade_leaves_the_volume_and_the_last_sale():
    market = Market({"WXYZ": "100"})
    first, second = market.trade("WXYZ", 100, "100"), market.trade("WXYZ", 200, "101", flags=HIDDEN)
    assert [each.match_number for each in market.itch("EP")] == [first, second]
    market.run(commands.BreakTrade("op", second))
    [message], [update] = market.itch("BADXE"), market.updates("broken")
    assert (message.message_type, message.stock_locate, message.match_number) == (b"B", 1, second)
    assert (update.match, update.size, update.price, update.last_sale) == (
        second,
        200,
        "101.00",
        "100.00",
    )
    assert market.snapshot("WXYZ")["snapshot_end"].last_sale == "100.00"
    assert market.book("WXYZ").volume == 100
    metrics = {
        family.name.removeprefix("openbell_symbol_"): [sample.value for sample in family.samples]
        for family in busiest_symbols([market.book("WXYZ")])
    }
    assert (metrics["traded_shares"], metrics["broken_shares"]) == ([300], [200])
    assert (metrics["lower_band_dollars"], metrics["upper_band_dollars"]) == ([90], [110])
    market.run(commands.BreakTrade("op", first))
    assert (market.snapshot("WXYZ")["snapshot_end"].last_sale, market.book("WXYZ").volume) == (
        "",
        0,
    )


def test_breaking_a_whole_cross_breaks_each_of_its_messages():
    market = Market({"WXYZ": "100"})
    market.run(commands.Halt("op", "WXYZ"))
    for side, size in [("buy", 300), ("sell", 100), ("sell", 200)]:
        market.order("WXYZ", side, size, "100")
    assert len(market.itch("A")) == 3
    market.run(commands.Resume("op", "WXYZ"))
    market.wait(300)
    cross, *fills = [each.match_number for each in market.itch("QC")]
    one, other = market.trades()
    market.run(commands.BreakTrade("op", one.match))
    assert [each.match_number for each in market.itch("B")] == fills[:2]
    market.run(commands.BreakTrade("op", other.match))
    assert [each.match_number for each in market.itch("B")] == [*fills[2:], cross]


def test_stops_and_hidden_pegs_are_not_seen_and_a_displayed_peg_moves():
    market = Market({"WXYZ": "100"})

    def shown():
        orders = Book(market.feeds.sessions["20261201"]).orders.values()
        return sorted((side, price / 10_000, size) for _, side, price, size in orders)

    market.order("WXYZ", "buy", 100, "99")
    market.order("WXYZ", "sell", 100, "101")
    market.order("WXYZ", "buy", 200, peg=Peg.PRIMARY)
    market.order("WXYZ", "buy", 300, peg=Peg.MIDPOINT)
    market.order("WXYZ", "buy", 400, "99.50", stop=parse_price("100"))
    assert shown() == [("B", 99, 100), ("B", 99, 200), ("S", 101, 100)]
    market.order("WXYZ", "sell", 300, "100")
    assert shown() == [("B", 99, 100), ("B", 99.5, 200), ("B", 99.5, 400), ("S", 101, 100)]
    market.run(commands.Halt("op", "WXYZ"))
    assert shown() == [("B", 99, 100), ("B", 99.5, 400), ("S", 101, 100)]


def test_every_state_and_reason_has_a_trading_action():
    market = Market({"WXYZ": "100"})
    for state, reason in itertools.product(State, StateReason):
        market.feeds.apply(0, [events.StateChanged(market.now, "WXYZ", state, reason)])
        assert (market.itch("H")[-1].trading_state == b"T") == (state is State.TRADING)
