"""The short sale price test: Regulation SHO, Rule 201.

A print 10% or more under the prior close turns the test on for that day and the next. A short sale
may then neither trade nor show at or under the national best bid. One that is priced there is held
a tick above the bid, and follows it down as far as its own limit. One that was displayed while it
was above the bid may stay and trade. Any other moves up when the bid reaches it.

Settings: `short_sale_*`.
"""

from typing import Any, final

from openbell.domain.events import (
    AwayQuoted,
    CancelDetail,
    EngineEvent,
    ShortSaleTestChanged,
)
from openbell.domain.orders import OrderTerms
from openbell.domain.prices import (
    BPS,
    MAX_PRICE,
    NO_PRICE,
    tick_above,
)
from openbell.domain.terms import (
    FLASH,
    HIDDEN,
    ON_ARRIVAL,
    SHOWN_AT_BID,
    CancelReason,
    Cause,
    Session,
    ShortSale,
    Side,
    State,
)
from openbell.matching.auctions.cross_book import CrossBook
from openbell.matching.book.order import BookOrder, priority
from openbell.matching.book.order_book import OrderBook
from openbell.matching.book.price_index import PriceIndex
from openbell.matching.orders import continuous, ops
from openbell.matching.rules.protections.order_protection import next_price
from openbell.matching.rules.rule import Rule
from openbell.matching.state import EngineState


@final
class _SymbolShorts:
    def __init__(self) -> None:
        self.trigger = NO_PRICE  # A print that will turn the test on when its order has finished.
        self.price = NO_PRICE  # The last one that did, and the prior close of its day.
        self.prior_close = NO_PRICE
        self.fell_today = False
        self.days_left = 0  # After today.
        self.last_bid = NO_PRICE  # For the cross that ends a pause or halt.
        self.held = PriceIndex()  # Above their own limits, by price.
        self.must_move_up = PriceIndex()  # If the bid reaches them. By the negative of the price.
        self.left_by_cross: list[BookOrder] = []  # Off the book, until the cross is over.

    def discard(self, order: BookOrder) -> None:
        self.held.discard(order)
        self.must_move_up.discard(order)


@final
class ShortSalePriceTest(Rule):
    key = "short_sale_test"
    sees_plain_orders = False

    def __init__(self, state: EngineState) -> None:
        super().__init__(state)
        self._shorts: dict[int, _SymbolShorts] = {}  # By locate.

    def is_on(self) -> bool:
        return self.state.settings.short_sale_on

    # Turning the test on and off.

    def on_print(self, book: OrderBook, price: int, size: int) -> None:
        state = self.state
        if price * BPS <= book.prior_close * (BPS - state.settings.short_sale_bps):
            shorts = self._of(book)
            if state.regular_hours and not shorts.fell_today:
                shorts.fell_today, shorts.trigger = True, price
                state.cascade.watch(book, self)

    def on_day_start(self) -> None:
        for book in self._tested_books():
            self.state.events += self.restate(book)

    def restate(self, book: OrderBook) -> list[EngineEvent]:
        if not book.short_sale_test:
            return []
        now, shorts = self.state.now, self._of(book)
        fall = shorts.price, shorts.prior_close
        return [ShortSaleTestChanged(now, book.symbol, True, *fall, carried_over=True)]

    def on_day_end(self) -> None:
        for shorts in self._shorts.values():
            shorts.fell_today, shorts.last_bid = False, NO_PRICE
        for book in self._tested_books():
            if self._of(book).days_left:
                self._of(book).days_left -= 1
            else:
                self._turn_off(book)

    def on_settings(self) -> None:
        for book in [] if self.is_on() else self._tested_books():
            self._turn_off(book)

    # Incoming orders.

    def price_limit(self, book: OrderBook, order: BookOrder, limit: int) -> int:
        return max(limit, _bid_to_stay_above(book) + 1) if book.tests(order) else limit

    def before_match(self, book: OrderBook, order: BookOrder, limit: int) -> None:
        if book.tests(order):
            ops.clear_flags(order, FLASH)  # A flash would show it at the bid.

    def resting_price(self, book: OrderBook, order: BookOrder, price: int) -> int:
        bid = _bid(book) if book.tests(order) else NO_PRICE
        if price > bid:
            return price
        ops.set_own_limit(order, order.own_limit())
        return tick_above(bid)

    def post_at(self, book: OrderBook, order: BookOrder, price: int) -> None:
        if self._reprice(book, order, price):
            ops.post(self.state, book, order)

    def on_unfilled(
        self, book: OrderBook, order: BookOrder, detail: CancelDetail
    ) -> CancelReason | None:
        if not book.tests(order):
            return None
        price, bid = next_price(self.state, book, order, detail.price), _bid_to_stay_above(book)
        if price == NO_PRICE or price > bid:
            return None
        detail.price, detail.bound = price, bid
        return CancelReason.SHORT_SALE

    # Resting orders.

    def on_post(self, book: OrderBook, order: BookOrder) -> None:
        if order.terms.short_sale is not ShortSale.SHORT or order.is_pegged():
            return
        is_shown = self.is_on() and book.state is State.TRADING and not order.has(HIDDEN)
        if is_shown and order.price <= book.unpegged_price(Side.SELL):
            ops.set_flags(order, SHOWN_AT_BID)
        else:
            ops.clear_flags(order, SHOWN_AT_BID)
        self._file(book, order)

    def on_replace(self, book: OrderBook, order: BookOrder, was: OrderTerms) -> None:
        if order.level is None or order.terms.short_sale is not was.short_sale:
            self._of(book).discard(order)
            if order.level is not None:
                self.on_post(book, order)

    def on_end(self, order: BookOrder) -> None:
        if order.terms.short_sale is ShortSale.SHORT and order.locate in self._shorts:
            self._shorts[order.locate].discard(order)

    def on_restore(self, book: OrderBook, order: BookOrder) -> None:
        is_posted = order.level is not None and not order.is_flashed()
        if order.terms.short_sale is ShortSale.SHORT and is_posted and not order.is_pegged():
            self._file(book, order)

    def on_quote_change(self, book: OrderBook) -> None:
        state, shorts = self.state, self._of(book)
        if shorts.trigger != NO_PRICE:
            self._turn_on(book, shorts)
        left, shorts.left_by_cross = shorts.left_by_cross, []
        self._enter_again(book, left)
        if shorts.held.is_empty() and (shorts.must_move_up.is_empty() or not book.short_sale_test):
            state.cascade.unwatch(book, self)
        elif book.state is State.TRADING and state.session is not Session.CLOSED:
            stale = _stale(book, shorts)
            if stale:
                self._enter_again(book, self._take_off(book, sorted(stale, key=priority)))

    # Crosses.

    def on_state_change(self, book: OrderBook, was: State) -> None:
        if book.state is State.TRADING:
            self._of(book).last_bid = NO_PRICE
        elif was is State.TRADING and self.is_on():
            self._of(book).last_bid = _bid(book)

    def on_away_quote(self, book: OrderBook, quote: AwayQuoted) -> None:
        bid = book.away.price(Side.SELL)
        if book.state is not State.TRADING and bid != NO_PRICE and self.is_on():
            self._of(book).last_bid = bid

    def before_cross(self, book: OrderBook, orders: CrossBook) -> None:
        if not book.short_sale_test:
            return
        bid = _bid(book) if book.state is State.TRADING else self._of(book).last_bid
        if bid != NO_PRICE:
            for order in book.asks.orders(bid) + orders.waiting:
                if book.tests(order):
                    orders.count_within(order, tick_above(bid))

    def on_cross(self, book: OrderBook, price: int) -> None:
        """A short that the test kept out of the cross may now lie under a bid."""
        bid = max(book.bids.best_price(), book.away.price(Side.SELL))
        if book.short_sale_test and bid != NO_PRICE:
            under = [order for order in book.asks.orders(bid) if book.tests(order)]
            self._of(book).left_by_cross += self._take_off(book, under)
            self.state.cascade.watch(book, self)

    def save(self) -> Any:
        saved = {}
        for locate, each in sorted(self._shorts.items()):
            book = self.state.books.by_locate[locate]
            if book.short_sale_test or each.last_bid:
                test = [each.price, each.prior_close, each.fell_today, each.days_left]
                saved[book.symbol] = [book.short_sale_test, *test, each.last_bid]
        return saved

    def load(self, saved: Any) -> None:
        for symbol, (active, *test, last_bid) in saved.items():
            book = self.state.books.by_symbol[symbol]
            each = self._of(book)
            book.short_sale_test, each.last_bid = active, last_bid
            each.price, each.prior_close, each.fell_today, each.days_left = test
            self.state.cascade.watch(book, self)

    def _of(self, book: OrderBook) -> _SymbolShorts:
        shorts = self._shorts.get(book.locate)
        if shorts is None:
            shorts = self._shorts[book.locate] = _SymbolShorts()
        return shorts

    def _tested_books(self) -> list[OrderBook]:
        return [book for book in self.state.books.by_locate if book.short_sale_test]

    def _turn_on(self, book: OrderBook, shorts: _SymbolShorts) -> None:
        state, renewed = self.state, book.short_sale_test
        shorts.price, shorts.prior_close, shorts.trigger = (
            shorts.trigger,
            book.prior_close,
            NO_PRICE,
        )
        shorts.days_left, book.short_sale_test = state.settings.short_sale_days, True
        fall = shorts.price, shorts.prior_close
        state.events.append(
            ShortSaleTestChanged(state.now, book.symbol, True, *fall, renewed=renewed)
        )
        for order in book.asks.orders():
            if order.is_flashed() and book.tests(order):
                detail = CancelDetail(Cause.FLASHED, order.price_now(), _bid(book))
                ops.cancel(state, book, order, CancelReason.SHORT_SALE, detail)

    def _turn_off(self, book: OrderBook) -> None:
        shorts, book.short_sale_test = self._of(book), False
        shorts.price = shorts.prior_close = NO_PRICE
        shorts.fell_today, shorts.days_left = False, 0
        self.state.events.append(ShortSaleTestChanged(self.state.now, book.symbol, False))

    def _file(self, book: OrderBook, order: BookOrder) -> None:
        is_held, shorts = order.terms.own_limit != NO_PRICE, self._of(book)
        must_move_up = order.has(HIDDEN | SHOWN_AT_BID) or order.terms.show > 0
        shorts.discard(order)
        if is_held:
            shorts.held.put(order, order.price)
        if must_move_up:
            shorts.must_move_up.put(order, -order.price)
        if is_held or (must_move_up and book.short_sale_test):
            self.state.cascade.watch(book, self)

    def _take_off(self, book: OrderBook, orders: list[BookOrder]) -> list[BookOrder]:
        for order in orders:
            self._of(book).discard(order)
            ops.remove_from_book(self.state, book, order, order.open)
        return orders

    def _enter_again(self, book: OrderBook, orders: list[BookOrder]) -> None:
        state = self.state
        for order in orders:
            if order.open == 0:
                continue
            state.cascade.count_entries(book, 1)
            ops.lose_priority(state, order)
            ops.clear_flags(order, ON_ARRIVAL)
            own, price = order.own_limit(), order.price
            if book.state is State.TRADING and not _is_crossed(book):
                price = max(own, _lowest_allowed(book))
            ops.set_own_limit(order, own if price > own and book.short_sale_test else NO_PRICE)
            if price == order.price or self._reprice(book, order, price):
                continuous.enter(state, book, order)

    def _reprice(self, book: OrderBook, order: BookOrder, price: int) -> bool:
        """Returns False if the bid is the highest price there is, so that the order must end."""
        bid = _bid(book) if book.short_sale_test else NO_PRICE
        if price > MAX_PRICE:
            detail = CancelDetail(Cause.NO_PRICE_LEFT, bound=bid)
            ops.cancel(self.state, book, order, CancelReason.SHORT_SALE, detail)
            return False
        ops.reprice(self.state, book, order, price, Cause.SHORT_SALE_TEST, bid)
        return True


def _is_crossed(book: OrderBook) -> bool:
    return NO_PRICE < book.unpegged_price(Side.BUY) < book.unpegged_price(Side.SELL)


def _bid(book: OrderBook) -> int:
    """The test does not apply in a crossed market."""
    return NO_PRICE if _is_crossed(book) else book.unpegged_price(Side.SELL)


def _bid_to_stay_above(book: OrderBook) -> int:
    """An order that takes our crossing bids uncrosses the market, and is tested from there on."""
    if not _is_crossed(book):
        return book.unpegged_price(Side.SELL)
    ask, away = book.unpegged_price(Side.BUY), book.away.price(Side.SELL)
    return NO_PRICE if away > ask else max(away, book.bids.unpegged_quote_from(ask))


def _lowest_allowed(book: OrderBook) -> int:
    bid = _bid(book) if book.short_sale_test else NO_PRICE
    return max(book.lower, NO_PRICE if bid == NO_PRICE else tick_above(bid))


def _stale(book: OrderBook, shorts: _SymbolShorts) -> list[BookOrder]:
    if _is_crossed(book):
        return []
    stale = shorts.held.at_or_above(_lowest_allowed(book) + 1 if book.short_sale_test else 0)
    if book.short_sale_test:
        stale += shorts.must_move_up.at_or_above(-_bid(book))
    return stale
