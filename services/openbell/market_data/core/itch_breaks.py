"""Finds the other ITCH messages that a broken fill of a cross takes with it."""

from typing import final

from openbell.domain.events import Crossed, TradeBroken
from openbell.domain.terms import Cross


@final
class CrossMatches:
    """The match numbers that the feed has given out itself today, which matching does not know."""

    def __init__(self) -> None:
        self._sellers: dict[int, int] = {}  # By the fill's number, if both sides were displayed.
        # By symbol, kind and time: the Cross Trade's number, and its shares that still stand.
        self._crosses: dict[tuple[str, Cross, int], tuple[int, int]] = {}

    def add_cross(self, cross: Crossed, match: int) -> None:
        if cross.size:
            self._crosses[cross.symbol, cross.cross, cross.time] = match, cross.size

    def add_seller(self, fill: int, match: int) -> None:
        self._sellers[fill] = match

    def broken_with(self, fill: TradeBroken) -> list[int]:
        """ITCH cannot break part of a message, so a Cross Trade goes only with its last fill."""
        matches = [self._sellers.pop(fill.match)] if fill.match in self._sellers else []
        key = fill.symbol, fill.cross, fill.trade_time
        if key in self._crosses:
            match, size = self._crosses.pop(key)
            if size > fill.size:
                self._crosses[key] = match, size - fill.size
            else:
                matches.append(match)
        return matches
