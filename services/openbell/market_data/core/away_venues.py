"""Simulates the other markets, to which matching routes orders.

A venue fills a routed order up to the size that it quotes, and then has that many fewer shares.
An answer depends only on the journal up to its route, so after a restart it comes out the same.
"""

from typing import final

from openbell.domain.away import size_for
from openbell.domain.commands import Command, RouteAnswer
from openbell.domain.events import AwayQuoted, OrderRouted, RouteCompleted
from openbell.domain.terms import Side


@final
class AwayVenues:
    def __init__(self) -> None:
        # By symbol and venue: the quote's version, and the shares left for a buyer and a seller.
        self._versions: dict[tuple[str, str], int] = {}
        self._shares: dict[tuple[str, str], dict[Side, int]] = {}
        self._unsent: dict[int, RouteAnswer] = {}

    def on_quote(self, quote: AwayQuoted) -> None:
        """One with the same version only reports our own fills, which are already counted."""
        key = quote.symbol, quote.venue
        if self._versions.get(key) != quote.version:
            self._versions[key] = quote.version
            self._shares[key] = {side: size_for(side, quote) for side in (Side.BUY, Side.SELL)}

    def on_route(self, route: OrderRouted) -> None:
        shares = self._shares[route.symbol, route.venue]
        filled = min(route.size, shares[route.side])
        shares[route.side] -= filled
        self._unsent[route.route] = RouteAnswer(route.route, filled, shares[route.side])

    def on_route_completed(self, event: RouteCompleted) -> None:
        """The route was answered before a restart, or timed out, so it needs no answer."""
        self._unsent.pop(event.route, None)

    def take_answers(self) -> list[Command]:
        answers: list[Command] = list(self._unsent.values())
        self._unsent.clear()
        return answers
