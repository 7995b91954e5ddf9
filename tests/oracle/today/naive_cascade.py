"""What follows each command and timer in one symbol, until nothing is left to do."""

from openbell.domain.terms import Session
from tests.oracle import naive_network, naive_rules
from tests.oracle.today import naive_luld, naive_pegs, naive_shorts


def run(book):
    while book.clock.session is not Session.CLOSED and _step(book):
        pass


def _step(book):
    for order in sorted((o for o in book.orders if o.reached_at), key=lambda order: order.time):
        if order.place == "stop":
            book.queue(order, "queued stop")
    pegs_moved = naive_pegs.take_off(book)
    test_started = naive_shorts.start_the_test(book)
    if naive_shorts.move(book) or pegs_moved or test_started:
        return True
    if pegs := book.queued("queued peg"):
        naive_pegs.enter_again(book, pegs[0])
        return True
    if stops := book.queued("queued stop"):
        _trigger(book, stops[0])
        return True
    naive_luld.judge_limit_state(book)
    said = len(book.clock.events)
    naive_network.look_again(book)
    return len(book.clock.events) > said


def _trigger(book, order):
    if not order.limit and not book.paused and book.clock.rules["collar_on"]:
        order.collar = naive_rules.collar(book, order.sign)
    book.say("triggered", order.key, order.stop, order.collar)
    order.stop = order.reached_at = 0
    naive_rules.arrive(book, order)
