"""Everything that matching can say. Events carry the facts behind a decision, not its wording."""

# ruff: noqa: F401

from openbell.domain.events.accounts import MassCancelled, NoteJournaled, PositionSet
from openbell.domain.events.base import EngineEvent
from openbell.domain.events.market import (
    AwayPrinted,
    AwayQuoted,
    Crossed,
    ImbalanceIndicator,
    Marked,
    OrderAdded,
    OrderReduced,
    SessionChanged,
    StateChanged,
)
from openbell.domain.events.operations import (
    BarrierRound,
    BookEnd,
    KillSwitched,
    Listed,
    RestingOrder,
    RulesSet,
    Settled,
    StartOfDay,
)
from openbell.domain.events.orders import (
    CancelDetail,
    FlashEnded,
    OrderAccepted,
    OrderCancelled,
    OrderFlashed,
    OrderReplaced,
    OrderRepriced,
    OrderRouted,
    RequestRejected,
    ReserveRefilled,
    RouteCompleted,
    StopTriggered,
    TradeBroken,
    Traded,
)
from openbell.domain.events.price_limits import (
    AuctionCollarSet,
    BandsChanged,
    BreakerLevelsSet,
    BreakerTripped,
    IndexChanged,
    LimitStateChanged,
    ShortSaleTestChanged,
)
