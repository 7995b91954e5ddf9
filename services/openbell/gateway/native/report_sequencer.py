"""Decides who hears of each event on the native protocol, and numbers each account's reports.

The numbers follow from the journal alone, so they are the same after any restart.
"""

from collections import defaultdict
from collections.abc import Callable

from openbell.domain import events
from openbell.domain.accounts import session_account
from openbell.domain.events import EngineEvent
from openbell.domain.order_tracker import OrderKey
from openbell.domain.terms import FLASH, SCAN, ShortSale
from openbell.gateway.native import reports
from openbell.protocols.native.values import Fields, is_a_change

_ANSWERS = frozenset({events.Settled, events.RestingOrder, events.BookEnd})

MaySee = Callable[[str, str], bool]
"""Whether a watcher may see the order with this account and id."""


class ReportSequencer:
    def __init__(self) -> None:
        self.last_seq: defaultdict[str, int] = defaultdict(int)
        self._events: list[EngineEvent] = []
        # The events of a flash, a route and a trigger lack the order's short sale mark. So we keep
        # the marks of the open orders that can have one, and of the last batch's such events.
        self._order_marks: dict[OrderKey, ShortSale] = {}
        self._event_marks: dict[int, ShortSale] = {}  # By the event's identity.

    def apply(self, batch: list[EngineEvent]) -> None:
        self._events = batch
        self._event_marks.clear()
        for event in batch:
            if isinstance(event, events.OrderAccepted):
                terms = event.terms
                if terms.short_sale is not ShortSale.NONE and (
                    terms.stop or terms.flags & (FLASH | SCAN)
                ):
                    self._order_marks[event.account, event.id] = terms.short_sale
            elif self._order_marks:
                self._follow_marks(event)

    def number_reports(self, own: list[EngineEvent] | None = None) -> dict[str, list[Fields]]:
        """The last event batch's reports, by account. Call it once for each batch.

        `own` is the batch without events that are known to be for other protocols.
        """
        by_account: defaultdict[str, list[Fields]] = defaultdict(list)
        for event in self._events if own is None else own:
            if isinstance(event, events.Traded):
                for account in dict.fromkeys([event.buy_account, event.sell_account]):
                    if account and not session_account(account).protocol:
                        buy, sell = account == event.buy_account, account == event.sell_account
                        by_account[account].append(reports.trade(event, buy, sell))
            elif (account := _addressee(event)) and not session_account(account).protocol:
                by_account[account].append(self._report(event))
            elif isinstance(event, events.TradeBroken):
                for account in dict.fromkeys(
                    [event.buy_account, event.sell_account, event.operator]
                ):
                    if account and not session_account(account).protocol:
                        buy = account in (event.buy_account, event.operator)
                        sell = account in (event.sell_account, event.operator)
                        by_account[account].append(reports.broken(event, buy, sell))
        for account, its_reports in by_account.items():
            for seq, report in enumerate(its_reports, self.last_seq[account] + 1):
                report["seq"] = seq
            self.last_seq[account] += len(its_reports)
        return by_account

    def watched_by(self, operator: str) -> list[Fields]:
        """Every report of the last event batch, except the answers to other operators' queries."""
        return [self._report(event) for event in self._events if _is_watched(event, operator)]

    def watch(self, user: str, may_see: MaySee | None, number: int | None) -> list[Fields]:
        """Likewise, with each report's account. With `may_see`, there are no notices either.

        `number` is that of the event before the batch, or None for reports with no numbers.
        """
        watched: list[Fields] = []
        for at, event in enumerate(self._events, 1):
            report = self._named(event, user, may_see) if _is_watched(event, user) else None
            if report is not None:
                if number is not None:
                    report["seq"] = number + at
                watched.append(report)
        return watched

    def _named(self, event: EngineEvent, user: str, may_see: MaySee | None) -> Fields | None:
        if isinstance(event, events.Traded | events.TradeBroken):
            buy = may_see is None or may_see(event.buy_account, event.buy_id)
            sell = may_see is None or may_see(event.sell_account, event.sell_id)
            if not buy and not sell:
                return None
            if isinstance(event, events.Traded):
                report, body = reports.trade(event, buy, sell), "trade"
            else:
                report, body = reports.broken(event, buy, sell), "broken"
            report[body]["buy_account"] = event.buy_account if buy else ""
            report[body]["sell_account"] = event.sell_account if sell else ""
            return report
        account = _addressee(event)
        if may_see is None or account == user or may_see(account, getattr(event, "id", "")):
            return self._report(event) | {"account": account}
        return None

    def _report(self, event: EngineEvent) -> Fields:
        report = reports.report(event)
        if self._event_marks and id(event) in self._event_marks:
            body = report.get("flashed") or report.get("routed") or report["triggered"]
            body["short"] = self._event_marks[id(event)]
        return report

    def _follow_marks(self, event: EngineEvent) -> None:
        marks = self._order_marks
        if isinstance(event, events.OrderFlashed | events.OrderRouted | events.StopTriggered):
            if (event.account, event.id) in marks:
                self._event_marks[id(event)] = marks[event.account, event.id]
        elif isinstance(event, events.OrderReplaced) and (event.account, event.id) in marks:
            marks[event.account, event.id] = event.short_sale
        elif isinstance(event, events.OrderCancelled) and not event.open:
            marks.pop((event.account, event.id), None)
        elif isinstance(event, events.Traded) and not event.sell_open:
            marks.pop((event.sell_account, event.sell_id), None)


def _is_watched(event: EngineEvent, user: str) -> bool:
    return (
        type(event) in reports.REPORTED
        and not (isinstance(event, events.ShortSaleTestChanged) and not is_a_change(event))
        and (type(event) not in _ANSWERS or _addressee(event) == user)
    )


def _addressee(event: EngineEvent) -> str:
    """The event's account, or "" for a notice to the whole market."""
    # Once compiled, a known class's attribute is much faster to read than with getattr.
    if isinstance(event, events.OrderAccepted):
        return event.account
    if isinstance(event, events.OrderCancelled):
        return event.account
    return str(getattr(event, "account", "")) if type(event) in reports.REPORTED else ""
