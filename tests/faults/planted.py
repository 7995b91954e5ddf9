"""A plausible mistake in each rule's file."""

from collections import namedtuple
from pathlib import Path

PACKAGE = Path(__file__).parents[2] / "services" / "openbell"
Fault = namedtuple("Fault", "file what right wrong")

FAULTS = [
    Fault(
        "matching/schedule/scheduler.py",
        "extended orders end at the close",
        "each.tif is Tif.DAY",
        "each.tif is not Tif.GTC",
    ),
    Fault(
        "matching/rules/crossing_network.py",
        "a locked quote delays the cross",
        "if bid > ask",
        "if bid >= ask",
    ),
    Fault(
        "matching/auctions/halt_cross.py",
        "a pause ends just before the Closing Cross",
        " or floor.now == floor.day.close",
        "",
    ),
    Fault(
        "matching/schedule/halts.py",
        "a resumption takes only a minute",
        "floor.rules.resume_ns",
        "floor.rules.guard_pause_ns",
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
        "entry.until <= floor.now",
        "entry.until < floor.now",
    ),
    Fault(
        "matching/rules/anti_internalization.py",
        "a decrement takes the larger size",
        "min(left, resting.open)",
        "max(left, resting.open)",
    ),
    Fault(
        "matching/book/book_side.py",
        "an odd lot makes a quote",
        "level.quoted >= ROUND_LOT",
        "level.quoted > 0",
    ),
    Fault("matching/rules/collar.py", "the narrower width is used", "width = max(", "width = min("),
    Fault(
        "matching/orders/continuous.py",
        "a sweep goes on in a pause",
        "while incoming.open and market.state is State.TRADING",
        "while incoming.open",
    ),
    Fault(
        "matching/auctions/cross.py",
        "market orders fill last",
        "    return interest\n",
        "    return sorted(interest, key=lambda each: each.slot.price_now() == NO_PRICE)\n",
    ),
    Fault(
        "matching/auctions/cross_price.py",
        "a tie goes to the higher price",
        "rank > best_rank",
        "rank >= best_rank",
    ),
    Fault(
        "matching/orders/manager.py",
        "a larger size keeps its place",
        "cut >= 0 and price == order.price",
        "price == order.price",
    ),
    Fault(
        "matching/rules/flash.py",
        "a marketable order stays",
        " or is_marketable(market, order)",
        "",
    ),
    Fault(
        "matching/schedule/states.py",
        "the window outlives a pause",
        "market.window.clear()",
        "pass",
    ),
    Fault(
        "matching/rules/min_size.py",
        "shares past a pause count",
        "if rehearsal.trips(level.price)",
        "if False",
    ),
    Fault(
        "matching/rules/order_protection.py",
        "an ISO is held to the away quote",
        " or order.flags & ISO",
        "",
    ),
    Fault(
        "matching/book/price_window.py",
        "a trade just 30 s old is forgotten",
        "self._highs[0].time < time",
        "self._highs[0].time <= time",
    ),
    Fault(
        "matching/rules/reserve.py",
        "a round lot is topped up",
        "order.queued >= ROUND_LOT",
        "order.queued > ROUND_LOT",
    ),
    Fault(
        "matching/rules/routing.py",
        "shares are routed beyond the collar",
        "order.limit())",
        "order.price or away)",
    ),
    Fault(
        "matching/rules/volatility_guard.py",
        "a move of just the threshold trips",
        "* BPS > low *",
        "* BPS >= low *",
    ),
    Fault("risk/core/fields.py", "show may be an odd lot", " or order.show % ROUND_LOT", ""),
    Fault(
        "risk/core/exposure.py",
        "orders in flight do not count",
        "max(was, entry.value(terms))",
        "max(was, entry.value(terms) * (terms is entry.confirmed))",
    ),
    Fault(
        "risk/core/exposure.py",
        "a partial cancel leaves the total as it was",
        "= total, price or terms.price, total - open",
        "= terms.size, price or terms.price, terms.size - open",
    ),
    Fault(
        "risk/core/limits.py",
        "an order at the size limit is refused",
        "order_size < terms.size",
        "order_size <= terms.size",
    ),
]
