"""The Crossing Network: Rule 4770, which SEC Release 34-62735 quotes whole and deletes.

Its orders meet only each other: at the NBBO midpoint three times a day, and at the official close
once after it.
"""

from typing import final

from openbell.domain.events import Crossed, Grounds
from openbell.domain.prices import BPS, NO_PRICE, ROUND_LOT
from openbell.domain.terms import CancelReason, Cause, Cross, Side, State, Tif
from openbell.matching.core import cross, halt_cross, pro_rata
from openbell.matching.core.floor import Floor
from openbell.matching.core.market import Market
from openbell.matching.core.order import Order
from openbell.matching.core.pro_rata import Claim
from openbell.matching.core.timers import Alarm, Timer


@final
class CrossingNetwork:
    def __init__(self, floor: Floor) -> None:
        self.delayed: list[Market] = []  # Waiting for their NBBO to uncross.
        self._floor = floor

    def cross_at_midpoint(self) -> None:
        floor = self._floor
        self.give_up_all()
        floor.day.regular_crosses -= 1
        for market in floor.markets.by_locate:
            outcome = self._at_midpoint(market)
            if outcome.cause is not Cause.QUOTE_CROSSED:
                self._settle(market, outcome)
                continue
            market.cross_delayed_until = floor.now + floor.rules.network_wait_ns
            floor.timers.set(Timer(market.cross_delayed_until, Alarm.NETWORK_WAIT, market))
            self.delayed.append(market)
            if market.network:
                floor.events.append(outcome)

    def retry(self) -> None:
        """After anything that may have changed a quote or a state."""
        for market in self.delayed.copy():
            outcome = self._at_midpoint(market)
            if outcome.cause is not Cause.QUOTE_CROSSED:
                self._end_delay(market, outcome)

    def give_up(self, market: Market) -> None:
        outcome = self._at_midpoint(market)
        outcome.cause = Cause.STILL_CROSSED
        self._end_delay(market, outcome)

    def give_up_all(self) -> None:
        for market in self.delayed.copy():
            self.give_up(market)

    def cross_at_close(self) -> None:
        self._floor.day.after_hours_cross = False
        for market in self._floor.markets.by_locate:
            self._settle(market, self._at_close(market))

    def _at_midpoint(self, market: Market) -> Crossed:
        bid, ask = market.national_price(Side.SELL), market.national_price(Side.BUY)
        if market.state is not State.TRADING:
            return self._outcome(market, NO_PRICE, Cause.NOT_TRADING)
        if bid == NO_PRICE or ask == NO_PRICE:
            return self._outcome(market, NO_PRICE, Cause.NO_NBBO)
        if bid > ask:
            return self._outcome(market, bid, Cause.QUOTE_CROSSED, ask)
        return self._outcome(market, (bid + ask) // 2)

    def _at_close(self, market: Market) -> Crossed:
        close, last = market.official_close or market.prior_close, market.last_sale
        if market.state is not State.TRADING:
            return self._outcome(market, NO_PRICE, Cause.NOT_TRADING)
        if market.listing.listed_elsewhere and not market.close_supplied:
            return self._outcome(market, NO_PRICE, Cause.NO_CLOSE)
        if last and abs(last - close) * BPS > close * self._floor.rules.network_threshold_bps:
            return self._outcome(market, last, Cause.FAR_FROM_CLOSE, close)
        return self._outcome(market, close)

    def _outcome(
        self, market: Market, price: int, cause: Cause = Cause.NONE, bound: int = NO_PRICE
    ) -> Crossed:
        return Crossed(self._floor.now, market.symbol, Cross.REFERENCE, price, 0, cause, bound)

    def _end_delay(self, market: Market, outcome: Crossed) -> None:
        self.delayed.remove(market)
        market.cross_delayed_until = 0
        self._settle(market, outcome)

    def _settle(self, market: Market, outcome: Crossed) -> None:
        """Run the cross if it can run. Either way, cancel the orders whose last one it was."""
        if not market.network:
            return
        floor = self._floor
        floor.events.append(outcome)
        dropped: set[int] = set()
        if outcome.cause is Cause.NONE:
            dropped = self._trade(market, outcome)
        for order in list(market.network.values()):
            if self._ends(order):
                cause = outcome.cause
                if cause is Cause.NONE:
                    cause = _why_left(order, outcome.price, order.ref in dropped)
                grounds = Grounds(cause, outcome.price, outcome.bound)
                floor.cancel(market, order, CancelReason.UNFILLED, grounds)

    def _trade(self, market: Market, outcome: Crossed) -> set[int]:
        """Returns the refs of the orders whose share would have been under their minimum."""
        buys: list[Claim] = []
        sells: list[Claim] = []
        for order in market.network.values():
            if order.accepts(outcome.price):
                (buys if order.side is Side.BUY else sells).append(Claim(order))
        dropped = pro_rata.allocate(buys, sells)
        buying, selling = _interest(buys), _interest(sells)
        outcome.size = sum([each.size for each in buying])
        if outcome.size:
            cross.pair_off(self._floor, market, outcome, buying, selling)
            halt_cross.guard(self._floor, market, outcome.price)
        return {claim.order.ref for claim in dropped}

    def _ends(self, order: Order) -> bool:
        day = self._floor.day
        if order.tif is Tif.ALX and day.after_hours_cross:
            return False
        return order.tif is Tif.NXT or day.regular_crosses == 0


def _why_left(order: Order, price: int, dropped: bool) -> Cause:
    if dropped:
        return Cause.UNDER_MINIMUM
    return Cause.LEFT_BY_CROSS if order.accepts(price) else Cause.PRICE_PAST_LIMIT


def _interest(claims: list[Claim]) -> list[cross.Interest]:
    """Uses the claims up, so that each one's memory is reused while it is still in the cache."""
    interest = []
    while claims:
        claim = claims.pop()
        if claim.given:
            interest.append(cross.Interest(claim.order, claim.given * ROUND_LOT))
    interest.reverse()
    return interest
