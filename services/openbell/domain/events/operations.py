"""The answers to the config's and the operators' commands."""

from dataclasses import dataclass
from typing import final

from openbell.domain.events.base import EngineEvent
from openbell.domain.prices import NO_PRICE
from openbell.domain.terms import Session, Side, State


@final
@dataclass
class Listed(EngineEvent):
    time: int
    symbol: str
    prior_close: int
    guard: bool
    sp500: bool = False
    listed_elsewhere: bool = False
    tier_1: bool = False
    luld_exempt: bool = False


@final
@dataclass
class RulesSet(EngineEvent):
    time: int
    rules: str


@final
@dataclass
class KillSwitched(EngineEvent):
    time: int
    account: str
    firm: str
    on: bool


@final
@dataclass
class BarrierRound(EngineEvent):
    """Risk, the halt-monitor and market-data each answer with a BarrierAck for this round."""

    time: int
    round: int


@final
@dataclass
class Settled(EngineEvent):
    """The answer to a Barrier: every service has finished reacting. No trade is settled."""

    time: int
    account: str
    id: str


@final
@dataclass
class RestingOrder(EngineEvent):
    """One order in the answer to ShowBook. `account` is the one that asked."""

    time: int
    symbol: str
    account: str
    id: str
    ref: int
    side: Side
    price: int
    size: int


@final
@dataclass
class BookEnd(EngineEvent):
    """The end of the answer to ShowBook, with the price bands if the symbol has any."""

    time: int
    symbol: str
    account: str
    state: State
    session: Session
    reference: int = NO_PRICE
    lower: int = NO_PRICE
    upper: int = NO_PRICE
    short_sale_test: bool = False


@final
@dataclass
class StartOfDay(EngineEvent):
    """A trading day begins. A follower can start here, without any earlier event.

    `restated` is a batch of the events that would bring about all that is left from before.
    """

    time: int
    restated: bytes
