"""Follows the events and remembers enough of each order to say why the next thing happened.

Ignored events: BarrierRound, BookEnd, KillSwitched, Listed, MassCancelled, NoteJournaled,
OrderAdded, OrderReduced, PositionSet, ReserveRefilled, RestingOrder, Settled, StartOfDay.
"""

from collections.abc import Callable
from typing import Any

from openbell.domain import events
from openbell.domain.events import CancelDetail, EngineEvent, OrderAccepted
from openbell.domain.order_tracker import OrderKey, OrderTracker
from openbell.domain.prices import NO_PRICE
from openbell.domain.rules import RuleSettings, load_settings
from openbell.domain.terms import Action, Cause, Peg, RejectReason, Side, StateReason
from openbell.domain.wording import cancellations, crosses, market, orders, price_limits, rejections

# The events whose sentence needs nothing that came before.
_SENTENCES: dict[type[EngineEvent], Callable[[Any], str | None]] = {
    events.SessionChanged: market.session_changed,
    events.Marked: market.marked,
    events.AwayQuoted: market.away_quoted,
    events.AwayPrinted: market.away_printed,
    events.ImbalanceIndicator: crosses.imbalance,
    events.Crossed: crosses.crossed,
    events.OrderFlashed: orders.flashed,
    events.OrderRouted: orders.routed,
    events.RouteCompleted: orders.route_completed,
    events.TradeBroken: market.broken,
    events.LimitStateChanged: price_limits.limit_state_changed,
    events.IndexChanged: price_limits.index_changed,
    events.BreakerLevelsSet: price_limits.breaker_levels_set,
    events.BreakerTripped: price_limits.breaker_tripped,
}
_ACCEPTED_FIELDS = (
    "time", "symbol", "account", "id", "firm", "ref", "side", "size", "price", "terms",
)  # fmt: skip


class _NarratedOrder:
    """An order's acceptance, and what has changed since."""

    def __init__(self, accepted: OrderAccepted) -> None:
        self.accepted = accepted
        self.limit = accepted.price
        self.open = accepted.size
        self.short_sale = accepted.terms.short_sale
        self.stop = accepted.terms.stop  # Until it is triggered.
        self.held_from = NO_PRICE  # Its own limit, while the short sale test keeps it higher.

    def reprice(self, event: events.OrderRepriced) -> None:
        own = self.held_from or event.was
        is_held = event.price > own and (self.held_from or event.cause is Cause.SHORT_SALE_TEST)
        self.limit, self.held_from = event.price, own if is_held else NO_PRICE

    def replace(self, event: events.OrderReplaced) -> str:
        terms = self.accepted.terms
        if terms.peg is Peg.NONE:
            same_price = event.price == self.limit and event.stop == self.stop
            same_price &= event.own_limit != NO_PRICE or self.held_from == NO_PRICE
            self.held_from = event.own_limit
        else:
            same_price = event.own_limit == terms.own_limit
            self._amend(terms=terms.changed(own_limit=event.own_limit))
        kept_place = same_price and event.open <= self.open
        mark_changed = event.short_sale is not self.short_sale
        self.limit, self.open = event.price, event.open
        self.short_sale, self.stop = event.short_sale, event.stop
        return orders.replaced(event, kept_place, mark_changed)

    def trigger(self, event: events.StopTriggered) -> str:
        self.stop = NO_PRICE
        self._amend(collar=event.collar, anchor=event.anchor, anchor_price=event.anchor_price)
        return orders.triggered(event, self.accepted, self.limit)

    def _amend(self, **changes: Any) -> None:
        """On a copy, since others may read the same event."""
        kept = {name: getattr(self.accepted, name) for name in _ACCEPTED_FIELDS}
        self.accepted = OrderAccepted(**kept | changes)


class Narrator:
    def __init__(self) -> None:
        self._tracker: OrderTracker[_NarratedOrder] = OrderTracker()
        self._endings: dict[OrderKey, str] = {}  # To explain a request that came too late.
        self._cancel_detail = CancelDetail()
        self._rules = RuleSettings()
        self._bands: dict[str, events.BandsChanged] = {}
        self._state_reasons: dict[str, StateReason] = {}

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
                waits = order.stop != NO_PRICE
                case = cancellations.Cancellation(event, detail, order.accepted, order.limit, waits)
                return f"{event.size:,} cancelled{cancellations.why(case)}"
            case events.OrderReplaced() if order := self._tracker.get(event.account, event.id):
                return order.replace(event)
            case events.StopTriggered() if order := self._tracker.get(event.account, event.id):
                is_paused = self._state_reasons.get(event.symbol)
                return order.trigger(event) + (", and waits for the reopening" if is_paused else "")
            # Not `on_change`: in a journal of revision 1, a repricing does not say what is open.
            case events.OrderRepriced() if order := self._tracker.get(event.account, event.id):
                order.reprice(event)
                return orders.repriced(event, order.accepted, self._bands.get(event.symbol))
            case events.FlashEnded() if order := self._tracker.get(event.account, event.id):
                return orders.flash_ended(event, order.accepted)
            case _:
                return self._tell_of_market(event)
        return None

    def _tell_of_market(self, event: EngineEvent) -> str | None:
        match event:
            case events.RulesSet():
                self._rules = load_settings(event.rules, strict=False)
            case events.StateChanged():
                self._state_reasons[event.symbol] = event.reason
                return market.state_changed(event, self._rules)
            case events.BandsChanged():
                before = self._bands.pop(event.symbol, None)
                if event.reference != NO_PRICE:
                    self._bands[event.symbol] = event
                return price_limits.bands_changed(event, before, self._rules)
            case events.AuctionCollarSet():
                luld = self._state_reasons.get(event.symbol) is not StateReason.MARKET_WIDE
                return price_limits.collar_set(event, luld)
            case events.ShortSaleTestChanged():
                return price_limits.short_sale_test_changed(event, self._rules)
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
        why = rejections.why(event) + rejections.figures(event, self._rules)
        ending = self._endings.get((event.account, event.id))
        if event.reason is RejectReason.UNKNOWN_ORDER and event.cause is Cause.NONE and ending:
            why = f"the order {ending} before this arrived"
        return f"{what}rejected ({event.reason.name.lower()}): {why}"
