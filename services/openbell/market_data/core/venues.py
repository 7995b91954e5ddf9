"""Simulated away venues. Each fills a routed order up to its quoted size, which it then loses.

An answer depends only on the journal up to its route, so asked again, after any restart, a venue
gives the same one.
"""

from typing import final

from openbell.domain.away import size_for
from openbell.domain.commands import Command, RouteAnswer
from openbell.domain.events import AwayQuoted, RouteCompleted, Routed
from openbell.domain.terms import Side


@final
class _Stock:
    """What a venue can still fill. Matching's view of its quote trails this."""

    def __init__(self, quote: AwayQuoted) -> None:
        self.version = quote.version
        self.shares = {side: size_for(side, quote) for side in (Side.BUY, Side.SELL)}


@final
class Venues:
    def __init__(self) -> None:
        self._stock: dict[tuple[str, str], _Stock] = {}
        self._unsent: dict[int, RouteAnswer] = {}

    def quoted(self, quote: AwayQuoted) -> None:
        stock = self._stock.get((quote.symbol, quote.venue))
        if stock is None or stock.version != quote.version:
            self._stock[quote.symbol, quote.venue] = _Stock(quote)

    def routed(self, route: Routed) -> None:
        shares = self._stock[route.symbol, route.venue].shares
        filled = min(route.size, shares[route.side])
        shares[route.side] -= filled
        self._unsent[route.route] = RouteAnswer(route.route, filled, shares[route.side])

    def returned(self, returned: RouteCompleted) -> None:
        """Answered before a restart, or timed out: either way there is no more to say."""
        self._unsent.pop(returned.route, None)

    def answers(self) -> list[Command]:
        answers: list[Command] = list(self._unsent.values())
        self._unsent.clear()
        return answers
