"""Plausible mistakes in today's rules. A row is the mistake, the right text and the wrong text."""

from tests.faults.fault import Fault

_TYPES = "matching/rules/order_types/"
_PROTECTIONS = "matching/rules/protections/"
_VOLATILITY = "matching/rules/volatility/"

# By the subject of the scenarios that are likeliest to catch them, and the file.
_ROWS = {
    ("reference_price", _VOLATILITY + "luld.py"): [
        ("an odd lot enters the mean", " or size < book.round_lot", ""),
        ("a mean just 1% off is ignored", "* BPS >= scaled *", "* BPS > scaled *"),
        ("a reference just 30 s old stays", "set_at >= settings", "set_at > settings"),
        ("the reference moves in a limit state", " or book.limit_state is not Side.NONE", ""),
        ("a reopening keeps the old prints", "reference.window.clear()", "pass"),
        ("a limit state's end is forgotten", "= _next_second(self.state.now)", "= 0"),
    ],
    ("reference_price", "matching/book/mean_window.py"): [
        ("a print just 5 minutes old is forgotten", "start < time:", "start <= time:"),
    ],
    ("bands", _VOLATILITY + "luld.py"): [
        (
            "a close of just $3 is not low",
            "close <= settings.luld_low",
            "close < settings.luld_low",
        ),
        ("tier 2 doubles today", " and (is_low or book.listing.tier_1)", ""),
        ("no doubling after the open", "not early_until <= state.now <", "not state.now <"),
        ("a penny stock gets the wider band", "width = min(", "width = max("),
    ],
    ("orders_at_bands", _VOLATILITY + "band_orders.py"): [
        ("an order trades through the band", "        return band\n", "        return limit\n"),
        ("an order at the band loses its place", "(Side.BUY, upper + 1)", "(Side.BUY, upper)"),
        ("a quote that comes back is not new", "for quote in left_out:", "for quote in []:"),
    ],
    ("reopening", _VOLATILITY + "limit_state.py"): [
        ("a crossed market is a limit state", " or NO_PRICE < ask < bid", ""),
        ("an earlier limit state's timer pauses", ") != timer.due", ") is None"),
    ],
    ("reopening", _VOLATILITY + "auction_collars.py"): [
        ("a price on the collar extends", "price <= auction.upper:", "price < auction.upper:"),
        ("market orders may be left", "0) > found.paired", "0) > 10**9"),
        ("the third period is waited out", "extension >= state", "extension > state"),
        ("no test at just 15:50", "now <= self._last_test()", "now < self._last_test()"),
        ("the wrong collar moves", "auction.lower - auction.step", "auction.lower"),
    ],
    ("circuit_breakers", _VOLATILITY + "circuit_breakers.py"): [
        ("a level trips twice", "halt.level <= last.level", "halt.level < last.level"),
        ("the index's close does not roll", "return self._rolled[0] or ", "return "),
        ("a resumed symbol escapes the breaker", "if _is_resuming(book) and self", "if 0 and self"),
        (
            "a breaker shortens a display period",
            "book.reopens_at if _is_resuming(book) else 0",
            "0",
        ),
    ],
    ("circuit_breakers", "halt_monitor/core/circuit_breaker.py"): [
        ("a fall of just 7% does not trip", "* BPS <= index.prior", "* BPS < index.prior"),
        ("level 1 trips at just 15:25", "index.time >= close", "index.time > close"),
    ],
    ("short_sale_trigger", _PROTECTIONS + "short_sale.py"): [
        ("a fall of just 10% does not trigger", "* BPS <= book.prior", "* BPS < book.prior"),
        ("a pre-market print triggers", "state.regular_hours and not shorts", "not shorts"),
        ("the test lasts only the day", "= state.settings.short_sale_days,", "= 0,"),
    ],
    ("short_sales", _PROTECTIONS + "short_sale.py"): [
        ("a short sale hits the bid", "_bid_to_stay_above(book) + 1", "_bid_to_stay_above(book)"),
        ("a short sale rests at the bid", "        if price > bid:", "        if price >= bid:"),
        ("a reserve short stays at the bid", " or order.terms.show > 0", ""),
        ("one shown at the bid stays there", "has(HIDDEN | SHOWN_AT_BID)", "has(HIDDEN)"),
        (
            "a held short passes its limit",
            "max(own, _lowest_allowed(book))",
            "_lowest_allowed(book) or own",
        ),
        ("a short counts at the bid in a cross", "(order, tick_above(bid))", "(order, bid)"),
        ("the test holds in a crossed market", "NO_PRICE if _is_crossed(book) else ", ""),
        ("a tested short is flashed", "ops.clear_flags(order, FLASH)", "pass"),
    ],
    ("limit_protection", _PROTECTIONS + "limit_protection.py"): [
        ("a limit just 10% off is rejected", "through * BPS > quote", "through * BPS >= quote"),
        ("a limit just $0.50 off is rejected", "through <= settings", "through < settings"),
        ("a stop is not exempt", " or terms.stop:", ":"),
        ("a larger size is not checked", " and replace.size <= order.size", ""),
    ],
    ("pegs", "matching/book/peg_index.py"): [
        ("a sell's midpoint rounds down", "(0 if side is Side.BUY else 1)", "0"),
        ("a peg follows other pegs", "bid = book.unpegged_price(", "bid = book.national_price("),
        ("a peg passes the band", "best_for(side, price, self.band(side)),", "price,"),
        ("a held-back peg is not looked at again", "found += self._held_back", "pass"),
        ("a pegged short rests at the bid", "price <= self.short_bid", "price < self.short_bid"),
    ],
    ("pegs", _TYPES + "pegs.py"): [
        ("pegs move in order of time", "stale, key=priority", "stale, key=lambda o: o.ref"),
        ("pegs join the Closing Cross", "for locate in sorted(self._pegs):", "for locate in []:"),
    ],
    ("order_terms", "matching/orders/continuous.py"): [
        (
            "an order of just the minimum passes",
            "open < resting.owner()",
            "open <= resting.owner()",
        ),
        ("an incoming minimum takes small orders", "queued < incoming.minimum()", "queued < 0"),
    ],
    ("order_terms", _TYPES + "minimum_size.py"): [
        ("a resting minimum joins a cross", "orders.leave_out(order)", "pass"),
        ("an ioc counts orders that it passes", "left < resting.minimum()", "False"),
    ],
    ("stops", _TYPES + "stops.py"): [
        ("a pre-market print triggers a stop", " or not self.state.regular_hours:", ":"),
        ("stops enter by price", "each[0].ref", "each[0].terms.stop"),
        (
            "a triggered stop has no collar",
            "state.rules.get(Collar).on_trigger(book, order, event)",
            "pass",
        ),
        ("a restart loses the queued stops", "stops.queue[order] = price", "pass"),
    ],
    ("stops", "matching/schedule/scheduler.py"): [
        ("a gtc market stop ends at night", " and not order.terms.stop", ""),
    ],
    ("timetable", "matching/auctions/cross_book.py"): [
        (
            "imbalance-only ignores our quote",
            "self.count_within(order, quotes[order.side])",
            "pass",
        ),
        (
            "imbalance-only fills first",
            "interest + self._sorted(side, price, {}, self._offsetting)",
            "self._sorted(side, price, {}, self._offsetting) + interest",
        ),
    ],
    ("timetable", "matching/auctions/cross_price.py"): [
        (
            "imbalance-only buys count in full",
            "min(buys[at], unmatched[at])",
            "buys[at] or min(0, unmatched[at])",
        ),
    ],
    ("order_terms", _PROTECTIONS + "anti_internalization.py"): [
        (
            "cancel-newest cancels the resting order",
            "book, incoming, reason",
            "book, resting, reason",
        ),
        ("the firm's mode outranks the order's", "if own is SelfTrade.NONE else own", "or own"),
        ("a minimum counts past cancel-newest", "        return left\n", "        return 0\n"),
    ],
    ("timetable", "matching/orders/admission.py"): [
        (
            "a market order is taken at just 15:55",
            ">= times.market_cutoff",
            "> times.market_cutoff",
        ),
        ("imbalance-only stops with the limits", "if not offsets and state", "if state"),
    ],
    ("timetable", _TYPES + "late_cross_orders.py"): [
        ("a late buy gets the lower reference", "max(prices) if", "min(prices) if"),
        ("the prior close does not bound the open", "[*prices, book.prior_close]", "prices"),
    ],
    ("timetable", "matching/auctions/cross.py"): [
        ("a cross's bound has no $0.50 floor", "if state.day.has_timetable:", "if False:"),
    ],
    ("hours_and_lots", "domain/rules.py"): [
        (
            "a close of just $250 has lots of 40",
            "_of_tier(prior_close,",
            "_of_tier(prior_close + 1,",
        ),
    ],
    ("hours_and_lots", "matching/orders/reserve.py"): [
        ("a top-up uses lots of 100", "< book.round_lot", "< 100"),
    ],
    ("hours_and_lots", _PROTECTIONS + "round_lots.py"): [
        ("show may be any size", "if entry.terms.show % lot", "if False"),
    ],
    ("hours_and_lots", "matching/orders/admission.py"): [
        ("a halt never takes orders", "None if state.settings.orders_in_halt else ", ""),
        ("a level 3 halt takes orders", "if state.session is Session.PRE_MARKET:", "if True:"),
    ],
    ("broken_trades", _PROTECTIONS + "broken_trades.py"): [
        ("a trade can be broken twice", "if trade.match in state.tape.broken", "if False"),
        ("a broken trade stays our last execution", "book.last_execution = state", "_ = state"),
    ],
    ("broken_trades", _VOLATILITY + "luld.py"): [
        (
            "a broken trade stays in the mean",
            "reference.window.remove(trade.time, trade.price)",
            "pass",
        ),
        ("one break takes a whole cross out", "left < least <= left", "least <= left"),
    ],
    ("broken_trades", _VOLATILITY + "volatility_guard.py"): [
        ("a break empties the guard's window", "window.add(each.time, each.price)", "pass"),
    ],
}

TODAYS_FAULTS = [
    Fault(file, *row, subject) for (subject, file), rows in _ROWS.items() for row in rows
]
