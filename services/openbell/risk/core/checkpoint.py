"""Risk's core. A command that fails a check goes on as a Refusal, so its answer stays in order."""

from typing import final

from openbell.domain.commands import UNCHANGED, Command, NewOrder, Refusal, Replace
from openbell.domain.events import Accepted, Cancelled, Event, Listed, Replaced, RulesSet, Traded
from openbell.domain.firms import Limits
from openbell.domain.follower import Follower
from openbell.domain.prices import NO_PRICE
from openbell.domain.rules import Rules, load_rules
from openbell.domain.terms import Action
from openbell.risk.core import fields, limits
from openbell.risk.core.fields import Fault
from openbell.risk.core.ledger import Ledger, Terms


@final
class Checkpoint(Follower):
    def __init__(self, firms: dict[str, Limits]) -> None:
        follows: list[type[Event]] = [Listed, RulesSet]
        if firms:
            follows += [Accepted, Replaced, Traded, Cancelled]
        super().__init__("risk", follows)
        self.references: dict[str, int] = {}  # The local copy of Redis, swapped whole.
        self.ledger = Ledger()
        self.checked = 0
        self._firms = firms
        self._rules = Rules()
        self._prior_closes: dict[str, int] = {}

    def check(self, commands: list[Command], ticket: int) -> bool:
        """Stamp and refuse in place. Returns whether any command changed.

        Their orders count as in flight until the ledger releases `ticket`.
        """
        changed = False
        for index, command in enumerate(commands):
            if isinstance(command, NewOrder):
                if command.price == NO_PRICE:
                    self._stamp(command)
                    changed = True
                fault = self._check_order(command, ticket)
                if fault is not None:
                    commands[index] = _refusal(command, command.symbol, Action.ORDER, fault)
                    changed = True
            elif isinstance(command, Replace):
                fault = self._check_replace(command, ticket)
                if fault is not None:
                    commands[index] = _refusal(command, "", Action.REPLACE, fault)
                    changed = True
        self.checked += len(commands)
        return changed

    def on_event(self, event: Event) -> None:
        if isinstance(event, Accepted):
            if event.firm in self._firms:
                self.ledger.accepted(event)
        elif isinstance(event, Cancelled):
            self.ledger.cancelled(event)
        elif isinstance(event, Traded):
            self.ledger.traded(event)
        elif isinstance(event, Replaced):
            self.ledger.replaced(event)
        elif isinstance(event, Listed):
            self._prior_closes[event.symbol] = event.prior_close
        elif isinstance(event, RulesSet):
            self._rules = load_rules(event.rules)

    def _stamp(self, order: NewOrder) -> None:
        order.collar_amount = self._rules.collar_amount
        order.collar_bps = self._rules.collar_bps
        order.reference = self._reference(order.symbol)

    def _reference(self, symbol: str) -> int:
        return self.references.get(symbol) or self._prior_closes.get(symbol, NO_PRICE)

    def _check_order(self, order: NewOrder, ticket: int) -> Fault | None:
        fault = fields.check_size(order.size) or fields.check_price(order.price)
        if fault is not None or order.firm not in self._firms:
            return fault
        terms = Terms(order.firm, order.symbol, order.size, order.price)
        return self._admit(ticket, order.account, order.id, terms)

    def _check_replace(self, replace: Replace, ticket: int) -> Fault | None:
        fault = None if replace.size == UNCHANGED else fields.check_size(replace.size)
        fault = fault or fields.check_price(replace.price)
        possible = self.ledger.possible_terms((replace.account, replace.id))
        if fault is not None or not possible:
            return fault
        # What the replace leaves alone is taken at the largest that it might be.
        size = replace.size or max(terms.size for terms in possible)
        price = replace.price or max(terms.price for terms in possible)
        terms = Terms(possible[0].firm, possible[0].symbol, size, price)
        return self._admit(ticket, replace.account, replace.id, terms)

    def _admit(self, ticket: int, account: str, id: str, terms: Terms) -> Fault | None:
        fault = limits.check_order(self._firms[terms.firm], terms, self._reference(terms.symbol))
        if fault is None:
            self.ledger.hold(ticket, (account, id), terms)
        return fault


def _refusal(command: NewOrder | Replace, symbol: str, action: Action, fault: Fault) -> Refusal:
    return Refusal(command.account, command.id, symbol, action, fault.reason, fault.detail)
