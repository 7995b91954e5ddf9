"""The pre-trade checks. A command that fails is swapped for a PreTradeReject in its batch.

Ignored events: AwayPrinted, AwayQuoted, BarrierRound, BookEnd, CancelDetail, Crossed, FlashEnded,
ImbalanceIndicator, KillSwitched, OrderAdded, OrderFlashed, OrderReduced, OrderRouted,
RequestRejected, RestingOrder, RouteCompleted, SessionChanged, Settled, StartOfDay, StateChanged.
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
    Traded,
)
from openbell.domain.follower import Follower
from openbell.domain.order_tracker import OrderKey
from openbell.domain.prices import NO_PRICE
from openbell.domain.rejections import Rejection, pre_trade_reject
from openbell.domain.rules import RuleSettings, load_settings
from openbell.domain.terms import CancelReason, Mark
from openbell.risk.core import fields, limits
from openbell.risk.core.exposure import ExposureTracker, OrderValue


@final
class RiskEngine(Follower):
    def __init__(self, firms: dict[str, Limits], exposure: ExposureTracker | None = None) -> None:
        """There is one for each shard, and they share one ExposureTracker."""
        follows: list[type[EngineEvent]] = [Listed, Marked, RulesSet]
        if firms:
            follows += [OrderAccepted, OrderReplaced, OrderRepriced, Traded, OrderCancelled]
        super().__init__("risk", follows)
        self.references: dict[str, int] = {}  # The local copy of Redis, swapped whole.
        self.exposure = exposure or ExposureTracker()
        self.checked = 0
        self._firms = firms
        self._rules = RuleSettings()
        self._prior_closes: dict[str, int] = {}
        self._replaced: OrderKey | None = None  # The order whose replacement is accepted next.

    def check(self, commands: list[Command], reservation_id: int) -> bool:
        """Stamp market orders, and swap rejected commands, in place. Returns whether any changed.

        Their orders count as in flight until `exposure` releases the reservation.
        """
        changed = False
        for index, command in enumerate(commands):
            if isinstance(command, NewOrder) and command.price == NO_PRICE:
                self._stamp(command)
                changed = True
            rejection = self._check(command, reservation_id)
            if rejection is not None:
                commands[index] = pre_trade_reject(command, rejection)
                changed = True
        self.checked += len(commands)
        return changed

    def on_event(self, event: EngineEvent) -> None:
        if isinstance(event, Listed):
            self._prior_closes[event.symbol] = event.prior_close
        elif isinstance(event, Marked):
            if event.mark is Mark.PRIOR_CLOSE:
                self._prior_closes[event.symbol] = event.price
        elif isinstance(event, RulesSet):
            self._rules = load_settings(event.rules, strict=False)
        elif self._firms:
            self._track_exposure(event)

    def _track_exposure(self, event: EngineEvent) -> None:
        exposure = self.exposure
        if isinstance(event, OrderAccepted):
            if event.firm in self._firms:
                price = event.price or self._reference(event.symbol)
                commitment = OrderValue(event.firm, event.symbol, event.total, price)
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
            exposure.update((event.account, event.id), event.size, event.open, event.price)
        elif isinstance(event, OrderRepriced):
            exposure.update((event.account, event.id), event.total, event.open, event.price)

    def _stamp(self, order: NewOrder) -> None:
        order.collar_amount = self._rules.collar_amount
        order.collar_bps = self._rules.collar_bps
        order.reference = self._reference(order.symbol)

    def _reference(self, symbol: str) -> int:
        return self.references.get(symbol) or self._prior_closes.get(symbol, NO_PRICE)

    def _check(self, command: Command, reservation_id: int) -> Rejection | None:
        if isinstance(command, NewOrder):
            rejection = fields.check_order(command, not self._rules.round_lots_on)
            return rejection or self._check_order(command, reservation_id)
        if isinstance(command, Replace):
            return self._check_replace(command, reservation_id)
        return fields.check_other(command)

    def _check_order(self, order: NewOrder, reservation_id: int) -> Rejection | None:
        if order.firm not in self._firms:
            return None
        replaces = (order.account, order.replaces) if order.replaces else None
        if replaces is not None:
            old = self.exposure.largest(replaces)
            if old is None:
                return None  # Matching will find nothing to replace.
            order.symbol = old.symbol
        price, key = order.price or self._reference(order.symbol), (order.account, order.id)
        commitment = OrderValue(order.firm, order.symbol, order.size, price)
        return self._admit(reservation_id, key, commitment, order.price, replaces)

    def _check_replace(self, replace: Replace, reservation_id: int) -> Rejection | None:
        rejection = None if replace.size == UNCHANGED else fields.check_size(replace.size)
        rejection = (
            rejection or fields.check_price(replace.price) or fields.check_price(replace.stop)
        )
        key = (replace.owner or replace.account, replace.id)
        old = self.exposure.largest(key)
        if rejection is not None or old is None:
            return rejection
        # What the replace leaves alone is taken at the largest that it might be.
        size, price = replace.size or old.size, replace.price or old.price
        commitment = OrderValue(old.firm, old.symbol, size, price)
        return self._admit(reservation_id, key, commitment, replace.price, key)

    def _admit(
        self,
        reservation_id: int,
        key: OrderKey,
        commitment: OrderValue,
        limit: int,
        replaces: OrderKey | None,
    ) -> Rejection | None:
        exposure, firm, own = self.exposure, commitment.firm, self._firms[commitment.firm]
        added = exposure.added_by(key, commitment, replaces)
        rejection = (
            limits.check_order(own, commitment)
            or limits.check_band(own, firm, limit, self._reference(commitment.symbol))
            or limits.check_exposure(own, firm, exposure.exposure(firm), added)
        )
        if rejection is None:
            exposure.hold(reservation_id, key, commitment, replaces)
        return rejection
