"""Follows the events and remembers enough of each order to say why the next thing happened.

Ignored events: BarrierRaised, BookEnd, KillSwitched, Listed, OrderAdded, OrderReduced, Resting,
RulesSet, Settled, StartOfDay.
"""

from openbell.domain import events
from openbell.domain.events import Accepted, CancelDetail, Event
from openbell.domain.terms import Action, RejectReason
from openbell.domain.wording import cancellations, crosses, market, orders, rejections

Key = tuple[str, str]
"""An order's account and id."""


class _Life:
    def __init__(self, order: Accepted) -> None:
        self.order = order
        self.limit = order.price
        self.open = order.size
        self.short_sale = order.terms.short_sale
        self.end = ""


class Narrator:
    def __init__(self) -> None:
        self._lives: dict[Key, _Life] = {}
        self._cancel_detail = CancelDetail()

    def tell(self, event: Event) -> str | None:
        """A sentence, or None for an event that is only bookkeeping. Give it every event."""
        match event:
            case events.CancelDetail():
                self._cancel_detail = event
            case events.Traded():
                self._note_fill((event.buy_account, event.buy_id), event.buy_open)
                self._note_fill((event.sell_account, event.sell_id), event.sell_open)
                return market.traded(event)
            case events.StateChanged():
                return market.state_changed(event)
            case events.Imbalance():
                return crosses.imbalance(event)
            case events.Crossed():
                return crosses.crossed(event)
            case events.SessionChanged():
                return market.session_changed(event)
            case events.Marked():
                return market.marked(event)
            case events.AwayQuoted():
                return market.away_quoted(event)
            case events.AwayPrinted():
                return market.away_printed(event)
            case events.Rejected():
                return self._rejected(event)
            case _:
                return self._order_step(event)
        return None

    def _order_step(self, event: Event) -> str | None:
        match event:
            case events.Accepted():
                self._lives[event.account, event.id] = _Life(event)
                return orders.accepted(event)
            case events.Cancelled():
                life = self._lives[event.account, event.id]
                cancel_detail, self._cancel_detail = self._cancel_detail, CancelDetail()
                life.open = event.open
                life.end = "" if event.open else "was cancelled"
                case = cancellations.Case(event, cancel_detail, life.order, life.limit)
                return f"{event.size:,} cancelled{cancellations.why(case)}"
            case events.Replaced():
                life = self._lives[event.account, event.id]
                kept_place = event.price == life.limit and event.open <= life.open
                mark_changed = event.short_sale is not life.short_sale
                life.limit, life.open, life.short_sale = event.price, event.open, event.short_sale
                return orders.replaced(event, kept_place, mark_changed)
            case events.Repriced():
                life = self._lives[event.account, event.id]
                life.limit = event.price
                return orders.repriced(event, life.order)
            case events.Flashed():
                return orders.flashed(event)
            case events.FlashEnded():
                return orders.flash_ended(event, self._lives[event.account, event.id].order)
            case events.Routed():
                return orders.routed(event)
            case events.RouteCompleted():
                return orders.returned(event)
        return None

    def _note_fill(self, key: Key, open: int) -> None:
        if life := self._lives.get(key):
            life.open, life.end = open, "" if open else "was filled"

    def _rejected(self, event: events.Rejected) -> str:
        what = "" if event.action is Action.ORDER else f"{event.action.name.lower()} "
        why = rejections.why(event)
        life = self._lives.get((event.account, event.id))
        if event.reason is RejectReason.UNKNOWN_ORDER and life is not None and life.end:
            why = f"the order {life.end} before this arrived"
        return f"{what}rejected ({event.reason.name.lower()}): {why}"
