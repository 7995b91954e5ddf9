"""The two demo accounts, and which of them sends what."""

from contextlib import ExitStack, closing
from itertools import groupby

from openbell.domain.terms import CancelReason, Tif
from openbell.sdk.client.endpoints import Endpoints
from openbell.sdk.client.remote import connect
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
    """With `history`, the maker first gets every report that the gateway still has for it."""

    def __init__(self, endpoints: Endpoints, *, history: bool = False) -> None:
        self.met_a_band = False  # Whether a price band has stopped one of the taker's orders.
        with ExitStack() as stack:
            maker = connect(endpoints, "MAKER", after=0 if history else None)
            self.maker = stack.enter_context(closing(maker))
            self._taker = stack.enter_context(closing(connect(endpoints, "TAKER")))
            self.close = stack.pop_all().close

    def send(self, steps: list[FlowStep]) -> list[Report]:
        """Returns the maker's reports.

        An operator's steps are left out: a made-up away quote could stop a user's order.
        """
        reports = []
        orders = (step for step in steps if not isinstance(step, AwayQuoteStep | OperatorStep))
        for takes, run in groupby(orders, _takes):
            requests = [to_request(step) for step in run]
            if takes:
                for report in self._taker.send(requests):
                    self.met_a_band |= report.cancelled.reason == int(CancelReason.BAND)
            else:
                reports += self.maker.send(requests)
        return reports


def _takes(step: FlowStep) -> bool:
    return isinstance(step, EnterStep) and step.terms.tif is Tif.IOC
