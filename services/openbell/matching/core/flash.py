"""Flash and Cancel orders: Rule 4751(f)(11), SEC Release 34-60037.

What a marketable order cannot trade here is displayed at the NBBO for up to half a second. It is
then cancelled if it is still marketable, and otherwise stays.
"""

from openbell.domain.away import best_for
from openbell.domain.events import Flashed, FlashEnded, Grounds
from openbell.domain.prices import NO_PRICE, round_down, round_up
from openbell.domain.terms import FLASH, HIDDEN, CancelReason, Cause, Side
from openbell.matching.core.book import within
from openbell.matching.core.floor import Floor
from openbell.matching.core.level import Display
from openbell.matching.core.market import Market
from openbell.matching.core.order import Order
from openbell.matching.core.timers import Alarm, Timer


def is_marketable(market: Market, order: Order) -> bool:
    national = market.national_price(order.side)
    return order.price == NO_PRICE or (
        national != NO_PRICE and within(order.side, national, order.price)
    )


def begin(floor: Floor, market: Market, order: Order) -> None:
    national = market.national_price(order.side)
    if order.price == NO_PRICE and national == NO_PRICE:
        floor.cancel(market, order, CancelReason.UNFILLED, Grounds(Cause.NO_NBBO))
        return
    limit = round_down(order.limit()) if order.side is Side.BUY else round_up(order.limit())
    price = best_for(order.side, limit, national)
    until = floor.now + floor.rules.flash_ns
    account = order.blotter.account
    floor.events.append(
        Flashed(floor.now, market.symbol, account, order.id, order.open, price, until)
    )
    floor.show(market, order, price, order.open, Display.FLASHED)
    floor.timers.set(Timer(until, Alarm.FLASH_END, market, order))


def end(floor: Floor, market: Market, order: Order) -> bool:
    """Returns whether the order has left its flash price, and must now enter at its limit."""
    level = order.level
    assert level is not None
    national = market.national_price(order.side)
    if not order.may_rest() or is_marketable(market, order):
        floor.cancel(market, order, CancelReason.FLASH_EXPIRED, Grounds(bound=national))
        return False
    order.flags &= ~FLASH
    moves = level.price != order.price
    shown = 0 if moves or order.flags & HIDDEN else min(order.show or order.open, order.open)
    floor.unshow(market, order, order.open - shown)
    ref = order.ref if shown else 0
    account = order.blotter.account
    floor.events.append(FlashEnded(floor.now, market.symbol, account, order.id, ref, national))
    if shown:
        order.display = Display.QUOTED
        level.quoted += shown
        if shown < order.open:
            floor.hold_back(market, order, order.open - shown)
    elif not moves:
        floor.post(market, order)
    return moves
