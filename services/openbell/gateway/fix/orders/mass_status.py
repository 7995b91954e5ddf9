"""The answer to an OrderMassStatusRequest, a page at a time so that it holds up nobody else."""

from collections.abc import Callable

from openbell.domain.terms import Side
from openbell.gateway.fix.orders import commands, reports
from openbell.gateway.fix.orders.order_state import FixOrderState
from openbell.gateway.fix.orders.report_writer import FixReport
from openbell.gateway.fix.orders.terms import load_terms
from openbell.protocols.fix.message import FixMessage

PAGE_REPORTS = 128
PAGE_SEARCHED = 4096


class MassStatus:
    """It covers the orders that were open when it began, each as it is when its turn comes.

    `account` is the asker's. A drop copy account has a `firm`, and hears of all that firm's orders.
    """

    def __init__(
        self,
        request: FixMessage,
        account: str,
        firm: str,
        open_orders: Callable[[str], list[FixOrderState]],
    ) -> None:
        self.request = request
        self.symbol, self._side = commands.mass_scope(request, 585, "MassStatusReqType")
        self.is_done = False
        self._account, self._firm = account, firm
        self._open_orders = open_orders  # It takes a copy, which a rejected request must not cost.
        self._to_search: list[FixOrderState] = []
        self._searched = 0
        self._found: list[FixOrderState] = []
        self._reported = 0

    def next_page(self) -> list[FixReport]:
        """Every report has the total, so there are none until the search is over."""
        if not self._searched:
            self._to_search = self._open_orders("" if self._firm else self._account)
        searched, self._searched = self._searched, self._searched + PAGE_SEARCHED
        self._found += filter(self._is_wanted, self._to_search[searched : self._searched])
        if self._searched < len(self._to_search):
            return []
        self._to_search = []
        orders = self._found[self._reported : self._reported + PAGE_REPORTS]
        self._reported += len(orders)
        self.is_done = self._reported == len(self._found)
        # MassStatusReqID, TotNumReports and LastRptRequested.
        marks: dict[int, object] = {-584: self.request.get(584), -911: len(self._found)}
        page = [self._status(order) for order in orders] or [reports.no_orders(self.request)]
        for report in page:
            report.add_all(marks | {-912: "Y" if self.is_done and report is page[-1] else "N"})
        return page

    def _status(self, order: FixOrderState) -> FixReport:
        report = reports.order_status(order)
        report.add(109, "" if order.account == self._account else order.account)
        return report

    def _is_wanted(self, order: FixOrderState) -> bool:
        if order.account != self._account and order.firm != self._firm:
            return False
        terms = load_terms(order.terms)
        return (
            self.symbol in ("", order.symbol)
            and self._side in (Side.NONE, terms.side)
            and self.request.get(1) in ("", terms.tags.get(1))
        )
