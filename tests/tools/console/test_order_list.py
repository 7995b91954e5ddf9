from openbell import Order
from openbell.infra.config.load import to_config
from openbell.sdk.client import requests
from openbell.sdk.embedded.wiring import EmbeddedTransport
from openbell.tools.console.order_list import DONE_KEPT, OPEN_KEPT, OrderList
from tests.support.running import STILL_CLOCK


def rows_after(*orders):
    transport, order_list = EmbeddedTransport(to_config(STILL_CLOCK)), OrderList()
    for report in transport.send([requests.new_order(order) for order in orders]):
        order_list.apply(report)
    return [(row["id"], row["open"], row["end"]) for row in order_list.rows()]


def test_a_rejection_has_a_row_unless_its_id_is_taken():
    first, off_tick = (
        Order("buy", 5, "WXYZ", "99", id="a"),
        Order("buy", 5, "WXYZ", "99.001", id="b"),
    )
    assert rows_after(first, first, off_tick) == [("b", 0, "rejected"), ("a", 5, "")]


def test_only_the_latest_open_and_finished_orders_are_kept():
    resting = [Order("buy", 1, "WXYZ", "99", id=f"r{n}") for n in range(OPEN_KEPT + 1)]
    done = [Order("buy", 1, "WXYZ", "99", id=f"d{n}", tif="ioc") for n in range(DONE_KEPT + 1)]
    assert rows_after(*resting, *done) == [
        *((order.id, 0, "cancelled: unfilled") for order in done[:0:-1]),
        *((order.id, 1, "") for order in resting[:0:-1]),
    ]


def test_a_broken_trade_is_no_longer_filled():
    transport, order_list = EmbeddedTransport(to_config(STILL_CLOCK)), OrderList()
    orders = [Order("sell", 300, "WXYZ", "99", short=True), Order("buy", 100, "WXYZ", "99")]
    reports = transport.send([requests.new_order(order) for order in orders])
    for report in reports + transport.send([requests.break_trade(reports[-1].trade.match)]):
        order_list.apply(report)
    names = ("short", "open", "filled", "value", "end")
    assert [tuple(row[name] for name in names) for row in order_list.rows()] == [
        ("", 0, 0, 0, "trade broken"),
        ("short", 200, 0, 0, ""),
    ]
