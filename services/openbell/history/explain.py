"""An order's life, with the rule and the numbers behind each decision."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

from openbell.domain.events import Event, Grounds, Resting, Settled, StateChanged, Traded
from openbell.domain.terms import Side
from openbell.wording import market
from openbell.wording.narrator import Narrator


class Line(NamedTuple):
    time: int
    text: str


def explain(events: Iterable[Event], id: str) -> dict[str, list[Line]]:
    """By account, because each has ids of its own."""
    narrator = Narrator()
    lives: defaultdict[str, list[Line]] = defaultdict(list)
    previous: Any = None
    just_filled: list[str] = []
    for event in events:
        if isinstance(event, Traded):
            narrator.tell(event)
            sides = [
                (Side.BUY, event.buy_account, event.buy_id),
                (Side.SELL, event.sell_account, event.sell_id),
            ]
            just_filled = [account for _, account, own in sides if own == id]
            for side, account, own in sides:
                if own == id:
                    lives[account].append(Line(event.time, market.fill(event, side)))
        elif isinstance(event, StateChanged):
            if isinstance(previous, Traded) and event.tripping_price:
                for account in just_filled:
                    lives[account].append(Line(event.time, market.state_changed(event)))
        elif getattr(event, "id", None) == id and not isinstance(event, Resting | Settled):
            _tell(narrator, previous, event, lives)
        previous = event
    return dict(lives)


def _tell(narrator: Narrator, previous: Event, event: Any, lives: dict[str, list[Line]]) -> None:
    if isinstance(previous, Grounds):
        narrator.tell(previous)
    if text := narrator.tell(event):
        lives[event.account].append(Line(event.time, text))
