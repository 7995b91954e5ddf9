"""Plausible mistakes in `cash` and `max_position`, in rows as in planted_today.py."""

from tests.faults.fault import Fault

_ROWS = {
    "risk/core/holdings.py": [
        ("a short's proceeds can be spent", "abs(position.basis)", "position.basis"),
        ("open orders reserve no fees", "_PRICE_UNIT + fees", "_PRICE_UNIT"),
        ("the dearest orders are the closing ones", "int(self._levels[at])", "self._levels[-2]"),
    ],
    "risk/core/order_versions.py": [
        ("only the last replace counts", "if worst is None or (", "if True or ("),
        ("a dearer, smaller replace frees shares", "if more > 0 else", "if False else"),
    ],
    "risk/core/position_tracker.py": [
        ("a restart forgets positions", "self._set_position(event)", "pass"),
        ("a fill has no fee", "fee(rules, trade, order.side))", "0)"),
        ("a replace misses an order in flight", "self._named.get(key) or []", "[]"),
        (
            "each protocol has its own cash",
            "user = session_account(account).user",
            "user = account",
        ),
    ],
    "risk/core/buying_power.py": [
        ("open orders are no part of a position", "worst = open + ", "worst = added + "),
        ("a ceiling need not be paid for", "if holding.reserved - before <= spare:", "if True:"),
        ("a replace keeps the old ceiling", "request.ceiling = trial.ceiling", "pass"),
    ],
    "risk/core/engine.py": [
        ("a ceiling is not sent on", "changed or self._gave_a_ceiling", "changed"),
    ],
    "matching/rules/protections/price_ceiling.py": [
        ("a sell takes any bid", "max(highest, book.bids.best_price(), away)", "highest"),
        ("a peg passes its ceiling", "order.price if order.is_pegged() else NO_PRICE", "NO_PRICE"),
        (
            "a cross ignores a buy's ceiling",
            "orders.count_within(order, order.terms.ceiling)",
            "pass",
        ),
        ("a cross ignores a sell's ceiling", "orders.leave_out_waiting(over)", "pass"),
    ],
}

LIMIT_FAULTS = [Fault(file, *row) for file, rows in _ROWS.items() for row in rows]
