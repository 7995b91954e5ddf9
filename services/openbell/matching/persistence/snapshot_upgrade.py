"""Reading a snapshot of version 1 or 2. Those kept the rules' state among the engine's own, and
each order's terms in its row.
"""

from array import array
from typing import Any

from openbell.matching.persistence.snapshot_orders import RESERVE

_FIRST_WIDTH = 17  # Such a row has neither the filled shares nor the short-sale mark.


def upgrade(stored: dict[str, Any], table: bytes) -> bytes:
    """Changes `stored` in place, and returns the table of orders in today's form."""
    books, day, router = stored["markets"], stored["day"], stored.pop("router")
    symbols = [book["listing"][1]["symbol"] for book in books]
    delayed_until = [book["numbers"].pop("cross_delayed_until") for book in books]
    windows = {symbol: book["window"] for symbol, book in zip(symbols, books, strict=True)}
    trips = stored["trips"]  # For each routed order: its key, the quote, and its deferred cancels.
    routes = [
        [*order, quote["venue"], quote["version"], quote["bid"], quote["ask"]]
        for order, (_, quote), _, _ in trips
    ]
    stored["floor"].update(plans=stored["bells"].pop("plans"), last_version=router["last_version"])
    stored["deferred"] = [[order, *deferred] for order, _, *deferred in trips if any(deferred)]
    stored["rule_state"] = {
        "volatility_guard": windows,
        "routing": {"last_route": router["last_route"], "pending": routes},
        "crossing_network": {
            "midpoint_crosses": day.pop("regular_crosses"),
            "after_hours_cross": day.pop("after_hours_cross"),
            "delayed": {symbols[locate]: delayed_until[locate] for locate in stored["delayed"]},
        },
    }
    stored.setdefault("moves", [])
    return _upgrade_orders(stored, array("q", table), stored.get("order_columns", _FIRST_WIDTH))


def _upgrade_orders(stored: dict[str, Any], old: "array[int]", width: int) -> bytes:
    new, numbers = array("q"), dict[tuple[int, ...], int]()
    for at in range(0, len(old), width):
        row = old[at : at + width]
        tif, _, size, open = row[8:12]
        filled, short_sale = row[17:] or (size - open, 0)
        terms = numbers.setdefault((tif, *row[12:15], short_sale), len(numbers)) if tif else RESERVE
        new.extend((*row[:8], terms, *row[9:12], *row[15:17], filled))
    names = ("tif", "flags", "show", "min_size", "short_sale")
    stored["terms"] = [dict(zip(names, values, strict=True)) for values in numbers]
    return new.tobytes()
