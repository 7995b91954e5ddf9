import json

from openbell.gateway.fix.orders.order_state import dump_order, load_order
from openbell.protocols.fix.constants import OrdStatus

STORED = {
    "account": "DEMO2/FIX",
    "firm": "BBBB",
    "id": "first",
    "latest_id": "second",
    "ref": 13,
    "symbol": "ABCD",
    "terms": "40=2\t54=1\t59=1",
    "price": 85_000,
    "size": 300,
    "open": 200,
    "status": "1",
    "filled": 100,
    "value": 8_400_000,
    "decremented": 50,
}


def test_each_stored_key_keeps_its_meaning_and_its_position():
    order = load_order(STORED)
    assert order.status is OrdStatus.PARTLY_FILLED
    attributes = ["fill_value" if key == "value" else key for key in STORED]
    assert [getattr(order, name) for name in attributes] == list(STORED.values())
    assert json.dumps(dump_order(order)) == json.dumps(STORED)
