"""An order's life, with the rule and the numbers behind each decision.

The market's own events are shown only where they decided a step: the bands that repriced or
cancelled the order, the short sale test that held it back, and a pause that it met.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

from openbell.domain.events import (
    AuctionCollarSet,
    BandsChanged,
    CancelDetail,
    EngineEvent,
    LimitStateChanged,
    OrderCancelled,
    OrderRepriced,
    RestingOrder,
    RulesSet,
    Settled,
    ShortSaleTestChanged,
    StateChanged,
    TradeBroken,
    Traded,
)
from openbell.domain.terms import CancelReason, Cause, Side, State, StateReason
from openbell.domain.wording import market
from openbell.domain.wording.narrator import Narrator

CONTEXT = (
    AuctionCollarSet,
    BandsChanged,
    LimitStateChanged,
    RulesSet,
    ShortSaleTestChanged,
    StateChanged,
)
"""The events that `explain` needs although they do not name the order."""


class ExplainedStep(NamedTuple):
    time: int
    text: str


_Steps = dict[int, ExplainedStep]  # By the event's place in the stream.


class _SymbolContext:
    """What is in force for one symbol, as the steps that brought it about."""

    def __init__(self) -> None:
        self._bands: _Steps = {}
        self._limit_state: _Steps = {}
        self._short_sale_test: _Steps = {}
        self._pause: _Steps = {}
        self._has_collars = False

    def note(self, event: EngineEvent, step: _Steps) -> None:
        if isinstance(event, BandsChanged):
            self._bands = step
        elif isinstance(event, LimitStateChanged):
            self._limit_state = step
        elif isinstance(event, ShortSaleTestChanged):
            self._short_sale_test = step
        elif isinstance(event, AuctionCollarSet):
            self._pause |= step
        elif isinstance(event, StateChanged):
            led_here = self._bands | self._limit_state if event.reason is StateReason.LULD else {}
            self._pause = {} if event.state is State.TRADING else led_here | step
            self._has_collars = event.reason in (StateReason.LULD, StateReason.MARKET_WIDE)

    def behind(self, event: EngineEvent, cause: Cause) -> _Steps:
        """The steps that decided this event of an order's."""
        reason = event.reason if isinstance(event, OrderCancelled) else None
        found: _Steps = {}
        if reason is CancelReason.USER or isinstance(event, TradeBroken):
            return found
        if cause is Cause.BAND or reason is CancelReason.BAND:
            found |= self._bands
        if cause is Cause.SHORT_SALE_TEST or reason is CancelReason.SHORT_SALE:
            found |= self._short_sale_test
        if self._has_collars or (cause is Cause.PEG and reason is CancelReason.PAUSED):
            found |= self._pause
        return found


def explain(events: Iterable[EngineEvent], id: str) -> dict[str, list[ExplainedStep]]:
    """The steps of each order with this id, by account: two accounts may use the same id."""
    narrator = Narrator()
    lives: defaultdict[str, _Steps] = defaultdict(dict)
    contexts: defaultdict[str, _SymbolContext] = defaultdict(_SymbolContext)
    previous: Any = None
    just_filled: list[str] = []
    event: Any
    for place, event in enumerate(events):
        if isinstance(event, CONTEXT):
            if text := narrator.tell(event):
                step = {place: ExplainedStep(event.time, text)}
                contexts[getattr(event, "symbol", "")].note(event, step)
                if _was_tripped_by(previous, event):
                    for account in just_filled:
                        lives[account] |= step
        else:
            told = _tell(narrator, previous, event, id)
            if isinstance(event, Traded):
                just_filled = [account for account, _ in told]
            for account, text in told:
                life = lives[account]
                life |= contexts[event.symbol].behind(event, _cause(previous, event))
                life[place] = ExplainedStep(event.time, text)
        previous = event
    return {account: [life[place] for place in sorted(life)] for account, life in lives.items()}


def _tell(narrator: Narrator, previous: Any, event: Any, id: str) -> list[tuple[str, str]]:
    """The account and the sentence of each order of this id that the event is about."""
    if isinstance(event, Traded | TradeBroken):
        sides = [
            (Side.BUY, event.buy_account, event.buy_id),
            (Side.SELL, event.sell_account, event.sell_id),
        ]
        own = [(side, account) for side, account, each in sides if each == id]
        if isinstance(event, TradeBroken):
            return [(account, market.broken_fill(event)) for _, account in own]
        narrator.tell(event)
        return [(account, market.fill(event, side)) for side, account in own]
    if getattr(event, "id", None) != id or isinstance(event, RestingOrder | Settled):
        return []
    if isinstance(previous, CancelDetail):
        narrator.tell(previous)
    text = narrator.tell(event)
    return [(event.account, text)] if text else []


def _was_tripped_by(previous: EngineEvent, event: EngineEvent) -> bool:
    """The events between the two may have been skipped, so being next to it is not enough."""
    if not (isinstance(previous, Traded) and isinstance(event, StateChanged)):
        return False
    trade = previous.symbol, previous.time, previous.price
    by_a_print = event.reason in (StateReason.VOLATILITY_GUARD, StateReason.CROSS_MARKET)
    return by_a_print and trade == (event.symbol, event.time, event.tripping_price)


def _cause(previous: EngineEvent, event: EngineEvent) -> Cause:
    if isinstance(event, OrderRepriced):
        return event.cause
    return previous.cause if isinstance(previous, CancelDetail) else Cause.NONE
