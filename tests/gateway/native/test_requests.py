import pytest

from openbell.domain.accounts import Account
from openbell.domain.commands import NewOrder, PreTradeReject
from openbell.domain.terms import RejectReason
from openbell.gateway.native.requests import to_command
from openbell.wire.v1.orders_pb2 import Request

TRADER = Account("DEMO1", "AAAA", operator=False)
ORDER = {"id": "b", "symbol": "WXYZ", "side": 1, "size": 100, "price": "10.00", "tif": 1}


def test_an_order_takes_its_account_and_firm_from_the_login():
    command = to_command(TRADER, Request(order=ORDER))
    assert isinstance(command, NewOrder)
    assert (command.account, command.firm, command.price) == ("DEMO1", "AAAA", 100_000)


@pytest.mark.parametrize(
    ("request_", "reason"),
    [
        ({}, RejectReason.BAD_FIELD),
        *(
            ({"order": ORDER | change}, RejectReason.BAD_FIELD)
            for change in [{"side": 0}, {"side": 9}, {"tif": 0}, {"tif": 99}]
        ),
        *(
            ({"order": ORDER | {"id": id}}, RejectReason.BAD_FIELD)
            for id in ["", "a\nb", "\x1b[2J", "é", "x" * 65]
        ),
        ({"order": ORDER | {"firm": "BBBB"}}, RejectReason.NOT_ALLOWED),
        ({"move_clock": {"time_ns": 1}}, RejectReason.NOT_ALLOWED),
        ({"barrier": {"id": "x"}}, RejectReason.NOT_ALLOWED),
        ({"show_book": {"symbol": "WXYZ"}}, RejectReason.NOT_ALLOWED),
    ],
)
def test_what_a_trader_may_not_send(request_, reason):
    command = to_command(TRADER, Request(**request_))
    assert isinstance(command, PreTradeReject)
    assert command.reason is reason
