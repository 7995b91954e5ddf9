"""The two demo accounts, and which of them sends what."""

from contextlib import ExitStack, closing
from itertools import groupby

from openbell.domain.terms import Tif
from openbell.sdk.client.endpoints import Endpoints
from openbell.sdk.client.remote import TIMEOUT_SECONDS, address, find_login
from openbell.sdk.client.transport import TcpTransport
from openbell.tools.synthetic.steps import (
    AwayQuoteStep,
    EnterStep,
    FlowStep,
    OperatorStep,
    to_request,
)
from openbell.wire.v1.orders_pb2 import Report

ACCOUNTS = {"MAKER": {"firm": "MAKR"}, "TAKER": {"firm": "TAKR"}}


class DemoAccounts:
    """With `history`, the maker's line starts with all the reports that the account has had."""

    def __init__(self, endpoints: Endpoints, *, history: bool = False) -> None:
        with ExitStack() as stack:
            self.maker = stack.enter_context(closing(_line(endpoints, "MAKER", history)))
            self._taker = stack.enter_context(closing(_line(endpoints, "TAKER", False)))
            self.close = stack.pop_all().close

    def send(self, steps: list[FlowStep]) -> list[Report]:
        """Returns the maker's reports.

        An operator's steps are left out: a made-up away quote could stop a user's order.
        """
        reports = []
        for takes, run in groupby(
            (s for s in steps if not isinstance(s, AwayQuoteStep | OperatorStep)), _takes
        ):
            requests = [to_request(step) for step in run]
            if takes:
                self._taker.send(requests)
            else:
                reports += self.maker.send(requests)
        return reports


def _takes(step: FlowStep) -> bool:
    return isinstance(step, EnterStep) and step.terms.tif is Tif.IOC


def _line(endpoints: Endpoints, user: str, history: bool) -> TcpTransport:
    login = find_login(endpoints, user, None)
    if history:
        login.after = 0
    return TcpTransport(address(endpoints, "orders", user), login, TIMEOUT_SECONDS)
