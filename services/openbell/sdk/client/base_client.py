"""The Python API over one `Transport`, for `Exchange` and for tools that log in once."""

from openbell.protocols.native.values import Fields
from openbell.sdk.client import operator
from openbell.sdk.client.api import MAX_IN_FLIGHT, TradingApi
from openbell.sdk.client.reports import to_events
from openbell.sdk.client.transport import Transport
from openbell.sdk.client.types import Event, Rejected
from openbell.wire.v1.orders_pb2 import Report
from openbell.wire.v1.queries_pb2 import Answer, Query


class BaseClient(TradingApi):
    def __init__(self, transport: Transport) -> None:
        self._transport = transport
        self._unreturned: list[Report] = []

    def flush(self) -> list[Event]:
        return self._take_events(self._transport.send([]))

    def _request(self, request: Fields, wait: bool = True) -> list[Event]:
        if wait:
            return self._take_events(self._transport.send([request]))
        self._unreturned += self._transport.send([request], MAX_IN_FLIGHT)
        return []

    def _request_and_settle(self, request: Fields) -> list[Event]:
        events = self._request(request)
        if not any(isinstance(each, Rejected) and each.action == "admin" for each in events):
            self._now()
        return events + self._take_events([])

    def _ask(self, query: Query) -> list[Answer]:
        return self._transport.ask(query)

    def _now(self) -> int:
        return operator.settle(self._transport, self._unreturned)

    def _move_clock(self, until: int) -> list[Event]:
        operator.settle(self._transport, self._unreturned, until=until)
        return self._take_events([])

    def _take_events(self, reports: list[Report]) -> list[Event]:
        earlier, self._unreturned = self._unreturned, []
        return to_events(earlier + reports)
