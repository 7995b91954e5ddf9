"""One engine's rules, sorted by the hooks that they have."""

from typing import TypeVar, final

from librt.vecs import vec

from openbell.domain.commands import Command
from openbell.domain.orders import OrderTerms, OrderType
from openbell.matching.book.order_book import OrderBook
from openbell.matching.rules.rule import Rule

AnyRule = TypeVar("AnyRule", bound=Rule)


@final
class Hooks:
    """For each hook on an order's path, only the rules that have it: the others cost no call."""

    def __init__(self, rules: list[Rule]) -> None:
        on = [rule for rule in rules if rule.is_on()]
        off = [rule for rule in rules if rule not in on]
        self.check_entry_while_off = _overriding(off, "check_entry_while_off")
        self.check_entry = _overriding(on, "check_entry")
        self.on_accept = _overriding(on, "on_accept")
        self.price_limit = _overriding(on, "price_limit")
        self.before_match = _overriding(on, "before_match")
        self.before_wait = _overriding(on, "before_wait")
        self.prevent_trade = _overriding(on, "prevent_trade")
        self.on_print = _overriding(on, "on_print")
        self.on_trade = _overriding(on, "on_trade")
        self.resting_price = _overriding(on, "resting_price")
        self.check_replace = _overriding(rules, "check_replace")
        self.before_entry = _overriding(rules, "before_entry")
        self.place_remainder = _overriding(rules, "place_remainder")
        self.on_unfilled = _overriding(rules, "on_unfilled")
        self.on_post = _overriding(rules, "on_post")
        self.on_replace = _overriding(rules, "on_replace")
        self.on_end = _overriding(rules, "on_end")
        self.on_restore = _overriding(rules, "on_restore")
        self.before_cross = _overriding(rules, "before_cross")
        self.on_indicator = _overriding(rules, "on_indicator")
        self.on_away_quote = _overriding(rules, "on_away_quote")


@final
class Rulebook:
    def __init__(self) -> None:
        self.all: list[Rule] = []
        self.by_key: dict[str, Rule] = {}
        self.hooks = self._plain = Hooks([])

    def refresh(self) -> None:
        self.by_key = {rule.key: rule for rule in self.all if rule.key}
        self._plain = Hooks([rule for rule in self.all if rule.sees_plain_orders])
        self.hooks = Hooks(self.all)

    def hooks_for(self, type: OrderType, terms: OrderTerms) -> Hooks:
        return self._plain if terms.is_plain and type is OrderType.LIMIT else self.hooks

    def get(self, kind: type[AnyRule]) -> AnyRule:
        """For a rule that builds on another."""
        [found] = [rule for rule in self.all if isinstance(rule, kind)]
        return found

    def on_print(self, book: OrderBook, price: int, size: int) -> None:
        for rule in self.hooks.on_print:
            rule.on_print(book, price, size)

    def on_trade(self, book: OrderBook, price: int, size: int) -> None:
        self.on_print(book, price, size)
        for rule in self.hooks.on_trade:
            rule.on_trade(book, price)

    def on_command(self, command: Command) -> None:
        for rule in self.all:
            rule.on_command(command)


def _overriding(rules: list[Rule], hook: str) -> vec[Rule]:
    """Compiled code reads a vec's items without checking their class, as it must for a list."""
    inherited = getattr(Rule, hook)
    return vec[Rule]([rule for rule in rules if getattr(type(rule), hook) is not inherited])
