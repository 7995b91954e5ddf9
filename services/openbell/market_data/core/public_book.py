"""What anyone may know of one symbol: its displayed orders, its quote, its state and its prices.

This is market-data's only copy. Both feeds and both snapshots are encoded from it.
"""

import bisect
from typing import Final, final

from openbell.domain.away import AwayQuotes, best_for
from openbell.domain.events import (
    AuctionCollarSet,
    BandsChanged,
    BreakerLevelsSet,
    BreakerTripped,
    EngineEvent,
    ImbalanceIndicator,
    LimitStateChanged,
    Listed,
    OrderAdded,
    SessionChanged,
    ShortSaleTestChanged,
    StateChanged,
    Traded,
)
from openbell.domain.prices import NO_PRICE, ROUND_LOT
from openbell.domain.rules import RuleSettings
from openbell.domain.terms import Session, Side, State

DEFAULT_RULES: Final = RuleSettings()


@final
class TopOfBook(EngineEvent):
    """Our best bid and offer. Market-data works it out; matching has no such event."""

    def __init__(self, time: int, bid: int, bid_size: int, ask: int, ask_size: int) -> None:
        self.time = time
        self.bid = bid
        self.bid_size = bid_size
        self.ask = ask
        self.ask_size = ask_size

    def terms(self) -> tuple[int, int, int, int]:
        return self.bid, self.bid_size, self.ask, self.ask_size


@final
class RoundLotChanged(EngineEvent):
    """Market-data works this out too, from the settings and the prior close."""

    def __init__(self, time: int, size: int) -> None:
        self.time = time
        self.size = size


@final
class SideDepth:
    """The shares at each price on one side. Flashed orders are no part of the quote, or of this."""

    def __init__(self, side: Side) -> None:
        self._best_index = -1 if side is Side.BUY else 0
        self._shares: dict[int, int] = {}
        self._quotable: list[int] = []  # Prices that show a round lot, lowest first.
        self._round_lot = ROUND_LOT

    def set_round_lot(self, size: int) -> None:
        self._round_lot = size
        self._quotable = sorted([price for price, shares in self._shares.items() if shares >= size])

    def change(self, price: int, by: int) -> None:
        before = self._shares.get(price, 0)
        after = before + by
        if after:
            self._shares[price] = after
        else:
            del self._shares[price]
        if before < self._round_lot <= after:
            bisect.insort(self._quotable, price)
        elif after < self._round_lot <= before:
            self._quotable.pop(bisect.bisect_left(self._quotable, price))

    def quote(self) -> tuple[int, int]:
        """The best price that shows a round lot, and its shares."""
        if not self._quotable:
            return NO_PRICE, 0
        price = self._quotable[self._best_index]
        return price, self._shares[price]


@final
class PublicBook:
    def __init__(self, listed: Listed, session: SessionChanged) -> None:
        self.symbol = listed.symbol
        self.listing = listed
        self.rules = DEFAULT_RULES
        self.round_lot = ROUND_LOT
        self.seq = 0  # The number of its latest update on the protobuf feed.
        self.time = listed.time  # Of that update.
        # The displayed orders by ref, oldest first. An order that changes is replaced and never
        # edited, so a snapshot can list them now and encode them later.
        self.orders: dict[int, OrderAdded] = {}
        self._bids = SideDepth(Side.BUY)
        self._asks = SideDepth(Side.SELL)
        self.status = StateChanged(listed.time, listed.symbol, State.TRADING)
        self.session = session
        self.indicator: ImbalanceIndicator | None = None
        self.quote = TopOfBook(listed.time, NO_PRICE, 0, NO_PRICE, 0)  # As last published.
        self.prior_close = listed.prior_close
        self.away = AwayQuotes()
        # Each of these is the event that began it, for as long as it lasts.
        self.bands: BandsChanged | None = None
        self.limit_state: LimitStateChanged | None = None
        self.auction_collar: AuctionCollarSet | None = None
        self.short_sale_test: ShortSaleTestChanged | None = None
        self.breaker_levels: BreakerLevelsSet | None = None
        self.breaker_trip: BreakerTripped | None = None
        self.start_day()

    def start_day(self) -> None:
        self.last_sale = NO_PRICE  # On any market.
        self.last_trade: Traded | None = None  # On this exchange, unless it was broken.
        self.official_open = NO_PRICE  # Our first trade in regular hours.
        self.official_close = NO_PRICE
        self.volume = 0  # On this exchange only, and without the broken shares.
        self.broken_shares = 0

    def break_trade(self, match: int, size: int) -> None:
        if self.last_trade is not None and self.last_trade.match == match:
            self.last_trade = None
        self.volume -= size
        self.broken_shares += size

    def set_status(self, status: StateChanged) -> None:
        self.status, self.indicator, self.auction_collar = status, None, None
        if status.state is not State.TRADING:
            self.set_bands(None)

    def set_session(self, change: SessionChanged) -> None:
        self.session, self.indicator = change, None
        if change.session is not Session.REGULAR:
            self.set_bands(None)
        if change.session is Session.CLOSED:
            self.auction_collar, self.breaker_levels, self.breaker_trip = None, None, None

    def set_bands(self, bands: BandsChanged | None) -> None:
        """Away quotes outside the bands leave the NBBO. No limit state outlasts the bands."""
        if bands is not None and bands.upper != NO_PRICE:
            self.bands = bands
            self.away.set_bands(bands.lower, bands.upper)
        else:
            self.bands, self.limit_state = None, None
            self.away.set_bands(NO_PRICE, NO_PRICE)

    def set_round_lot(self, size: int) -> None:
        self.round_lot = size
        self._bids.set_round_lot(size)
        self._asks.set_round_lot(size)

    def luld_tier(self) -> int:
        """0 if Limit Up-Limit Down does not cover the symbol."""
        if not self.rules.luld_on or self.listing.luld_exempt:
            return 0
        return 1 if self.listing.tier_1 or self.listing.sp500 else 2

    def add(self, order: OrderAdded) -> None:
        self.orders[order.ref] = order
        if not order.flash:
            self._depth(order).change(order.price, order.size)

    def reduce(self, ref: int, size: int) -> OrderAdded:
        """Take shares off an order. Returns the order as it was before."""
        order = self.orders[ref]
        if not order.flash:
            self._depth(order).change(order.price, -size)
        if order.size == size:
            del self.orders[ref]
        else:
            self._amend(order, order.size - size, order.flash)
        return order

    def end_flash(self, ref: int) -> None:
        """A flashed order becomes an ordinary one, and keeps its place in the queue."""
        order = self.orders[ref]
        self._amend(order, order.size, False)
        self._depth(order).change(order.price, order.size)

    def current_quote(self) -> TopOfBook:
        """A symbol that is halted or paused has none."""
        if self.status.state is not State.TRADING:
            return TopOfBook(self.time, NO_PRICE, 0, NO_PRICE, 0)
        bid, bid_size = self._bids.quote()
        ask, ask_size = self._asks.quote()
        return TopOfBook(self.time, bid, bid_size, ask, ask_size)

    def band_prices(self) -> tuple[int, int, int]:
        """The reference price, the lower band and the upper."""
        bands = self.bands
        if bands is None:
            return NO_PRICE, NO_PRICE, NO_PRICE
        return bands.reference, bands.lower, bands.upper

    def national_bid(self) -> int:
        return best_for(Side.SELL, self.quote.bid, self.away.price(Side.SELL))

    def national_ask(self) -> int:
        return best_for(Side.BUY, self.quote.ask, self.away.price(Side.BUY))

    def _amend(self, order: OrderAdded, size: int, flash: bool) -> None:
        self.orders[order.ref] = OrderAdded(
            order.time, order.symbol, order.ref, order.side, order.price, size, flash, order.firm
        )

    def _depth(self, order: OrderAdded) -> SideDepth:
        return self._bids if order.side is Side.BUY else self._asks
