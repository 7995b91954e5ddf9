"""Plausible mistakes in positions, fees and mass cancels, in rows as in `planted_today.py`."""

from tests.faults.fault import Fault

_ROWS = {
    "domain/positions.py": [
        ("a position that turns keeps its basis", "self.basis = 0\n", "pass\n"),
        ("the closed part is rounded down", "* closed + held) //", "* closed) //"),
    ],
    "domain/fees.py": [
        ("the maker pays the taker's fee", "if side is taker", "if side is not taker"),
        ("a cross is charged", "if taker is Side.NONE:", "if False:"),
    ],
    "matching/book/ledger.py": [
        ("a break keeps its fee", "held.fees -= fill.fee", "pass"),
        ("a second break meets the old basis", "fill.basis_before = again.basis", "pass"),
        ("the mark is lost overnight", "self._earlier_sales[book.symbol] = book.last_sale", "pass"),
    ],
    "matching/book/tape.py": [
        ("a break runs a broken trade again", " and each not in self.broken", ""),
        ("a large basis is lost", " or self._large_bases.get(key, 0)", ""),
        ("a self-trade is undone twice", "in dict.fromkeys(found) if", "in found if"),
    ],
    "matching/orders/positions.py": [
        ("a user's firms share a position", " or entry.firm != order.firm.name", ""),
        ("each protocol has its own position", "account_orders.owner.user", "account()"),
        ("the import counts a broken trade", " and trade.match not in tape.broken", ""),
    ],
    "matching/history/position_import.py": [
        ("the import counts an earlier day's break", "elif trade.match not in broken:", "else:"),
    ],
    "matching/schedule/start_of_day.py": [
        ("positions are not restated", "events += state.ledger.restated(now)", "pass"),
    ],
    "matching/orders/bulk_cancel.py": [
        ("it forgets a routed order", "order_manager.end(state, order, self._reason)", "pass"),
    ],
    "matching/schedule/waiting_commands.py": [
        ("a user's requests change places", "user and user in self.users", "False"),
        ("a waiting cancel's quote can be hit", "[book.locate for book in books]", "[]"),
    ],
    "matching/orders/mass_cancel.py": [
        ("a mass cancel leaves its id free", "state.members.spend_id(own, request.id)", "pass"),
        ("it takes frozen orders", "return is_free and ", "return "),
        ("it takes every protocol's orders", "request.all_protocols or", "True or"),
        ("it takes both sides", "request.side is order.side", "True"),
    ],
}

ACCOUNT_FAULTS = [Fault(file, *row) for file, rows in _ROWS.items() for row in rows]
