"""The Display Only Period and the Halt Cross that ends it (Rule 4753(b) and (c)(2) to (3))."""

from openbell.domain.events import Imbalance, StateChanged
from openbell.domain.prices import NO_PRICE
from openbell.domain.terms import Cross, State
from openbell.matching.core import cross, order_protection, volatility_guard
from openbell.matching.core.floor import Floor
from openbell.matching.core.market import Market
from openbell.matching.core.timers import Alarm, Timer


def pause(floor: Floor, market: Market, change: StateChanged) -> None:
    market.state = State.PAUSED
    market.reopens_at = change.until
    market.window.clear()
    floor.events.append(change)
    floor.timers.set(Timer(change.until, Alarm.REOPEN, market))
    _schedule_indicator(floor, market)


def indicate(floor: Floor, market: Market) -> None:
    found = cross.indicate(market, _reference(market))
    floor.events.append(
        Imbalance(
            floor.now,
            market.symbol,
            Cross.HALT,
            found.price,
            found.paired,
            found.imbalance,
            found.side,
        )
    )
    _schedule_indicator(floor, market)


def reopen(floor: Floor, market: Market) -> None:
    price = cross.run(floor, market, Cross.HALT, _reference(market))
    if price != NO_PRICE:
        volatility_guard.check(floor, market, price)  # The first print of an empty window.
    market.state = State.TRADING
    floor.events.append(StateChanged(floor.now, market.symbol, State.TRADING))
    order_protection.reprice_book(floor, market)


def _reference(market: Market) -> int:
    return market.last_execution or market.listing.prior_close


def _schedule_indicator(floor: Floor, market: Market) -> None:
    due = floor.now + floor.rules.indicator_every_ns
    if due < market.reopens_at:
        floor.timers.set(Timer(due, Alarm.INDICATOR, market))
