"""The ClOrdIDs that matching does not count: those of cancels, replaces and rejected orders."""

import pytest

from openbell.gateway.fix import request_ids
from tests.gateway.fix.harness import BUY, Floor, told
from tests.support.fix import cancel, order, replace


@pytest.fixture(autouse=True)
def small_limits(monkeypatch):
    monkeypatch.setattr(request_ids, "MAX_IDS", 8)
    monkeypatch.setattr(request_ids, "MIN_IDS_OF_AN_ACCOUNT", 2)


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
    floor = Floor()
    floor.send(order("busy", BUY, 100, "9.00"), order("idle", BUY, 100, "9.00"))
    floor.send(replace("latest", "idle", BUY, 200, "9.00"))
    floor.send(cancel("theirs", "unknown", BUY), user="DEMO2")
    floor.send(*map(request_number, range(40)))
    chains = floor.tracker.chains
    assert len(chains["DEMO1/FIX"]) <= 2 + 8 and len(floor.tracker.rejected) <= 8
    assert "r39" in chains["DEMO1/FIX"] and "theirs" in chains["DEMO2/FIX"]
    assert told(floor.send(cancel("off", "latest", BUY)), 11, 39) == ["off 4"]
