"""Follows the events and remembers enough of each order to say why the next thing happened.

Ignored events: BarrierRound, BookEnd, KillSwitched, Listed, OrderAdded, OrderReduced, RestingOrder,
RulesSet, Settled, StartOfDay.
"""

from collections.abc import Callable
from typing import Any

from openbell.domain import events
from openbell.domain.events import CancelDetail, EngineEvent, OrderAccepted
from openbell.domain.order_tracker import OrderKey, OrderTracker
from openbell.domain.terms import Action, RejectReason, Side
from openbell.domain.wording import cancellations, crosses, market, orders, rejections

# The events whose sentence needs nothing that came before.
_SENTENCES: dict[type[EngineEvent], Callable[[Any], str | None]] = {
    events.StateChanged: market.state_changed,
    events.SessionChanged: market.session_changed,
    events.Marked: market.marked,
    events.AwayQuoted: market.away_quoted,
    events.AwayPrinted: market.away_printed,
    events.ImbalanceIndicator: crosses.imbalance,
    events.Crossed: crosses.crossed,
    events.OrderFlashed: orders.flashed,
    events.OrderRouted: orders.routed,
    events.RouteCompleted: orders.route_completed,
}


class _NarratedOrder:
    """An order's acceptance, and what has changed since."""

    def __init__(self, accepted: OrderAccepted) -> None:
        self.accepted = accepted
        self.limit = accepted.price
        self.open = accepted.size
        self.short_sale = accepted.terms.short_sale


class Narrator:
    def __init__(self) -> None:
        self._tracker: OrderTracker[_NarratedOrder] = OrderTracker()
        self._endings: dict[OrderKey, str] = {}  # To explain a request that came too late.
        self._cancel_detail = CancelDetail()

    def tell(self, event: EngineEvent) -> str | None:
        """A sentence, or None for an event that is only bookkeeping. Give it every event."""
        match event:
            case events.CancelDetail():
                self._cancel_detail = event
            case events.Traded():
                for side, open in (Side.BUY, event.buy_open), (Side.SELL, event.sell_open):
                    self._set_open(self._tracker.on_fill(event, side), open, "was filled")
                return market.traded(event)
            case events.RequestRejected():
                return self._rejected(event)
            case events.OrderAccepted():
                self._tracker.add(event, _NarratedOrder(event))
                self._endings.pop((event.account, event.id), None)  # Ids are used again each day.
                return orders.accepted(event)
            case events.OrderCancelled() if order := self._tracker.on_change(event):
                detail, self._cancel_detail = self._cancel_detail, CancelDetail()
                self._set_open(order, event.open, "was cancelled")
                case = cancellations.Cancellation(event, detail, order.accepted, order.limit)
                return f"{event.size:,} cancelled{cancellations.why(case)}"
            case events.OrderReplaced() if order := self._tracker.get(event.account, event.id):
                kept_place = event.price == order.limit and event.open <= order.open
                mark_changed = event.short_sale is not order.short_sale
                order.limit, order.open = event.price, event.open
                order.short_sale = event.short_sale
                return orders.replaced(event, kept_place, mark_changed)
            # Not `on_change`: in a journal of revision 1, a repricing does not say what is open.
            case events.OrderRepriced() if order := self._tracker.get(event.account, event.id):
                order.limit = event.price
                return orders.repriced(event, order.accepted)
            case events.FlashEnded() if order := self._tracker.get(event.account, event.id):
                return orders.flash_ended(event, order.accepted)
            case _ if sentence := _SENTENCES.get(type(event)):
                return sentence(event)
        return None

    def _set_open(self, order: _NarratedOrder | None, open: int, ending: str) -> None:
        if order is not None:
            order.open = open
            if not open:
                self._endings[order.accepted.account, order.accepted.id] = ending

    def _rejected(self, event: events.RequestRejected) -> str:
        what = "" if event.action is Action.ORDER else f"{event.action.name.lower()} "
        why = rejections.why(event)
        ending = self._endings.get((event.account, event.id))
        if event.reason is RejectReason.UNKNOWN_ORDER and ending:
            why = f"the order {ending} before this arrived"
        return f"{what}rejected ({event.reason.name.lower()}): {why}"
