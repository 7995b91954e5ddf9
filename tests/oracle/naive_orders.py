"""Which orders, cancels and replaces are taken, and when."""

from openbell.domain.terms import (
    FLASH,
    Action,
    CancelReason,
    RejectReason,
    Session,
    Side,
    State,
    Tif,
)
from tests.oracle import naive_rules
from tests.oracle.naive_book import BUY, CROSS_ONLY, LOT, SELL, Order
from tests.oracle.naive_clock import DAY, MINUTE, UNTIL


class NaiveOrders:
    def __init__(self, day):
        self.day, self.clock = day, day.clock

    def enter(self, new):
        book, key = self.day.books[new.symbol], (new.account, new.id)
        until = new.terms.until and book.now - book.now % DAY + new.terms.until
        if reason := self._why_not_enter(book, new, until):
            self.clock.say("rejected", key, Action.ORDER, reason)
            return
        self.day.used_ids.add(key)
        sign = BUY if new.side is Side.BUY else SELL
        terms = new.price, new.terms.tif, new.terms.flags, new.terms.show, new.terms.min_size
        order = Order(*key, new.firm, sign, new.size, new.size, *terms)
        if _is_market_now(book, new) and self.day.rules["collar_on"]:
            order.collar = naive_rules.collar(book, sign)
        book.say("accepted", key, new.side, new.size, new.price, order.collar)
        book.orders.append(order)
        if until:
            self.clock.set_timer(until, UNTIL, book.end, order, CancelReason.EXPIRED)
        naive_rules.arrive(book, order)

    def cancel(self, cancel):
        key = cancel.account, cancel.id
        book, order = self._find(key)
        if not order:
            self.clock.say("rejected", key, Action.CANCEL, RejectReason.UNKNOWN_ORDER)
        elif self._past_cutoff(order.tif):
            self.clock.say("rejected", key, Action.CANCEL, RejectReason.TOO_LATE)
        else:
            book.end(order, CancelReason.USER)

    def replace(self, replace):
        key = replace.account, replace.id
        book, order = self._find(key)
        if reason := self._why_not_replace(book, order, replace):
            self.clock.say("rejected", key, Action.REPLACE, reason)
            return
        size, price = replace.size or order.size, replace.price or order.limit
        cut = order.size - size
        if cut >= order.open:
            book.cancel(order, CancelReason.USER)
            return
        keeps_place = cut >= 0 and price == order.limit
        order.cut(cut)
        order.size, order.limit = size, price
        book.say("replaced", order.key, size, order.open, price)
        if not keeps_place:
            naive_rules.arrive_again(book, order)

    def _find(self, key):
        for book in self.day.books.values():
            for order in book.orders:
                if order.key == key:
                    return book, order
        return None, None

    def _why_not_enter(self, book, new, until):
        rules, network = self.day.rules, CROSS_ONLY.get(new.terms.tif) == "network"
        if (new.account, new.id) in self.day.used_ids:
            return RejectReason.DUPLICATE_ID
        if (new.terms.flags & FLASH and not rules["flash_on"]) or (
            network and not rules["network_on"]
        ):
            return RejectReason.NOT_IN_FORCE
        if reason := self._why_shut(book):
            return reason
        if self._past_cutoff(new.terms.tif):
            return RejectReason.TOO_LATE
        if (
            (network and not self._has_a_cross_left(book, new.terms.tif))
            or (new.terms.tif is Tif.DAY and self.clock.session is Session.AFTER_HOURS)
            or ((new.terms.flags & FLASH or _is_market_now(book, new)) and not book.regular_hours())
        ):
            return RejectReason.CLOSED
        return RejectReason.TOO_LATE if until and until <= book.now else None

    def _why_not_replace(self, book, order, replace):
        if not order:
            return RejectReason.UNKNOWN_ORDER
        if reason := self._why_shut(book):
            return reason
        if order.place in ("away", "flashed") or self._past_cutoff(order.tif):
            return RejectReason.TOO_LATE
        if replace.price and not order.limit:
            return RejectReason.BAD_COMBINATION
        return RejectReason.BAD_SIZE if order.place == "network" and replace.size % LOT else None

    def _why_shut(self, book):
        if self.clock.session is Session.CLOSED:
            return RejectReason.CLOSED
        return RejectReason.HALTED if book.state is State.HALTED else None

    def _past_cutoff(self, tif):
        today = self.clock.today
        cutoffs = {Tif.OPEN: today.open_cutoff, Tif.CLOSE: today.close_cutoff}
        return tif in cutoffs and self.clock.now >= cutoffs[tif]

    def _has_a_cross_left(self, book, tif):
        if book.now < self.clock.today.start + 30 * MINUTE:
            return False
        if tif is Tif.ALX:
            return book.now < self.day.after_hours_cross
        return bool(self.day.midpoint_crosses or book.waiting_cross)


def _is_market_now(book, new):
    """As against a market order that waits for a cross."""
    return not new.price and new.terms.tif not in CROSS_ONLY and not book.paused
