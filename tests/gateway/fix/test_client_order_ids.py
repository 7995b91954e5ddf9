"""The ClOrdIDs that matching does not count: those of cancels, replaces and rejected orders."""

import pytest

from openbell.gateway.fix.orders import client_order_ids
from tests.gateway.fix.harness import BUY, FixHarness, summarise
from tests.support.fix import cancel, order, replace


@pytest.fixture(autouse=True)
def small_limits(monkeypatch):
    monkeypatch.setattr(client_order_ids, "MAX_REQUEST_IDS", 8)
    monkeypatch.setattr(client_order_ids, "MIN_REQUEST_IDS_OF_AN_ACCOUNT", 2)


@pytest.mark.parametrize(
    "request_number",
    [
        lambda n: cancel(f"r{n}", "unknown", BUY),
        lambda n: order(f"r{n}", BUY, 100, "9.00", "NOPE"),
        lambda n: replace(f"r{n}", "idle", BUY, 100, "9.001"),
        lambda n: replace(f"r{n}", f"r{n - 1}" if n else "busy", BUY, 100 + n, "9.00"),
    ],
)
def test_the_oldest_are_forgotten_but_never_an_open_orders_latest(request_number):
    fix = FixHarness()
    fix.send(order("busy", BUY, 100, "9.00"), order("idle", BUY, 100, "9.00"))
    fix.send(replace("latest", "idle", BUY, 200, "9.00"))
    fix.send(cancel("theirs", "unknown", BUY), user="DEMO2")
    fix.send(*map(request_number, range(40)))
    ids = fix.tracker.ids.orders
    assert len(ids["DEMO1/FIX"]) <= 2 + 8 and len(fix.tracker.ids.rejected) <= 8
    assert "r39" in ids["DEMO1/FIX"] and "theirs" in ids["DEMO2/FIX"]
    assert summarise(fix.send(cancel("off", "latest", BUY)), 11, 39) == ["off 4"]
