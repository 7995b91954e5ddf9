from openbell import Order
from openbell.domain.events import OrderAccepted, OrderCancelled, OrderReplaced, Traded
from openbell.domain.order_tracker import OrderTracker
from openbell.domain.terms import Side
from openbell.infra.config.load import to_config
from openbell.sdk.client.base_client import BaseClient
from openbell.sdk.embedded.wiring import EmbeddedTransport


def test_an_order_is_kept_until_the_event_that_ends_it():
    config = to_config({"symbols": {"WXYZ": {"prior_close": "10"}}, "clock": {"start": "10:00"}})
    events = []
    trader = BaseClient(EmbeddedTransport(config, events))
    trader.submit(Order("sell", 300, "WXYZ", "10.00", id="filled", firm="AAAA"))
    trader.submit(Order("sell", 100, "WXYZ", "10.50", id="cancelled", firm="AAAA"))
    trader.submit(Order("sell", 100, "WXYZ", "11.00", id="resting", firm="AAAA"))
    trader.submit(Order("buy", 100, "WXYZ", "10.00", firm="BBBB"))
    trader.replace("cancelled", size=50)
    trader.submit(Order("buy", 200, "WXYZ", "10.00", firm="BBBB"))
    trader.cancel("cancelled")

    tracker, found = OrderTracker(), []
    for event in events:
        if isinstance(event, OrderAccepted) and event.side is Side.SELL:
            tracker.add(event, event.id)
        elif isinstance(event, Traded):
            assert tracker.on_fill(event, Side.BUY) is None
            found.append((tracker.on_fill(event, Side.SELL), len(tracker.orders)))
        elif isinstance(event, OrderCancelled | OrderReplaced):
            found.append((tracker.on_change(event), len(tracker.orders)))

    assert found == [("filled", 3), ("cancelled", 3), ("filled", 2), ("cancelled", 1)]
    [(account, id)] = tracker.orders
    assert tracker.get(account, id) == "resting"
