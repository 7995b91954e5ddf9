import pytest

from openbell.domain.accounts import Account
from openbell.domain.commands import ListSymbol
from openbell.domain.terms import RejectReason
from openbell.gateway.native.requests import to_command
from openbell.wire.v1.orders_pb2 import Request


def command(operator=True, **change):
    request = Request(
        list_symbol={"symbol": "AIG+", "prior_close": "10.00", "guard": True} | change
    )
    return to_command(Account("ADMIN", "AAAA", operator), request)


def test_only_an_operator_lists_a_symbol():
    assert command() == ListSymbol("AIG+", 100_000, True, account="ADMIN")
    assert command(operator=False).reason is RejectReason.NOT_ALLOWED


@pytest.mark.parametrize("symbol", ["", "NINECHARS", " A", "A ", "É", "A\n"])
def test_a_bad_symbol(symbol):
    assert command(symbol=symbol).reason is RejectReason.BAD_FIELD


@pytest.mark.parametrize("price", ["", "0", "-1", "200000"])
def test_a_bad_prior_close(price):
    assert command(prior_close=price).reason is RejectReason.BAD_PRICE
