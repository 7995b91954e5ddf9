"""Broken trades, the slow way. The last sales and the windows pass over a broken print."""

from openbell.domain.terms import Action, Cause, RejectReason, Session


def break_trade(clock, books, command):
    def reject(reason, cause=Cause.NONE):
        clock.say("rejected", (command.account, ""), Action.ADMIN, reason, cause)

    found = [(b, each) for b in books.values() for each in b.prints if each.match == command.match]
    book, trade = found[0] if found else (None, None)
    if clock.session is Session.CLOSED:
        reject(RejectReason.CLOSED)
    elif not trade:
        reject(RejectReason.UNKNOWN_ORDER, Cause.UNKNOWN_TRADE)
    elif trade.broken:
        reject(RejectReason.TOO_LATE, Cause.ALREADY_BROKEN)
    elif not trade.orders:
        reject(RejectReason.NOT_ALLOWED, Cause.AWAY_TRADE)
    else:
        trade.broken, ends = True, []
        for order in trade.orders:
            order.filled -= trade.size
            ends += [order.key, order.open, order.filled if order.open else 0]
        book.say("broken", trade.match, trade.size, trade.price, trade.time, book.last_sale, *ends)
