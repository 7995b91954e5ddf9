"""An order's life, with the rule and the numbers behind each decision."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

from openbell.domain.events import (
    CancelDetail,
    EngineEvent,
    RestingOrder,
    Settled,
    StateChanged,
    Traded,
)
from openbell.domain.terms import Side
from openbell.domain.wording import market
from openbell.domain.wording.narrator import Narrator


class ExplainedStep(NamedTuple):
    time: int
    text: str


def explain(events: Iterable[EngineEvent], id: str) -> dict[str, list[ExplainedStep]]:
    """The steps of each order with this id, by account: two accounts may use the same id."""
    narrator = Narrator()
    lives: defaultdict[str, list[ExplainedStep]] = defaultdict(list)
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
                    lives[account].append(ExplainedStep(event.time, market.fill(event, side)))
        elif isinstance(event, StateChanged):
            if isinstance(previous, Traded) and event.tripping_price:
                for account in just_filled:
                    lives[account].append(ExplainedStep(event.time, market.state_changed(event)))
        elif getattr(event, "id", None) == id and not isinstance(event, RestingOrder | Settled):
            _tell(narrator, previous, event, lives)
        previous = event
    return dict(lives)


def _tell(
    narrator: Narrator, previous: EngineEvent, event: Any, lives: dict[str, list[ExplainedStep]]
) -> None:
    if isinstance(previous, CancelDetail):
        narrator.tell(previous)
    if text := narrator.tell(event):
        lives[event.account].append(ExplainedStep(event.time, text))
