"""The pre-trade checks. A command that fails is swapped for a PreTradeReject in its batch.

A broken trade changes no exposure, since its shares do not open again. `position_tracker.py`
follows the events that bear on `cash` and `max_position`.

Ignored events: AuctionCollarSet, AwayPrinted, AwayQuoted, BandsChanged, BarrierRound, BookEnd,
BreakerLevelsSet, BreakerTripped, CancelDetail, Crossed, FlashEnded, ImbalanceIndicator,
IndexChanged, KillSwitched, LimitStateChanged, MassCancelled, NoteJournaled, OrderAdded,
OrderFlashed, OrderReduced, OrderRouted, PositionSet, RequestRejected, ReserveRefilled,
RestingOrder, RouteCompleted, SessionChanged, Settled, ShortSaleTestChanged, StartOfDay,
StateChanged, TradeBroken.
"""

from typing import final

from openbell.domain.accounts import Limits
from openbell.domain.commands import UNCHANGED, Command, NewOrder, Replace
from openbell.domain.events import (
    EngineEvent,
    Listed,
    Marked,
    OrderAccepted,
    OrderCancelled,
    OrderReplaced,
    OrderRepriced,
    RulesSet,
    StopTriggered,
    Traded,
)
from openbell.domain.follower import Follower
from openbell.domain.prices import NO_PRICE
from openbell.domain.rejections import Rejection, pre_trade_reject, retry_later
from openbell.domain.rules import RuleSettings, load_settings
from openbell.domain.terms import CancelReason, Mark, RejectReason
from openbell.risk.core import buying_power, fields, limits
from openbell.risk.core.exposure import ExposureTracker, OrderValue
from openbell.risk.core.order_map import OrderKey
from openbell.risk.core.position_tracker import FOLLOWS, PositionTracker
from openbell.risk.core.pricing import pricing_of
from openbell.risk.core.references import References


@final
class RiskEngine(Follower):
    def __init__(
        self,
        firms: dict[str, Limits],
        exposure: ExposureTracker | None = None,
        positions: PositionTracker | None = None,
    ) -> None:
        """There is one for each shard, and they share the two trackers."""
        self.positions = positions or PositionTracker(firms, {})
        firms = {firm: own for firm, own in firms.items() if own.limits_orders()}
        follows: list[type[EngineEvent]] = [Listed, Marked, RulesSet]
        if firms:
            follows += [OrderAccepted, OrderReplaced, OrderRepriced, Traded, OrderCancelled]
            follows.append(StopTriggered)
        if self.positions.is_used:
            follows += [kind for kind in FOLLOWS if kind not in follows]
        super().__init__("risk", follows)
        self.references = References()
        self.exposure = exposure or ExposureTracker()
        self.checked = 0
        # Firms whose orders it is not sent. A user that has left one may have an order for it.
        self.firms_elsewhere: set[str] = set()
        self._firms = firms
        self._rules = RuleSettings()
        self._gave_a_ceiling = False
        self._replaced: OrderKey | None = None  # The order whose replacement is accepted next.

    def check(self, commands: list[Command], reservation_id: int) -> bool:
        """Stamp orders, and swap rejected commands, in place. Returns whether any changed.

        Their orders count as in flight until the reservation is released.
        """
        changed = self._gave_a_ceiling = False
        for index, command in enumerate(commands):
            if isinstance(command, NewOrder) and command.price == NO_PRICE:
                self._stamp(command)
                changed = True
            rejection = self._check(command, reservation_id)
            if rejection is not None:
                if rejection.reason is RejectReason.UNAVAILABLE:
                    commands[index] = retry_later(command, rejection.reason, rejection.detail)
                else:
                    commands[index] = pre_trade_reject(command, rejection)
                changed = True
        self.checked += len(commands)
        return changed or self._gave_a_ceiling

    def release(self, reservation_id: int) -> None:
        """Matching has answered the reservation's commands, or never will."""
        self.exposure.release(reservation_id)
        self.positions.release(reservation_id)

    def on_event(self, event: EngineEvent) -> None:
        if isinstance(event, Listed):
            self.references.prior_closes[event.symbol] = event.prior_close
        elif isinstance(event, Marked):
            if event.mark is Mark.PRIOR_CLOSE:
                self.references.prior_closes[event.symbol] = event.price
        elif isinstance(event, RulesSet):
            self._rules = load_settings(event.rules, strict=False)
            self.positions.set_fees(self._rules)
        else:
            if self._firms:
                self._track_exposure(event)
            if self.positions.is_used:
                self.positions.on_event(event, self._rules, self.references)

    def _track_exposure(self, event: EngineEvent) -> None:
        exposure = self.exposure
        if isinstance(event, OrderAccepted):
            if event.firm in self._firms:
                commitment = self._value_of(event)
                exposure.confirm((event.account, event.id), commitment, event.size, self._replaced)
            self._replaced = None
        elif isinstance(event, OrderCancelled):
            exposure.update((event.account, event.id), event.total, event.open)
            if event.reason is CancelReason.REPLACED:
                self._replaced = (event.account, event.id)
        elif isinstance(event, Traded):
            exposure.update((event.buy_account, event.buy_id), event.buy_total, event.buy_open)
            exposure.update((event.sell_account, event.sell_id), event.sell_total, event.sell_open)
        elif isinstance(event, OrderReplaced):
            key = (event.account, event.id)
            known = exposure.confirmed(key)
            if known is not None and known.pricing is not None:
                limit = event.price if known.pricing.stop else event.own_limit
                exposure.set_pricing(key, known.pricing.changed(limit, event.stop))
            self._move(key, event.size, event.open, event.price)
        elif isinstance(event, OrderRepriced):
            self._move((event.account, event.id), event.total, event.open, event.price)
        elif isinstance(event, StopTriggered):
            exposure.set_pricing((event.account, event.id), None)

    def _value_of(self, order: OrderAccepted) -> OrderValue:
        terms, price = order.terms, order.price
        pricing = pricing_of(order.side, price if terms.stop else terms.own_limit, terms)
        if pricing is not None:
            price = pricing.value(self.references.of(order.symbol), price)
        price = price or self.references.of(order.symbol)
        return OrderValue(order.firm, order.symbol, order.side, order.total, price, pricing)

    def _move(self, key: OrderKey, total: int, open: int, price: int) -> None:
        known = self.exposure.confirmed(key)
        if known is not None and known.pricing is not None:
            price = known.pricing.value(self.references.of(known.symbol), price)
        self.exposure.update(key, total, open, price)

    def _stamp(self, order: NewOrder) -> None:
        order.collar_amount = self._rules.collar_amount
        order.collar_bps = self._rules.collar_bps
        order.reference = self.references.of(order.symbol)

    def _check(self, command: Command, reservation_id: int) -> Rejection | None:
        if isinstance(command, NewOrder):
            rejection = fields.check_order(command, not self._rules.round_lots_on)
            return rejection or self._check_order(command, reservation_id)
        if isinstance(command, Replace):
            return self._check_replace(command, reservation_id)
        return fields.check_other(command)

    def _check_order(self, order: NewOrder, reservation_id: int) -> Rejection | None:
        own = self._firms.get(order.firm) if self._firms else None
        if own is None:
            return self._check_holdings(order, reservation_id)
        replaces = (order.account, order.replaces) if order.replaces else None
        side = order.side
        if replaces is not None:
            old = self.exposure.largest(replaces)
            if old is None:
                return self._check_holdings(order, reservation_id)  # It may be another firm's.
            order.symbol, side = old.symbol, old.side
        reference = self.references.of(order.symbol)
        pricing = pricing_of(side, order.price, order.terms)
        price = (order.price or reference) if pricing is None else pricing.value(reference)
        commitment = OrderValue(order.firm, order.symbol, side, order.size, price, pricing)
        key = (order.account, order.id)
        return (
            limits.check_order(own, commitment)
            or limits.check_band(own, commitment, order.price, reference)
            or self._reserve(own, reservation_id, order, key, commitment, replaces)
        )

    def _check_replace(self, replace: Replace, reservation_id: int) -> Rejection | None:
        rejection = None if replace.size == UNCHANGED else fields.check_size(replace.size)
        rejection = (
            rejection or fields.check_price(replace.price) or fields.check_price(replace.stop)
        )
        key = (replace.owner or replace.account, replace.id)
        old = self.exposure.largest(key)
        if rejection is not None or old is None:
            return rejection or self._check_holdings(replace, reservation_id)
        # What the replace leaves alone is taken at the largest that it might be.
        size, price = replace.size or old.size, replace.price or old.price
        reference, pricing = self.references.of(old.symbol), old.pricing
        moves = replace.price != UNCHANGED or replace.stop != UNCHANGED
        if pricing is not None and moves:
            pricing = pricing.changed(replace.price, replace.stop)
            price = pricing.value(reference)
            if pricing.limit and replace.price == UNCHANGED:
                price = max(price, old.price)
        commitment = OrderValue(old.firm, old.symbol, old.side, size, price, pricing)
        own = self._firms[old.firm]
        return (
            limits.check_order(own, commitment)
            or (limits.check_band(own, commitment, replace.price, reference) if moves else None)
            or self._reserve(own, reservation_id, replace, key, commitment, key)
        )

    def _reserve(
        self,
        own: Limits,
        reservation_id: int,
        request: NewOrder | Replace,
        key: OrderKey,
        commitment: OrderValue,
        replaces: OrderKey | None,
    ) -> Rejection | None:
        exposure, firm = self.exposure, commitment.firm
        added = exposure.added_by(key, commitment, replaces)
        if added and own.exposure and firm in self.firms_elsewhere:
            detail = f"only {firm}'s own gateway can check its max_exposure; cancel this order"
            return Rejection(RejectReason.NOT_ALLOWED, detail)
        rejection = limits.check_exposure(own, firm, exposure.exposure(firm), added)
        rejection = rejection or self._check_holdings(request, reservation_id)
        if rejection is None:
            exposure.hold(reservation_id, key, commitment, replaces)
        return rejection

    def _check_holdings(self, request: NewOrder | Replace, reservation_id: int) -> Rejection | None:
        """The last check, since it reserves what passes."""
        if not self.positions.is_used:
            return None
        orders = buying_power.target_of(self.positions, request)
        if not orders:
            return None
        if len(orders) > 1:
            detail = "two orders that were just sent have this id; wait for their answers"
            return Rejection(RejectReason.UNAVAILABLE, detail)
        order = orders[0]
        self._gave_a_ceiling |= order.holding.has_cash_limit
        reference = self.references.of(order.holding.symbol)
        return buying_power.reserve(self.positions, reservation_id, order, request, reference)
