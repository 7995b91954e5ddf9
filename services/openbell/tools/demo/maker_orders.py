"""What the maker's reports tell it: its open orders, the end of the day, and any crash."""

import math
import time

from openbell.domain.terms import CancelReason, RejectReason
from openbell.sdk.client.open_orders import ClientOrders
from openbell.tools.demo.crash import CRASH_PREFIX
from openbell.wire.v1.orders_pb2 import Report

CRASH_QUIET_SECONDS = 3.0  # A crash is over once it has sent no order for this long.


class MakerOrders(ClientOrders):
    def __init__(self) -> None:
        super().__init__()
        self.day_ended = False
        self._last_crash_order: dict[str, float] = {}

    def read(self, reports: list[Report]) -> None:
        for report in reports:
            if (order := self.apply(report)) and order.id.startswith(CRASH_PREFIX):
                self._last_crash_order[order.symbol] = order.received_at
            expired = report.cancelled.reason == int(CancelReason.EXPIRED)
            closed = report.rejected.reason == int(RejectReason.CLOSED)
            self.day_ended |= closed or (expired and not report.cancelled.open)
            if report.rejected.reason == int(RejectReason.UNKNOWN_ORDER):
                self.open.pop(report.rejected.id, None)  # The report of its end was missed.

    def is_crashing(self, symbol: str) -> bool:
        last = self._last_crash_order.get(symbol, -math.inf)
        return time.monotonic() - last < CRASH_QUIET_SECONDS

    def start_day(self) -> None:
        self.day_ended = False
        self._last_crash_order.clear()
