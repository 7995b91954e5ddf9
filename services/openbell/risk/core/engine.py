"""The pre-trade checks. A command that fails one goes on as a PreTradeReject, and so in order."""

from typing import final

from openbell.domain.commands import (
    UNCHANGED,
    AwayPrint,
    AwayQuote,
    Command,
    NewOrder,
    PreTradeReject,
    Replace,
    SetMark,
)
from openbell.domain.events import (
    Accepted,
    Cancelled,
    Event,
    Listed,
    Marked,
    Replaced,
    Repriced,
    RulesSet,
    Traded,
)
from openbell.domain.firms import Limits
from openbell.domain.follower import Follower
from openbell.domain.prices import NO_PRICE
from openbell.domain.rules import Rules, load_rules
from openbell.domain.terms import Action, CancelReason, Mark
from openbell.risk.core import fields, limits
from openbell.risk.core.exposure import ExposureTracker, Key, Terms
from openbell.risk.core.fields import Fault


@final
class RiskEngine(Follower):
    def __init__(self, firms: dict[str, Limits], exposure: ExposureTracker | None = None) -> None:
        """The shards' checkpoints share one ledger."""
        follows: list[type[Event]] = [Listed, Marked, RulesSet]
        if firms:
            follows += [Accepted, Replaced, Repriced, Traded, Cancelled]
        super().__init__("risk", follows)
        self.references: dict[str, int] = {}  # The local copy of Redis, swapped whole.
        self.exposure = exposure or ExposureTracker()
        self.checked = 0
        self._firms = firms
        self._rules = Rules()
        self._prior_closes: dict[str, int] = {}
        self._replaced: Key | None = None  # The order whose replacement is accepted next.

    def check(self, commands: list[Command], ticket: int) -> bool:
        """Stamp and refuse in place. Returns whether any command changed.

        Their orders count as in flight until the ledger releases `ticket`.
        """
        changed = False
        for index, command in enumerate(commands):
            if isinstance(command, NewOrder) and command.price == NO_PRICE:
                self._stamp(command)
                changed = True
            refusal = self._refusal(command, ticket)
            if refusal is not None:
                commands[index] = refusal
                changed = True
        self.checked += len(commands)
        return changed

    def on_event(self, event: Event) -> None:
        if isinstance(event, Listed):
            self._prior_closes[event.symbol] = event.prior_close
        elif isinstance(event, Marked):
            if event.mark is Mark.PRIOR_CLOSE:
                self._prior_closes[event.symbol] = event.price
        elif isinstance(event, RulesSet):
            self._rules = load_rules(event.rules, strict=False)
        elif self._firms:
            self._track_exposure(event)

    def _track_exposure(self, event: Event) -> None:
        exposure = self.exposure
        if isinstance(event, Accepted):
            if event.firm in self._firms:
                price = event.price or self._reference(event.symbol)
                terms = Terms(event.firm, event.symbol, event.total, price)
                exposure.confirm((event.account, event.id), terms, event.size, self._replaced)
            self._replaced = None
        elif isinstance(event, Cancelled):
            exposure.update((event.account, event.id), event.total, event.open)
            if event.reason is CancelReason.REPLACED:
                self._replaced = (event.account, event.id)
        elif isinstance(event, Traded):
            exposure.update((event.buy_account, event.buy_id), event.buy_total, event.buy_open)
            exposure.update((event.sell_account, event.sell_id), event.sell_total, event.sell_open)
        elif isinstance(event, Replaced):
            exposure.update((event.account, event.id), event.size, event.open, event.price)
        elif isinstance(event, Repriced):
            exposure.update((event.account, event.id), event.total, event.open, event.price)

    def _stamp(self, order: NewOrder) -> None:
        order.collar_amount = self._rules.collar_amount
        order.collar_bps = self._rules.collar_bps
        order.reference = self._reference(order.symbol)

    def _reference(self, symbol: str) -> int:
        return self.references.get(symbol) or self._prior_closes.get(symbol, NO_PRICE)

    def _refusal(self, command: Command, ticket: int) -> PreTradeReject | None:
        if isinstance(command, NewOrder):
            fault = fields.check_order(command) or self._check_order(command, ticket)
            refusal = _refuse(command.account, command.id, command.symbol, Action.ORDER, fault)
            if refusal is not None:
                refusal.replaces, refusal.gateway_context = (
                    command.replaces,
                    command.gateway_context,
                )
            return refusal
        if isinstance(command, Replace):
            fault = self._check_replace(command, ticket)
            refusal = _refuse(command.account, command.id, "", Action.REPLACE, fault)
            if refusal is not None:
                refusal.gateway_context = command.gateway_context
            return refusal
        if isinstance(command, AwayQuote):
            return _refuse(
                command.account, "", command.symbol, Action.ADMIN, fields.check_away_quote(command)
            )
        if isinstance(command, AwayPrint):
            return _refuse(
                command.account, "", command.symbol, Action.ADMIN, fields.check_away_print(command)
            )
        if isinstance(command, SetMark):
            fault = fields.check_range(command.price)
            return _refuse(command.account, "", command.symbol, Action.ADMIN, fault)
        return None

    def _check_order(self, order: NewOrder, ticket: int) -> Fault | None:
        if order.firm not in self._firms:
            return None
        replaces = (order.account, order.replaces) if order.replaces else None
        if replaces is not None:
            old = self.exposure.largest(replaces)
            if old is None:
                return None  # Matching will find nothing to replace.
            order.symbol = old.symbol
        terms = Terms(
            order.firm, order.symbol, order.size, order.price or self._reference(order.symbol)
        )
        return self._admit(ticket, (order.account, order.id), terms, order.price, replaces)

    def _check_replace(self, replace: Replace, ticket: int) -> Fault | None:
        fault = None if replace.size == UNCHANGED else fields.check_size(replace.size)
        fault = fault or fields.check_price(replace.price)
        key = (replace.owner or replace.account, replace.id)
        old = self.exposure.largest(key)
        if fault is not None or old is None:
            return fault
        # What the replace leaves alone is taken at the largest that it might be.
        terms = Terms(old.firm, old.symbol, replace.size or old.size, replace.price or old.price)
        return self._admit(ticket, key, terms, replace.price, key)

    def _admit(
        self, ticket: int, key: Key, terms: Terms, limit: int, replaces: Key | None
    ) -> Fault | None:
        exposure, firm, own = self.exposure, terms.firm, self._firms[terms.firm]
        added = exposure.added_by(key, terms, replaces)
        fault = (
            limits.check_order(own, terms)
            or limits.check_band(own, firm, limit, self._reference(terms.symbol))
            or limits.check_exposure(own, firm, exposure.exposure(firm), added)
        )
        if fault is None:
            exposure.hold(ticket, key, terms, replaces)
        return fault


def _refuse(
    account: str, id: str, symbol: str, action: Action, fault: Fault | None
) -> PreTradeReject | None:
    return (
        None
        if fault is None
        else PreTradeReject(account, id, symbol, action, fault.reason, fault.detail, fault.cause)
    )
