import json

from openbell import Client, Order
from tests.support.running import Up


def test_a_pause_is_reported_while_the_exchange_runs(cli, tmp_path):
    with Up(tmp_path) as up, Client(up.data, user="ADMIN") as trader:
        for price in ("100.00", "96.00"):
            trader.submit(Order("buy", 100, "WXYZ", price))
            trader.submit(Order("sell", 100, "WXYZ", price))
        _, out, _ = cli("report", "--data", up.data, "--json")
    report = json.loads(out)
    assert report["trading_days"] == ["2010-08-02"]
    [pause] = report["pauses"]
    assert (pause["tripping_price"], pause["ended_by"]) == ("96.00", "not_yet")
