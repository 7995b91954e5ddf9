"""Follows the events, keeps each order's ticket, and posts its reports.

A report's place is its trading day and its index in that day. Every account's order events count,
whoever is told of them, so no change of config moves a place. It is also the ExecID.

Ignored events: AwayPrinted, AwayQuoted, BarrierRaised, BookEnd, CancelDetail, Crossed, FlashEnded,
Flashed, Imbalance, KillSwitched, Listed, Marked, OrderAdded, OrderReduced, Resting, RouteCompleted,
Routed, RulesSet, Settled, StartOfDay, StateChanged.
"""

import sys
from collections.abc import Callable, Iterable
from dataclasses import asdict
from decimal import Decimal
from typing import Any

from openbell.domain.accounts import Account, SessionAccount, session_account
from openbell.domain.events import (
    Accepted,
    Cancelled,
    Event,
    Rejected,
    Replaced,
    Repriced,
    SessionChanged,
    Traded,
)
from openbell.domain.prices import NO_PRICE, parse_price
from openbell.domain.terms import Action, CancelReason, Session, Side, Tif
from openbell.domain.times import DAY, session_name
from openbell.gateway.fix import reports
from openbell.gateway.fix.context import PROTOCOL, FixContext, dump_terms, load_context, load_terms
from openbell.gateway.fix.order_state import FixOrderState, OrdStatus
from openbell.gateway.fix.reports import Report
from openbell.gateway.fix.request_ids import RequestIds
from openbell.protocols.fix.codec import FIRST_USER_DEFINED_TAG, encode
from openbell.protocols.fix.routing import ROUTING_TAGS, route_back

# ExecRestatementReason (378).
_REPRICED, _BY_THE_EXCHANGE, _DECLINED = 3, 4, 5
_BY_AN_OPERATOR = (CancelReason.USER, CancelReason.KILL_SWITCH)  # If no request asked for it.
_GTC = Tif.GTC  # Finding it in its class is slow, and every order is asked.
_FIX_LINE = SessionAccount("", PROTOCOL).name


class FixOrderTracker:
    """Reports up to `filed` were posted by an earlier gateway.

    `post` takes a user, the day and a body. `answered` hears of each request in the journal.
    """

    def __init__(
        self,
        accounts: Iterable[Account],
        filed: tuple[int, int],
        post: Callable[[str, int, bytes], None],
        answered: Callable[[str, FixContext], None],
    ) -> None:
        self.day = 0  # As YYYYMMDD.
        self.index = 0
        self.midnight = 0
        self._accounts = {account.user: account for account in accounts}
        self._owners = {
            SessionAccount(user, PROTOCOL).name: each for user, each in self._accounts.items()
        }
        # Each FIX account's ClOrdIDs of the day, and the order that each is about.
        self.chains: dict[str, dict[str, FixOrderState | None]] = {
            line: {} for line in self._owners
        }
        # The day's rejected cancels and replaces, and the accepted ClOrdID that each built on.
        self.rejected: dict[tuple[str, str], str] = {}
        self._request_ids = RequestIds()
        self._copies: dict[str, list[Account]] = {}
        for account in self._accounts.values():
            if account.drop_copy:
                self._copies.setdefault(account.firm, []).append(account)
        self.open: dict[tuple[str, str], FixOrderState] = {}
        self._closed = True
        self._filed = filed
        self._post = post
        self._answered = answered

    def apply(self, events: list[Event]) -> None:
        open = self.open
        for event in events:
            if isinstance(event, Accepted):
                self.index += 1
                if (
                    event.terms.tif is _GTC
                    or event.account in self._owners
                    or event.firm in self._copies
                ):
                    self._accepted(event)
            elif isinstance(event, Traded):
                self.index += 1
                if open and (ticket := open.get((event.buy_account, event.buy_id))):
                    ticket.update(event.buy_total, event.buy_filled, event.buy_open)
                    self._filled(ticket, event, Side.BUY)
                self.index += 1
                if open and (ticket := open.get((event.sell_account, event.sell_id))):
                    ticket.update(event.sell_total, event.sell_filled, event.sell_open)
                    self._filled(ticket, event, Side.SELL)
            elif isinstance(event, (Cancelled, Replaced, Repriced)):
                self.index += 1
                if open and (ticket := open.get((event.account, event.id))):
                    self._changed(ticket, event)
            elif isinstance(event, Rejected) and event.action is not Action.ADMIN:
                self.index += 1
                self._rejected(event)
            elif isinstance(event, SessionChanged):
                self._session_changed(event)

    def adopt(self, restated: list[Event]) -> None:
        """Follow the orders of a first dawn that have no ticket, as far as it tells of them."""
        known = set(self.open)
        for event in restated:
            if isinstance(event, Accepted) and (event.account, event.id) not in known:
                self._open_ticket(event)
            elif isinstance(event, Cancelled) and (key := (event.account, event.id)) in self.open:
                ticket = self.open[key]
                if key in known:
                    ticket.uncounted = event.filled - ticket.filled
                elif event.filled:
                    ticket.value, ticket.status = (
                        event.filled * ticket.price,
                        OrdStatus.PARTLY_FILLED,
                    )
                ticket.update(event.total, event.filled, event.open)

    def save(self) -> list[dict[str, Any]]:
        """The open orders at a dawn, as plain values, less what the new day sets again."""
        saved = [asdict(ticket) for ticket in self.open.values()]
        for fields in saved:
            del fields["uncounted"], fields["overnight"]
        return saved

    def restore(self, saved: list[dict[str, Any]]) -> None:
        for fields in saved:
            ticket = FixOrderState(**fields)
            ticket.status = OrdStatus(ticket.status)
            self.open[ticket.account, ticket.id] = ticket

    def tell(self, account: Account, report: Report, route: dict[int, str]) -> None:
        """`route` belongs to the header, so it goes straight after MsgType."""
        fields = ({35: "", **route, **report} if route else report).items()
        plain = (field for field in fields if field[0] < FIRST_USER_DEFINED_TAG)
        self._post(account.user, self.day, encode(fields if account.nasdaq_tags else plain))

    def _session_changed(self, change: SessionChanged) -> None:
        """A day, like matching's ids, lasts until the next one opens."""
        was_closed, self._closed = self._closed, change.session is Session.CLOSED
        if self.day and (self._closed or not was_closed):
            return
        day = int(session_name(change.time))
        if day != self.day:
            self.day, self.index, self.midnight = day, 0, change.time - change.time % DAY
            for ticket in self.open.values():
                ticket.overnight = ticket.filled, ticket.value
        self.rejected.clear()
        self._request_ids = RequestIds()
        for chain in self.chains.values():
            chain.clear()
        for ticket in self.open.values():
            if ticket.account in self.chains:
                self.chains[ticket.account] |= {ticket.id: ticket, ticket.latest_id: ticket}

    def _accepted(self, order: Accepted) -> None:
        if ticket := self._open_ticket(order):
            self._executed(ticket, OrdStatus.NEW, order.time, {})

    def _open_ticket(self, order: Accepted) -> FixOrderState | None:
        """Also for another gateway's GTC order, whose firm may be moved here while it is open."""
        if not order.account.endswith(_FIX_LINE) and order.firm not in self._copies:
            return None
        gateway_context = self._gateway_context(order.account, order.gateway_context)
        terms = sys.intern(gateway_context.terms if gateway_context else reports.terms_of(order))
        ticket = self.open[order.account, order.id] = FixOrderState(
            order.account,
            order.firm,
            order.id,
            order.id,
            order.ref,
            order.symbol,
            terms,
            order.price,
            order.size,
            order.size,
            uncounted=order.filled,
        )
        self.chains.get(order.account, {})[order.id] = ticket
        return ticket

    def _filled(self, ticket: FixOrderState, trade: Traded, side: Side) -> None:
        ticket.value += trade.size * trade.price
        ticket.status = OrdStatus.PARTLY_FILLED if ticket.open else OrdStatus.FILLED
        self._executed(ticket, ticket.status, trade.time, reports.fill(trade, side))

    def _changed(self, ticket: FixOrderState, event: Cancelled | Replaced | Repriced) -> None:
        if isinstance(event, Repriced):
            ticket.price = event.price
            ticket.update(event.total, event.filled, event.open)
            return self._executed(ticket, OrdStatus.RESTATED, event.time, {378: _REPRICED})
        more: Report = {}
        if gateway_context := self._gateway_context(event.account, event.gateway_context):
            more[41], ticket.latest_id = ticket.latest_id, gateway_context.id
            self._remember(event.account, gateway_context.id, ticket)
            if gateway_context.is_replace():
                ticket.terms = _replaced_terms(ticket.terms, gateway_context.terms)
        if isinstance(event, Replaced):
            return self._replaced(ticket, event, more, gateway_context)
        return self._cancelled(ticket, event, more, gateway_context)

    def _replaced(
        self,
        ticket: FixOrderState,
        event: Replaced,
        more: Report,
        gateway_context: FixContext | None,
    ) -> None:
        ticket.price = event.price
        ticket.update(event.size, event.filled, event.open)
        if gateway_context is None and event.account.endswith(_FIX_LINE):
            return self._executed(ticket, OrdStatus.RESTATED, event.time, {378: _BY_THE_EXCHANGE})
        if (
            gateway_context is None or gateway_context.is_replace()
        ):  # Release 0.1.0 kept the mark only in the memo.
            ticket.terms = sys.intern(reports.marked(ticket.terms, event.short_sale))
        ticket.status = OrdStatus.PARTLY_FILLED if ticket.filled else OrdStatus.REPLACED
        return self._executed(ticket, OrdStatus.REPLACED, event.time, more, gateway_context)

    def _cancelled(
        self,
        ticket: FixOrderState,
        event: Cancelled,
        more: Report,
        gateway_context: FixContext | None,
    ) -> None:
        if event.reason is CancelReason.SELF_TRADE:
            ticket.uncounted = event.filled - ticket.filled
        ticket.update(event.total, event.filled, event.open)
        if gateway_context and gateway_context.is_replace() and ticket.filled:
            # Matching cancels an order that a replace leaves no shares. FIX calls it filled.
            ticket.size, ticket.status = ticket.filled, OrdStatus.FILLED
            ticket.price = (
                parse_price(gateway_context.price) if gateway_context.price else ticket.price
            )
            return self._executed(ticket, OrdStatus.REPLACED, event.time, more, gateway_context)
        more[58] = event.reason.name.lower()
        if event.open:
            return self._executed(ticket, OrdStatus.RESTATED, event.time, more | {378: _DECLINED})
        ticket.status = (
            OrdStatus.EXPIRED if event.reason is CancelReason.EXPIRED else OrdStatus.CANCELLED
        )
        if (
            gateway_context is None
            and event.reason in _BY_AN_OPERATOR
            and event.account.endswith(_FIX_LINE)
        ):
            more[378] = _BY_THE_EXCHANGE
        return self._executed(ticket, ticket.status, event.time, more, gateway_context)

    def _rejected(self, event: Rejected) -> None:
        line, account = event.account, self._accounts.get(session_account(event.account).user)
        if account is None or not (line in self._owners or account.firm in self._copies):
            return
        gateway_context, chain = (
            self._gateway_context(line, event.gateway_context),
            self.chains.get(line, {}),
        )
        ticket: FixOrderState | None
        if event.action is Action.ORDER:
            ticket = self._order_with(line, event.id) or _never_opened(
                event, account.firm, gateway_context
            )
            report = reports.order_reject(event, gateway_context, ticket, self._exec_id())
        else:
            ticket = (
                chain.get(gateway_context.original_id)
                if gateway_context
                else self.open.get((line, event.id))
            )
            report = reports.cancel_reject(event, gateway_context, ticket)
            if (
                gateway_context
                and ticket
                and line in self.chains
                and gateway_context.id not in chain
            ):
                named = gateway_context.original_id
                self.rejected[line, gateway_context.id] = self.rejected.get((line, named), named)
        if gateway_context and gateway_context.id not in chain:
            self._remember(line, gateway_context.id, ticket)
        if self._is_news():
            self._publish(
                line, account.firm, report, gateway_context.terms if gateway_context else ""
            )

    def _remember(self, line: str, id: str, ticket: FixOrderState | None) -> None:
        """Keep a ClOrdID that opened no order."""
        chain = self.chains.get(line)
        if chain is None:
            return
        chain[id] = ticket
        self._request_ids.add(line, id)
        for _ in range(2):  # More than came, since one may have to stay.
            if (oldest := self._request_ids.pop_excess(line)) is None:
                return
            named = chain.get(oldest)
            if named and named.open and oldest in (named.id, named.latest_id):
                self._request_ids.add(line, oldest)
            else:
                chain.pop(oldest, None)
                self.rejected.pop((line, oldest), None)

    def _order_with(self, line: str, id: str) -> FixOrderState | None:
        """The accepted order that has had this ClOrdID, whatever a second one is rejected for."""
        ticket = self.chains.get(line, {}).get(id) or self.open.get((line, id))
        return ticket if ticket and ticket.ref and (line, id) not in self.rejected else None

    def _executed(
        self,
        ticket: FixOrderState,
        kind: OrdStatus,
        time: int,
        more: Report,
        request: FixContext | None = None,
    ) -> None:
        if not ticket.open:
            del self.open[ticket.account, ticket.id]
        if self._is_news():
            report = reports.execution(ticket, kind, self._exec_id(), time) | more
            terms = (request and request.terms) or ticket.terms
            self._publish(ticket.account, ticket.firm, report, terms)

    def _publish(self, line: str, firm: str, report: Report, terms: str) -> None:
        """The owner's copy goes back by the routing fields in `terms`."""
        owner = self._owners.get(line)
        if owner is not None:
            self.tell(owner, report, route_back(load_terms(terms)))
        for account in self._copies.get(firm, ()):
            if account is not owner:
                self.tell(account, report | {109: line}, {})

    def _gateway_context(self, line: str, text: str) -> FixContext | None:
        if not text or not line.endswith(_FIX_LINE):
            return None
        gateway_context = load_context(text)
        if line in self._owners:
            self._answered(session_account(line).user, gateway_context)
        return gateway_context

    def _is_news(self) -> bool:
        return (self.day, self.index) > self._filed

    def _exec_id(self) -> str:
        return f"{self.day}-{self.index}"


def _never_opened(event: Rejected, firm: str, gateway_context: FixContext | None) -> FixOrderState:
    id, terms = event.id, gateway_context.terms if gateway_context else ""
    size = (
        max(int(Decimal(gateway_context.size)), 0)
        if gateway_context and gateway_context.size
        else 0
    )
    return FixOrderState(
        event.account, firm, id, id, 0, event.symbol, terms, NO_PRICE, size, 0, OrdStatus.REJECTED
    )


def _replaced_terms(before: str, given: str) -> str:
    """ExecInst is never carried over, and the routing fields only if the replace has none."""
    new = load_terms(given)
    lost = {18, *ROUTING_TAGS} if new.keys() & ROUTING_TAGS else {18}
    kept = {tag: value for tag, value in load_terms(before).items() if tag not in lost}
    changed = {tag: value for tag, value in new.items() if tag in lost}
    return sys.intern(dump_terms(kept | changed))
