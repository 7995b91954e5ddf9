"""Through five processes, a command that is done in slices is still answered whole."""

from openbell import Cancelled, Client, Order
from tests.support.running import STILL_CLOCK, Up, openbell

ORDERS = 60


def test_a_client_gets_all_that_its_long_command_did(tmp_path):
    with Up(tmp_path, STILL_CLOCK | {"rules": {"slice_size": 1}}) as up:
        with Client(up.data) as maker, Client(up.data, user="DEMO2") as taker:
            for _ in range(2 * ORDERS):
                maker.submit(Order("sell", 1, "WXYZ", "100.00"), wait=False)
            maker.flush()
            assert len(taker.submit(Order("buy", ORDERS, "WXYZ", "100.00"))) == 1 + ORDERS
            assert maker.position("WXYZ").size == -ORDERS
            assert sum(isinstance(each, Cancelled) for each in maker.cancel_all()) == ORDERS
            assert not maker.open_orders()
        assert up.metric("matching", "records_total") > 2 * ORDERS
    assert openbell("journal", "verify", "--data", up.data).returncode == 0
