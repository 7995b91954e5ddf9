"""What is listed, under which rules, and what a listed symbol's book holds."""

from openbell.domain.commands import Command, ListSymbol, SetFirm, SetRules, ShowBook
from openbell.domain.events import BookEnd, Listed, Resting, RulesSet
from openbell.domain.rules import load_rules
from openbell.domain.terms import SelfTrade
from openbell.matching.core.floor import Floor
from openbell.matching.core.members import Members
from openbell.matching.core.order import Order


def set_up(floor: Floor, members: Members, command: Command) -> None:
    """Take part of the config. Each start sends all of it, beginning with the rules."""
    if isinstance(command, SetRules):
        floor.rules = load_rules(command.rules)
        floor.events.append(RulesSet(floor.now, command.rules))
        for firm in members.firms():
            firm.self_trade = SelfTrade.NONE
    elif isinstance(command, SetFirm):
        members.firm(command.firm).self_trade = command.self_trade
    elif isinstance(command, ListSymbol):
        _list(floor, command)


def show_book(floor: Floor, show: ShowBook) -> None:
    market = floor.listed(show.symbol, show.account)
    if market is None:
        return
    for order in market.bids.slots() + market.asks.slots():
        if isinstance(order, Order):
            price = order.price_now()
            floor.events.append(
                Resting(
                    floor.now,
                    show.symbol,
                    show.account,
                    order.id,
                    order.ref,
                    order.side,
                    price,
                    order.open,
                )
            )
    floor.events.append(BookEnd(floor.now, show.symbol, show.account, market.state))


def _list(floor: Floor, listing: ListSymbol) -> None:
    market = floor.markets.by_symbol.get(listing.symbol)
    if market is None:
        floor.markets.add(listing)
    elif market.listing == listing:
        return
    else:
        market.listing = listing
    floor.events.append(Listed(floor.now, listing.symbol, listing.prior_close, listing.guard))
