"""Measures one run from its events. Every figure is exact.

Ignored events: AwayPrinted, AwayQuoted, BarrierRound, BookEnd, BreakerLevelsSet, BreakerTripped,
CancelDetail, Crossed, FlashEnded, ImbalanceIndicator, IndexChanged, KillSwitched, Listed, Marked,
MassCancelled, NoteJournaled, OrderAccepted, OrderAdded, OrderFlashed, OrderReduced, OrderReplaced,
OrderRepriced, OrderRouted, PositionSet, ReserveRefilled, RestingOrder, RouteCompleted, RulesSet,
SessionChanged, Settled, ShortSaleTestChanged, StartOfDay, StopTriggered.
"""

from collections import Counter
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

from openbell.domain.events import (
    AuctionCollarSet,
    BandsChanged,
    EngineEvent,
    LimitStateChanged,
    OrderCancelled,
    RequestRejected,
    StateChanged,
    TradeBroken,
    Traded,
)
from openbell.domain.prices import BPS
from openbell.domain.terms import HOME, Action, CancelReason, State, StateReason
from openbell.domain.times import SECOND
from openbell.market_data.core.feed_builder import FeedBuilder
from openbell.tools.analysis.compare.price_path import PricePath

JUMP_PERCENT = 3  # The guard's tightest threshold.
FAR_PERCENT = 10  # The cross-market pause's.
_TENTHS = 10  # Spreads are counted by the tenth of a basis point.


class RunMetrics(NamedTuple):
    trades: int
    volume: int
    largest_move_percent: Fraction | None
    jumps: int
    far_shares: int
    median_spread_bps: Fraction | None
    widest_spread_bps: Fraction | None
    pauses: int
    paused_seconds: Fraction
    collared_shares: int
    rejected_orders: int
    limit_states: int
    limit_state_seconds: Fraction
    extensions: int
    banded_shares: int


BAND_FIGURES = ("limit_states", "limit_state_seconds", "extensions", "banded_shares")
"""Shown only if some run had price bands or a collared reopening."""


class RunMeter:
    def __init__(self) -> None:
        self.paths: dict[str, PricePath] = {}
        self.now = 0
        self.saw_bands = False
        self.last_match = 0
        self._counts: Counter[str] = Counter()
        self._paused_since: dict[str, int] = {}
        self._limited_since: dict[str, int] = {}
        # Our own feed builder is given one instant's events at a time. It then quotes once an
        # instant, so the spreads do not depend on how the requests were batched.
        self._feed_builder = FeedBuilder()
        self._instant: list[EngineEvent] = []
        self._spreads: dict[str, tuple[int, int]] = {}  # Each symbol's spread, and since when.
        self._time_at_spread: Counter[int] = Counter()

    def take(self, events: list[EngineEvent]) -> None:
        for event in events:
            time: int = getattr(event, "time", 0)  # A CancelDetail has no time of its own.
            if time > self.now:
                self._end_instant()
                self.now = time
            self._instant.append(event)
            if isinstance(event, Traded):
                if event.venue == HOME:
                    self._traded(event)
            elif isinstance(event, OrderCancelled):
                if event.reason is CancelReason.COLLAR:
                    self._counts["collared"] += event.size
                elif event.reason is CancelReason.BAND:
                    self._counts["banded"] += event.size
            elif isinstance(event, StateChanged):
                self._end_pause(event.symbol)
                self._end_limit_state(event.symbol)
                # The Display Only Period after a halt is part of the halt.
                if event.state is State.PAUSED and event.reason is not StateReason.REGULATORY:
                    self._counts["pauses"] += 1
                    self._paused_since[event.symbol] = self.now
            elif isinstance(event, RequestRejected) and event.action is Action.ORDER:
                self._counts["rejected"] += 1
            elif isinstance(event, LimitStateChanged):
                self._end_limit_state(event.symbol)
                if event.side:
                    self._counts["limit_states"] += 1
                    self._limited_since[event.symbol] = self.now
            elif isinstance(event, BandsChanged):
                self.saw_bands = True
            elif isinstance(event, AuctionCollarSet):
                self.saw_bands = True
                self._counts["extensions"] += event.extension > 0
            elif isinstance(event, TradeBroken):
                self._broken(event)

    def finish(self) -> RunMetrics:
        self._end_instant()
        for symbol in self._feed_builder.books:
            self._end_pause(symbol)
            self._end_limit_state(symbol)
            self._end_spread(symbol)
        counts, spreads = self._counts, self._time_at_spread
        moves = (Fraction(100 * path.furthest(), path.first.price) for path in self.paths.values())
        return RunMetrics(
            trades=counts["trades"],
            volume=counts["volume"],
            largest_move_percent=max(moves, default=None),
            jumps=counts["jumps"],
            far_shares=counts["far"],
            median_spread_bps=Fraction(_median(spreads), _TENTHS) if spreads.total() else None,
            widest_spread_bps=Fraction(max(spreads), _TENTHS) if spreads else None,
            pauses=counts["pauses"],
            paused_seconds=Fraction(counts["paused"], SECOND),
            collared_shares=counts["collared"],
            rejected_orders=counts["rejected"],
            limit_states=counts["limit_states"],
            limit_state_seconds=Fraction(counts["limited"], SECOND),
            extensions=counts["extensions"],
            banded_shares=counts["banded"],
        )

    def _traded(self, trade: Traded) -> None:
        self.last_match = trade.match
        self._counts["trades"] += 1
        self._counts["volume"] += trade.size
        path = self.paths.get(trade.symbol)
        if path is None:
            self.paths[trade.symbol] = PricePath(trade.time, trade.price)
            return
        if _beyond(JUMP_PERCENT, path.last.price, trade.price):
            self._counts["jumps"] += 1
        if _beyond(FAR_PERCENT, path.first.price, trade.price):
            self._counts["far"] += trade.size
        path.add(trade.time, trade.price)

    def _broken(self, trade: TradeBroken) -> None:
        """Its shares no longer count. Its price was printed, so the moves and jumps keep it."""
        self._counts["trades"] -= 1
        self._counts["volume"] -= trade.size
        if _beyond(FAR_PERCENT, self.paths[trade.symbol].first.price, trade.price):
            self._counts["far"] -= trade.size

    def _end_limit_state(self, symbol: str) -> None:
        self._counts["limited"] += self.now - self._limited_since.pop(symbol, self.now)

    def _end_pause(self, symbol: str) -> None:
        self._counts["paused"] += self.now - self._paused_since.pop(symbol, self.now)

    def _end_instant(self) -> None:
        self._feed_builder.apply(self._instant)
        self._feed_builder.react()  # Or its answers to routed orders would pile up.
        self._instant = []
        for book in self._feed_builder.requoted:
            symbol, quote = book.symbol, book.quote
            self._end_spread(symbol)
            if 0 < quote.bid <= quote.ask:
                twice_middle = quote.bid + quote.ask
                spread = 2 * BPS * _TENTHS * (quote.ask - quote.bid)
                self._spreads[symbol] = (spread + twice_middle // 2) // twice_middle, self.now

    def _end_spread(self, symbol: str) -> None:
        if symbol in self._spreads:
            spread, since = self._spreads.pop(symbol)
            self._time_at_spread[spread] += self.now - since


def _beyond(percent: int, earlier: int, price: int) -> bool:
    return abs(price - earlier) * 100 > earlier * percent


def _median(weights: Counter[int]) -> int:
    rising, total = sorted(weights), weights.total()
    so_far = accumulate(weights[value] for value in rising)
    return next(value for value, weight in zip(rising, so_far, strict=True) if 2 * weight >= total)
