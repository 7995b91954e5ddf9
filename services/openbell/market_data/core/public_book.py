"""What anyone may know of one symbol: its displayed orders, its quote, its state and its prices.

This is market-data's only copy. Both feeds and both snapshots are encoded from it.
"""

from typing import Final, final

from mypy_extensions import i64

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
    SessionChanged,
    ShortSaleTestChanged,
    StateChanged,
    Traded,
)
from openbell.domain.prices import NO_PRICE, ROUND_LOT
from openbell.domain.rules import RuleSettings
from openbell.domain.terms import Session, Side, State
from openbell.market_data.core.depth import SideDepth
from openbell.market_data.core.displayed_orders import DisplayedOrders
from openbell.protocols.itch.packets import Stock

DEFAULT_RULES: Final = RuleSettings()


@final
class TopOfBook:
    """Our best bid and offer, and when they last changed."""

    def __init__(self, time: i64, bid: i64, bid_size: i64, ask: i64, ask_size: i64) -> None:
        self.time = time
        self.bid = bid
        self.bid_size = bid_size
        self.ask = ask
        self.ask_size = ask_size

    def copy(self) -> "TopOfBook":
        return TopOfBook(self.time, self.bid, self.bid_size, self.ask, self.ask_size)


@final
class RoundLotChanged(EngineEvent):
    """Market-data's own event, which it works out from the settings and the prior close."""

    def __init__(self, time: int, size: int) -> None:
        self.time = time
        self.size = size


@final
class PublicBook:
    def __init__(self, listed: Listed, session: SessionChanged, index: i64 = 0) -> None:
        self.symbol = listed.symbol
        self.index = index  # Stands for the symbol in the update log.
        self.stock = Stock(listed.symbol, 0)  # Its entry in ITCH's directory.
        self.listing = listed
        self.rules = DEFAULT_RULES
        self.round_lot = ROUND_LOT
        self.seq: i64 = 0  # The number of its latest update on the protobuf feed.
        self.time: i64 = listed.time  # Of that update.
        self.is_updated = False  # By the record being applied.
        self.orders = DisplayedOrders()
        self._bids = SideDepth(True)
        self._asks = SideDepth(False)
        self.status = StateChanged(listed.time, listed.symbol, State.TRADING)
        self._is_trading = True
        self._may_requote = False  # Most changes, and every indicator, leave the quote alone.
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
        self._is_trading, self._may_requote = status.state is State.TRADING, True
        if not self._is_trading:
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
        self.round_lot, self._may_requote = size, True
        self._bids.set_round_lot(size)
        self._asks.set_round_lot(size)

    def luld_tier(self) -> int:
        """0 if Limit Up-Limit Down does not cover the symbol."""
        if not self.rules.luld_on or self.listing.luld_exempt:
            return 0
        return 1 if self.listing.tier_1 or self.listing.sp500 else 2

    def add(self, ref: i64, buy: bool, price: i64, size: i64, flash: bool, firm: str) -> i64:
        """This and the next two return the order's row."""
        if not flash:
            self._change_depth(buy, price, size)
        return self.orders.add(self.time, ref, buy, price, size, flash, firm)

    def reduce(self, ref: i64, size: i64) -> i64:
        rows, row = self.orders.rows, self.orders.find(ref)
        rows.reduce(row, size)
        if not rows.is_flash(row):
            self._change_depth(rows.is_buy(row), rows.price(row), -size)
        return row

    def end_flash(self, ref: i64) -> i64:
        """A flashed order becomes an ordinary one, and keeps its place in the queue."""
        rows, row = self.orders.rows, self.orders.find(ref)
        rows.end_flash(row)
        self._change_depth(rows.is_buy(row), rows.price(row), rows.size(row))
        return row

    def requote(self) -> bool:
        """Returns whether the quote has changed. A symbol that is halted or paused has none."""
        if not self._may_requote:
            return False
        self._may_requote = False
        bids, asks, quote = self._bids, self._asks, self.quote
        bids.find_best()
        asks.find_best()
        bid, bid_size, ask, ask_size = bids.best, bids.best_shares, asks.best, asks.best_shares
        if not self._is_trading:
            bid, bid_size, ask, ask_size = NO_PRICE, 0, NO_PRICE, 0
        same_prices = bid == quote.bid and ask == quote.ask
        if same_prices and bid_size == quote.bid_size and ask_size == quote.ask_size:
            return False
        quote.time = self.time
        quote.bid, quote.bid_size, quote.ask, quote.ask_size = bid, bid_size, ask, ask_size
        return True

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

    def _change_depth(self, buy: bool, price: i64, by: i64) -> None:
        if (self._bids if buy else self._asks).change(price, by):
            self._may_requote = True
