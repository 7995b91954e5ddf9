"""Everything that matching can say. Events carry the facts behind a decision, not its wording."""

# ruff: noqa: F401

from openbell.domain.events.base import Event
from openbell.domain.events.market import (
    AwayPrinted,
    AwayQuoted,
    Crossed,
    Imbalance,
    Marked,
    OrderAdded,
    OrderReduced,
    SessionChanged,
    StateChanged,
)
from openbell.domain.events.operations import (
    BarrierRaised,
    BookEnd,
    KillSwitched,
    Listed,
    Resting,
    RulesSet,
    Settled,
    StartOfDay,
)
from openbell.domain.events.orders import (
    Accepted,
    CancelDetail,
    Cancelled,
    Flashed,
    FlashEnded,
    Rejected,
    Replaced,
    Repriced,
    RouteCompleted,
    Routed,
    Traded,
)
