"""The naive book's commands and timers, for one symbol from 07:00 to before 15:50.

It has the default settings built in, and no Opening Cross: at 09:30 only the rules change.
"""

from openbell.domain import commands
from openbell.domain.terms import FLASH, HIDDEN, Action, CancelReason, RejectReason, Side
from tests.oracle import naive_cross, naive_rules
from tests.oracle.naive_book import BUY, DAY, SELL, SIDES, TIMERS, Book, Order, VenueQuote


class NaiveExchange:
    def __init__(self):
        self.book = Book(prior_close=0, guard=False, modes={})
        self.used = set()

    def apply(self, time, command):
        book = self.book
        self._advance(time)
        match command:
            case commands.NewOrder():
                self._enter(command)
            case commands.Cancel():
                self._cancel((command.account, command.id))
            case commands.Replace():
                self._replace(command)
            case commands.AwayQuote():
                self._quote(command)
            case commands.AwayPrint():
                book.last_sale = command.price
            case commands.RouteAnswer():
                self._answer(command)
            case commands.MoveClock():
                self._advance(command.time)
            case commands.SetFirm():
                book.modes[command.firm] = command.self_trade
            case commands.ListSymbol():
                book.prior_close, book.guard = command.prior_close, command.guard
            case commands.SetRules():
                pass
            case _:
                raise NotImplementedError(command)
        events, book.events = book.events, []
        return events

    def listing(self):
        return [
            (order.id, SIDES[sign], order.price, order.open)
            for sign in (BUY, SELL)
            for order in self.book.ranked(sign)
        ]

    def displayed(self):
        return [
            (part.order.id, SIDES[sign], part.order.price, part.size, part.order.place == "flashed")
            for sign in (BUY, SELL)
            for part in self.book.parts(sign)
            if part.displayed
        ]

    def _advance(self, time):
        book = self.book
        while book.timers and min(book.timers)[0] <= time:
            timer = min(book.timers)
            book.timers.remove(timer)
            book.now, kind, _, args = timer
            getattr(self, f"_on_{TIMERS[kind]}")(*args)
        book.now = time

    def _enter(self, new):
        book, key = self.book, (new.account, new.id)
        until = new.until and book.now - book.now % DAY + new.until
        if key in self.used:
            book.say("rejected", key, Action.ORDER, RejectReason.DUPLICATE_ID)
        elif (not new.price or new.flags & FLASH) and not book.regular_hours():
            book.say("rejected", key, Action.ORDER, RejectReason.CLOSED)
        elif until and until <= book.now:
            book.say("rejected", key, Action.ORDER, RejectReason.TOO_LATE)
        else:
            self.used.add(key)
            sign = BUY if new.side is Side.BUY else SELL
            terms = new.price, new.tif, new.flags, new.show, new.min_size
            order = Order(*key, new.firm, sign, new.size, new.size, *terms)
            if not new.price and not book.paused:
                order.collar = naive_rules.collar(book, sign)
            book.say("accepted", key, new.side, new.size, new.price, order.collar)
            book.orders.append(order)
            if until:
                book.set_timer(until, "expire", key)
            naive_rules.arrive(book, order)

    def _cancel(self, key):
        order = self.book.find(key)
        if not order:
            self.book.say("rejected", key, Action.CANCEL, RejectReason.UNKNOWN_ORDER)
        elif order.place == "away":
            order.cancels_waiting += 1
        else:
            self.book.cancel(order, CancelReason.USER)

    def _replace(self, replace):
        book, key = self.book, (replace.account, replace.id)
        order = book.find(key)
        if not order:
            book.say("rejected", key, Action.REPLACE, RejectReason.UNKNOWN_ORDER)
        elif order.place in ("away", "flashed"):
            book.say("rejected", key, Action.REPLACE, RejectReason.TOO_LATE)
        elif replace.price and not order.limit:
            book.say("rejected", key, Action.REPLACE, RejectReason.BAD_COMBINATION)
        else:
            self._amend(order, replace.size or order.size, replace.price or order.limit)

    def _amend(self, order, size, price):
        cut = order.size - size
        if cut >= order.open:
            self.book.cancel(order, CancelReason.USER)
            return
        keeps_place = cut >= 0 and price == order.limit
        order.cut(cut)
        order.size, order.limit = size, price
        self.book.say("replaced", order.key, size, order.open, price)
        if not keeps_place:
            naive_rules.arrive_again(self.book, order)

    def _quote(self, new):
        book = self.book
        prices = {BUY: new.ask, SELL: new.bid}
        self._drop_quote(new.venue)
        book.quotes.append(VenueQuote(new.venue, prices, {BUY: new.ask_size, SELL: new.bid_size}))
        if book.paused or not book.regular_hours():
            return
        for order in sorted(book.orders, key=lambda order: order.time):
            away = prices[order.sign]
            exposed = order.place == "flashed" or (order.place == "book" and order.flags & HIDDEN)
            if exposed and away and order.sign * order.price > order.sign * away:
                book.cancel(order, CancelReason.TRADE_THROUGH)

    def _drop_quote(self, venue):
        self.book.quotes = [quote for quote in self.book.quotes if quote.venue != venue]

    def _answer(self, answer):
        book = self.book
        if answer.route not in book.routes:
            return
        order, quote = book.routes.pop(answer.route)
        # If the venue has quoted since, this is its old quote, and the new one is untouched.
        quote.size[order.sign] = min(quote.size[order.sign], answer.left)
        if answer.filled:
            book.fill(order, answer.filled)
            price = quote.price[order.sign]
            book.report_trade(order, None, answer.filled, price, order.sign, venue=quote.venue)
        self._take_back(order)

    def _take_back(self, order):
        book = self.book
        order.place = "incoming"
        for _ in range(order.cancels_waiting):
            self._cancel(order.key)
        if not order.open:
            return
        if order.expired:
            book.cancel(order, CancelReason.EXPIRED)
        elif book.paused:
            naive_rules.stop_for_pause(book, order)
        else:
            naive_rules.arrive(book, order)

    def _on_expire(self, key):
        order = self.book.find(key)
        if order and order.place == "away":
            order.expired = True
        elif order:
            self.book.cancel(order, CancelReason.EXPIRED)

    def _on_end_flash(self, key):
        book = self.book
        order = book.find(key)
        if not order:
            return
        if order.immediate or naive_rules.marketable(book, order):
            book.cancel(order, CancelReason.FLASH_EXPIRED)
        elif order.price == order.limit:
            order.place, order.shown = "book", order.usual_display()
        else:
            naive_rules.arrive_again(book, order)

    def _on_time_out(self, route):
        if route in self.book.routes:
            order, quote = self.book.routes.pop(route)
            self._drop_quote(quote.venue)
            self._take_back(order)

    def _on_indicate(self):
        naive_cross.indicate(self.book)

    def _on_reopen(self):
        naive_cross.reopen(self.book)
