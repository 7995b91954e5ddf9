"""Decides who hears of each event on the native protocol, and numbers each account's reports.

The numbers follow from the journal alone, so they are the same after any restart.
"""

from collections import defaultdict

from openbell.domain import events
from openbell.domain.accounts import session_account
from openbell.domain.events import EngineEvent
from openbell.gateway.native import reports
from openbell.protocols.native.values import Fields, is_a_change

_ANSWERS = frozenset({events.Settled, events.RestingOrder, events.BookEnd})


class ReportSequencer:
    def __init__(self) -> None:
        self.last_seq: defaultdict[str, int] = defaultdict(int)
        self._events: list[EngineEvent] = []

    def apply(self, events: list[EngineEvent]) -> None:
        self._events = events

    def number_reports(self) -> dict[str, list[Fields]]:
        """The last event batch's reports, by account. Call it once for each batch."""
        by_account: defaultdict[str, list[Fields]] = defaultdict(list)
        for event in self._events:
            if isinstance(event, events.Traded):
                for account in {event.buy_account, event.sell_account} - {""}:
                    if not session_account(account).protocol:
                        by_account[account].append(reports.trade(event, account))
            elif (account := _addressee(event)) and not session_account(account).protocol:
                by_account[account].append(reports.report(event))
            elif isinstance(event, events.TradeBroken):
                for account in {event.buy_account, event.sell_account, event.operator} - {""}:
                    if not session_account(account).protocol:
                        by_account[account].append(reports.broken(event, account))
        for account, own in by_account.items():
            for seq, report in enumerate(own, self.last_seq[account] + 1):
                report["seq"] = seq
            self.last_seq[account] += len(own)
        return by_account

    def watched_by(self, operator: str) -> list[Fields]:
        """Every report of the last event batch, except the answers to other operators' queries."""
        return [
            reports.report(event)
            for event in self._events
            if type(event) in reports.REPORTED
            and not (isinstance(event, events.ShortSaleTestChanged) and not is_a_change(event))
            and (type(event) not in _ANSWERS or _addressee(event) == operator)
        ]


def _addressee(event: EngineEvent) -> str:
    """The event's account, or "" for a notice to the whole market."""
    # Once compiled, a known class's attribute is much faster to read than with getattr.
    if isinstance(event, events.OrderAccepted):
        return event.account
    if isinstance(event, events.OrderCancelled):
        return event.account
    return str(getattr(event, "account", "")) if type(event) in reports.REPORTED else ""
