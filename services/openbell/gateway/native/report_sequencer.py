"""Decides who hears of each event on the native protocol, and numbers each account's reports.

The numbers follow from the journal alone, so they are the same after any restart.
"""

from collections import defaultdict
from collections.abc import Callable

from openbell.domain import events
from openbell.domain.events import EngineEvent
from openbell.domain.omitted import OmittedEvents
from openbell.domain.order_tracker import OrderKey
from openbell.domain.terms import FLASH, SCAN, ShortSale
from openbell.gateway.native.reports import REPORTED, ReportBatch
from openbell.protocols.native.values import is_a_change

_ANSWERS = frozenset({events.Settled, events.RestingOrder, events.BookEnd})

MaySee = Callable[[EngineEvent, str, str], bool]
"""Whether a watcher may see this event of the order with this account and id."""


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

    def number_reports(self, own: list[EngineEvent] | None = None) -> dict[str, ReportBatch]:
        """The last event batch's reports, by account. Call it once for each batch.

        `own` is the batch without events that are known to be for other protocols.
        """
        batches: dict[str, ReportBatch] = {}
        for event in self._events if own is None else own:
            if isinstance(event, events.Traded):
                buyer, seller = event.buy_account, event.sell_account
                if (batch := self._batch_of(buyer, batches)) is not None:
                    batch.add_trade(event, batch.last_seq + 1, True, seller == buyer, False)
                if seller != buyer and (batch := self._batch_of(seller, batches)) is not None:
                    batch.add_trade(event, batch.last_seq + 1, False, True, False)
            elif (batch := self._batch_of(_addressee(event), batches)) is not None:
                batch.add(event, batch.last_seq + 1, "", self._mark_of(event))
            elif isinstance(event, events.TradeBroken):
                parties = [event.buy_account, event.sell_account, event.operator]
                for account in dict.fromkeys(parties):
                    if (batch := self._batch_of(account, batches)) is not None:
                        buy = account in (event.buy_account, event.operator)
                        sell = account in (event.sell_account, event.operator)
                        batch.add_trade(event, batch.last_seq + 1, buy, sell, False)
        for account, each in batches.items():
            self.last_seq[account] = each.last_seq
        return batches

    def count_omitted(self, accounts: list[str], reports: list[int]) -> None:
        """Counts the reports that other gateways' accounts had from events that we are not sent."""
        for at, account in enumerate(accounts):
            self.last_seq[account] += reports[at]

    def watched_by(self, operator: str) -> ReportBatch:
        """Every report of the last event batch, except the answers to other operators' queries."""
        batch = ReportBatch()
        for event in self._events:
            if isinstance(event, (events.Traded, events.TradeBroken)):
                batch.add_trade(event, 0, True, True, False)
            elif _is_watched(event, operator):
                batch.add(event, 0, "", self._mark_of(event))
        return batch

    def watch(self, user: str, may_see: MaySee | None, number: int | None) -> ReportBatch:
        """Likewise, with each report's account. With `may_see`, there are no notices either.

        `number` is that of the event before the batch, or None for reports with no numbers.
        """
        batch = ReportBatch()
        at = 0
        for event in self._events:
            at += event.count if isinstance(event, OmittedEvents) else 1
            seq = 0 if number is None else number + at
            if isinstance(event, (events.Traded, events.TradeBroken)):
                buy = may_see is None or may_see(event, event.buy_account, event.buy_id)
                sell = may_see is None or may_see(event, event.sell_account, event.sell_id)
                if buy or sell:
                    batch.add_trade(event, seq, buy, sell, True)
            elif _is_watched(event, user):
                account, order_id = _addressee(event), getattr(event, "id", "")
                if may_see is None or account == user or may_see(event, account, order_id):
                    batch.add(event, seq, account, self._mark_of(event))
        return batch

    def _batch_of(self, account: str, batches: dict[str, ReportBatch]) -> ReportBatch | None:
        """None for no account, and for another protocol's, whose name has a slash."""
        batch = batches.get(account)
        if batch is None and account and "/" not in account:
            batch = batches[account] = ReportBatch()
            batch.last_seq = self.last_seq[account]
        return batch

    def _mark_of(self, event: EngineEvent) -> ShortSale:
        marks = self._event_marks
        return marks.get(id(event), ShortSale.NONE) if marks else ShortSale.NONE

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
        type(event) in REPORTED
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
    return str(getattr(event, "account", "")) if type(event) in REPORTED else ""
