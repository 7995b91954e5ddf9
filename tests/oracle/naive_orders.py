"""Which orders, cancels and replaces are taken, and when. A refusal is a reason and a cause."""

from openbell.domain.terms import (
    FLASH,
    ISO,
    Action,
    CancelReason,
    Cause,
    RejectReason,
    Session,
    Side,
    State,
    StateReason,
    Tif,
)
from tests.oracle import naive_rules
from tests.oracle.naive_book import BUY, CROSS_ONLY, SELL, SIDES, Order
from tests.oracle.naive_clock import DAY, HOUR, MINUTE, UNTIL
from tests.oracle.today import naive_pegs, naive_shorts, naive_timetable

CLOSED, TOO_LATE = (RejectReason.CLOSED, Cause.NONE), (RejectReason.TOO_LATE, Cause.NONE)
UNKNOWN = RejectReason.UNKNOWN_ORDER, Cause.NONE


class NaiveOrders:
    def __init__(self, day):
        self.day, self.clock = day, day.clock

    def enter(self, new):
        book, order = self.day.books[new.symbol], _order(new)
        until = new.terms.until and book.now - book.now % DAY + new.terms.until
        if refusal := self._why_not_enter(book, order, until):
            self.clock.say("rejected", order.key, Action.ORDER, *refusal)
            if "/" in new.account:  # On FIX and OUCH, a rejected order uses up its id.
                self.day.used_ids.add(order.key)
            return
        self.day.used_ids.add(order.key)
        if order.peg:
            order.limit = naive_pegs.price(book, order)
        if _is_market_now(book, order) and self.clock.rules["collar_on"]:
            order.collar = naive_rules.collar(book, order.sign)
        book.say("accepted", order.key, new.side, new.size, order.limit, order.collar)
        book.orders.append(order)
        if until:
            self.clock.set_timer(until, UNTIL, book.end, order, CancelReason.EXPIRED)
        naive_timetable.reprice_if_late(book, order)
        naive_rules.arrive(book, order)

    def cancel(self, cancel):
        key = cancel.account, cancel.id
        book, order = self._find(key)
        if not order:
            self.clock.say("rejected", key, Action.CANCEL, *UNKNOWN)
        elif naive_timetable.is_frozen(self.clock, order):
            self.clock.say("rejected", key, Action.CANCEL, *TOO_LATE)
        elif order.place == "away":
            order.cancel_requests += 1
        else:
            book.end(order, CancelReason.USER)

    def mass_cancel(self, request):
        key, owner, books = (request.account, request.id), request.owner, self.day.books
        if key in self.day.used_ids:
            self.clock.say("rejected", key, Action.CANCEL, RejectReason.DUPLICATE_ID, Cause.NONE)
            return
        if request.symbol not in ("", *books):
            self.clock.say("rejected", key, Action.CANCEL, RejectReason.UNKNOWN_SYMBOL, Cause.NONE)
            return
        self.day.used_ids.add(key)
        parts = 1 if request.all_protocols else 2
        chosen = [
            (order, book)
            for symbol, book in books.items()
            for order in book.orders
            if order.account.split("/")[:parts] == (owner or request.account).split("/")[:parts]
            and request.symbol in ("", symbol)
            and request.side in (Side.NONE, SIDES[order.sign])
            and not naive_timetable.is_frozen(self.clock, order)
        ]
        count = sum(order.place != "away" for order, _ in chosen)
        for order, book in sorted(chosen, key=lambda each: each[0].shown_time):
            book.end(order, CancelReason.USER)
        self.clock.say("mass cancelled", request.symbol, key, count, request.side)

    def replace(self, replace):
        key = replace.account, replace.id
        book, order = self._find(key)
        if refusal := self._why_not_replace(book, order, replace):
            self.clock.say("rejected", key, Action.REPLACE, *refusal)
            return
        size, price = replace.size or order.size, replace.price or _asked(order)
        stop, mark = replace.stop or order.stop, replace.short_sale if replace.side else order.mark
        cut = order.size - size
        if cut >= order.open:
            book.cancel(order, CancelReason.USER)
            return
        remarked, held = mark is not order.mark, order.own_limit and not order.peg
        keeps_place = cut >= 0 and (price, stop) == (_asked(order), order.stop)
        keeps_place = keeps_place and not (held and remarked)
        order.cut(cut)
        order.size, order.stop, order.mark = size, stop, mark
        if order.peg and not keeps_place:
            order.own_limit, order.place = price, "incoming"
            order.limit = naive_pegs.price(book, order) or order.limit
        elif not keeps_place:
            order.limit, order.own_limit = price, 0
        book.say("replaced", order.key, size, order.open, order.limit, stop, order.own_limit, mark)
        if order.peg and not keeps_place and not naive_pegs.price(book, order):
            book.cancel(order, CancelReason.NO_QUOTE)
        elif not keeps_place:
            naive_rules.arrive_again(book, order)
        elif remarked and order.place == "book":
            naive_shorts.note_if_shown_at_the_bid(book, order)

    def _find(self, key):
        for book in self.day.books.values():
            for order in book.orders:
                if order.id == key[1] and order.key == key:
                    return book, order
        return None, None

    def _why_not_enter(self, book, order, until):
        rules, network = self.clock.rules, CROSS_ONLY.get(order.tif) == "network"
        if order.key in self.day.used_ids:
            return RejectReason.DUPLICATE_ID, Cause.NONE
        if (order.flags & FLASH and not rules["flash_on"]) or (network and not rules["network_on"]):
            return RejectReason.NOT_IN_FORCE, Cause.NONE
        if refusal := self._why_shut(book) or naive_timetable.why_not(self.clock, order):
            return refusal
        if order.tif is Tif.DAY and self.clock.session is Session.AFTER_HOURS:
            return CLOSED
        if rules["round_lots_on"] and order.show % book.lot:
            return RejectReason.BAD_SIZE, Cause.SHOW_ODD_LOT
        if network and order.size % book.lot:
            return RejectReason.BAD_SIZE, Cause.NONE
        if (network and not self._has_a_cross_left(book, order.tif)) or (
            (order.flags & FLASH or _is_market_now(book, order)) and not book.regular_hours()
        ):
            return CLOSED
        if order.peg and (refusal := naive_pegs.why_not(book, order)):
            return refusal
        if not order.flags & ISO and (refusal := _too_far(book, order, order.limit)):
            return refusal
        return TOO_LATE if until and until <= book.now else None

    def _why_not_replace(self, book, order, replace):
        if not order:
            return UNKNOWN
        if refusal := self._why_shut(book):
            return refusal
        if order.place in ("away", "flashed") or naive_timetable.is_frozen(self.clock, order):
            return TOO_LATE
        if replace.price and not order.limit:
            return RejectReason.BAD_COMBINATION, Cause.NONE
        if replace.stop and not order.stop:
            return RejectReason.BAD_COMBINATION, Cause.NOT_A_STOP
        if order.place == "network" and replace.size % book.lot:
            return RejectReason.BAD_SIZE, Cause.NONE
        price = replace.price or _asked(order)
        if price != _asked(order) or replace.size > order.size:
            return _too_far(book, order, price)
        return None

    def _why_shut(self, book):
        if self.clock.session is Session.CLOSED:
            return CLOSED
        if book.reason is StateReason.MARKET_WIDE:
            shut = book.state is State.HALTED and self.clock.session is not Session.PRE_MARKET
            return (RejectReason.HALTED, Cause.MARKET_WIDE_HALT) if shut else None
        shut = book.state is State.HALTED and not self.clock.rules["orders_in_halt"]
        return (RejectReason.HALTED, Cause.NONE) if shut else None

    def _has_a_cross_left(self, book, tif):
        if book.now < self.clock.today.midnight + 7 * HOUR + 30 * MINUTE:
            return False
        if tif is Tif.ALX:
            return book.now < self.day.after_hours_cross
        return bool(self.day.midpoint_crosses or book.waiting_cross)


def _order(new):
    terms, sign = new.terms, BUY if new.side is Side.BUY else SELL
    order = Order(
        *(new.account, new.id, new.firm, sign, new.size, new.size, new.price),
        *(terms.tif, terms.flags, terms.show, terms.min_size, terms.short_sale),
        *(terms.peg, terms.offset, terms.stop, terms.self_match),
    )
    if order.peg:
        order.own_limit = new.price
    return order


def _asked(order):
    """The price that its owner gave."""
    return order.own_limit if order.peg else order.own_limit or order.limit


def _is_market_now(book, order):
    """As against a market order that waits for a cross or for its stop price."""
    waits = order.tif in CROSS_ONLY or book.paused or order.stop
    return not order.limit and not order.peg and not waits


def _too_far(book, order, price):
    """Limit Order Protection."""
    exempt = book.paused or order.tif in CROSS_ONLY or order.peg or order.stop or not price
    if exempt or not book.clock.rules["limit_protection_on"]:
        return None
    offer = book.national_offer(order.sign)
    beyond = order.sign * (price - offer)
    if offer and beyond > 5000 and beyond * 10 > offer:
        return RejectReason.LIMIT_PROTECTION, Cause.NONE
    return None
