"""A plausible mistake in each rule's file, and in the machinery round them."""

from tests.faults.fault import Fault
from tests.faults.planted_accounts import ACCOUNT_FAULTS
from tests.faults.planted_limits import LIMIT_FAULTS
from tests.faults.planted_today import TODAYS_FAULTS

FAULTS = [
    Fault(
        "matching/schedule/scheduler.py",
        "extended orders end at the close",
        "return terms.tif is Tif.DAY",
        "return terms.tif is not Tif.GTC",
    ),
    Fault(
        "matching/rules/order_types/crossing_network.py",
        "a locked quote delays the cross",
        "if bid > ask",
        "if bid >= ask",
    ),
    Fault(
        "matching/auctions/halt_cross.py",
        "a pause ends just before the Closing Cross",
        " or state.now == state.day.close",
        "",
    ),
    Fault(
        "matching/auctions/halt_cross.py",
        "a resumption takes only a minute",
        "settings.resume_ns",
        "settings.guard_pause_ns",
    ),
    Fault(
        "matching/auctions/pro_rata.py",
        "the odd lots ignore minimums",
        "each.min_size",
        "each.order.ref",
    ),
    Fault(
        "matching/schedule/trading_day.py",
        "Saturday is a trading day",
        ">= _SATURDAY",
        "> _SATURDAY",
    ),
    Fault(
        "halt_monitor/core/cross_market.py",
        "a move of just 10% does not pause",
        "* BPS >= earlier",
        "* BPS > earlier",
    ),
    Fault(
        "matching/orders/admission.py",
        "an until equal to now is taken",
        "terms.until <= state.now",
        "terms.until < state.now",
    ),
    Fault(
        "matching/rules/protections/anti_internalization.py",
        "a decrement takes the larger size",
        "min(left, resting.open)",
        "max(left, resting.open)",
    ),
    Fault(
        "matching/book/book_side.py",
        "an odd lot makes a quote",
        "level.quoted >= self._round_lot",
        "level.quoted > 0",
    ),
    Fault(
        "matching/rules/protections/collar.py",
        "the narrower width is used",
        "width = max(",
        "width = min(",
    ),
    Fault(
        "matching/orders/continuous.py",
        "a sweep goes on in a pause",
        "while incoming.open and book.state is State.TRADING",
        "while incoming.open",
    ),
    Fault(
        "matching/auctions/cross_book.py",
        "market orders fill last",
        "return interest\n",
        "return sorted(interest, key=lambda each: each.slot.price_now() == NO_PRICE)\n",
    ),
    Fault(
        "matching/auctions/cross_price.py",
        "a tie goes to the higher price",
        "rank > best_rank",
        "rank >= best_rank",
    ),
    Fault(
        "matching/orders/ops.py",
        "a larger size keeps its place",
        "reduction >= 0 and limit ==",
        "limit ==",
    ),
    Fault(
        "matching/rules/order_types/flash.py",
        "a marketable order stays",
        " or _is_marketable(book, order)",
        "",
    ),
    Fault(
        "matching/rules/volatility/volatility_guard.py",
        "the window outlives a pause",
        "  self._windows.pop(book.symbol, None)\n",
        "  pass\n",
    ),
    Fault(
        "matching/rules/order_types/minimum_size.py",
        "shares past a pause count",
        " and preview.trips(level.price)",
        " and False",
    ),
    Fault(
        "matching/rules/protections/order_protection.py",
        "an ISO is held to the away quote",
        " or order.has(ISO)",
        "",
    ),
    Fault(
        "domain/price_window.py",
        "a trade just 30 s old is forgotten",
        "self._prints[self._front] < time",
        "self._prints[self._front] <= time",
    ),
    Fault(
        "matching/orders/reserve.py",
        "a round lot is topped up",
        "order.queued < book.round_lot",
        "order.queued <= book.round_lot",
    ),
    Fault(
        "matching/rules/order_types/routing.py",
        "shares are routed beyond the collar",
        "within(side, away, limit)",
        "within(side, away, order.price or away)",
    ),
    Fault(
        "matching/rules/volatility/volatility_guard.py",
        "a move of just the threshold trips",
        "* BPS > low *",
        "* BPS >= low *",
    ),
    Fault(
        "matching/rules/order_types/post_only.py",
        "any contra order cancels it",
        " and within(order.side, best, limit)",
        "",
    ),
    Fault(
        "matching/rules/volatility/cross_market_pause.py",
        "the pause runs from the command, and not the trade",
        "command.print_time +",
        "state.now +",
    ),
    Fault("matching/rules/rulebook.py", "a rule that is off still acts", "if rule.is_on()]", "]"),
    Fault(
        "matching/rules/cascade.py",
        "a watched book's changes go unseen",
        "rule.on_quote_change(book)",
        "pass",
    ),
    Fault(
        "matching/orders/replace.py",
        "a replacement forgets what has traded",
        "new, done, filled)",
        "new)",
    ),
    Fault(
        "matching/orders/rejections.py",
        "a rejected order never spends its id",
        "state.members.spend_id(orders, id)",
        "pass",
    ),
    Fault("risk/core/fields.py", "show may be an odd lot", " or order.terms.show % ROUND_LOT", ""),
    Fault(
        "risk/core/exposure.py",
        "orders in flight do not count",
        "max(was, entry.value(commitment))",
        "max(was, entry.value(commitment) * (commitment is entry.confirmed))",
    ),
    Fault(
        "risk/core/exposure.py",
        "a partial cancel leaves the total as it was",
        "= total, price or known.price, total - open",
        "= known.size, price or known.price, known.size - open",
    ),
    Fault(
        "risk/core/limits.py",
        "an order at the size limit is refused",
        "order_size < order.size",
        "order_size <= order.size",
    ),
    *TODAYS_FAULTS,
    *LIMIT_FAULTS,
    *ACCOUNT_FAULTS,
]
