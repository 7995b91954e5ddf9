"""Counts what a flow reached of today's rules, and of their meetings with each other."""

from collections import Counter

from openbell.domain import events
from openbell.domain.terms import (
    IMBALANCE_ONLY,
    Cause,
    Cross,
    ShortSale,
    State,
)
from tests.oracle import reach

_NAMED = {
    "cancelled": "BAND SHORT_SALE NO_QUOTE",
    "ORDER": "LIMIT_PROTECTION NO_QUOTE",
    "REPLACE": "LIMIT_PROTECTION",
    "barred": "MARKET_CUTOFF LIMIT_CUTOFF CROSS_IS_OVER UNKNOWN_TRADE ALREADY_BROKEN AWAY_TRADE "
    "NOT_A_STOP SHOW_ODD_LOT ODD_LOT OFFSET_OFF_TICK",
    "repriced": "NONE BAND SHORT_SALE_TEST PEG LATE_FOR_CROSS",
    "bands": "CROSS_PRICE PRIOR_CLOSE MEAN_MOVED LIMIT_STATE_ENDED WIDTH_CHANGED "
    "NO_REOPENING_PRINT LAST_SALE NONE",
    "limit state": "BUY SELL NONE",
    "collars": "NONE OUTSIDE_COLLARS MARKET_ORDERS_LEFT",
    "PAUSED": "LULD MARKET_WIDE VOLATILITY_GUARD CROSS_MARKET",
    "HALTED": "MARKET_WIDE",
    "breaker": "1 2 3",
    "short sale test": "starts carried_over renewed ends",
    "self-match": "CANCEL_NEWEST CANCEL_OLDEST DECREMENT",
    "broken": "NONE HALT",
    "trades:": "PRIMARY MARKET MIDPOINT stop minimum imbalance-only SHORT EXEMPT",
    "replaced:": "PRIMARY MARKET MIDPOINT stop minimum held",
    "routed:": "stop SHORT",
    "PAUSED cancels:": "PRIMARY MIDPOINT",
    "EXPIRED cancels:": "PRIMARY stop",
}

EVERY_RULE = {
    *(f"{kind} {name}" for kind, names in _NAMED.items() for name in names.split()),
    *("OrderFlashed", "traded REFERENCE", "order from an earlier day trades", "early close"),
    "pause ends in the close",
    "early indicator",
    "short sale follows the bid down",
    "hidden short sale moves up",
    "stop triggered while trading",
    "stop triggered into a pause",
    "order accepted in a halt",
    "third period",
    "trade at half a tick",
    "bands under a dollar",
    "bands over $250",
}


def reached(steps):
    tally = _Tally()
    said = (event for step in steps for event in step.events)
    return reach.reached(steps) + Counter(name for event in said for name in tally.names(event))


class _Tally:
    def __init__(self):
        self.kinds = {}
        self.states = {}

    def names(self, event):
        match event:
            case events.ImbalanceIndicator():
                return ["early indicator"] * event.early
            case events.OrderAccepted():
                self.kinds[event.account, event.id] = _kinds(event.terms)
                return ["order accepted in a halt"] * (
                    self.states.get(event.symbol) is State.HALTED
                )
            case events.Traded():
                ends = (event.buy_account, event.buy_id), (event.sell_account, event.sell_id)
                names = [f"trades: {kind}" for end in ends for kind in self.kinds.get(end, ())]
                half = event.price > 10_000 and event.price % 100 and event.cross is Cross.NONE
                return names + ["trade at half a tick"] * bool(half)
            case events.OrderCancelled():
                return self._of_order(f"{event.reason.name} cancels", event)
            case events.OrderReplaced():
                held = event.short_sale is ShortSale.SHORT and event.own_limit
                return self._of_order("replaced", event) + ["replaced: held"] * bool(held)
            case events.OrderRouted():
                return self._of_order("routed", event)
            case events.OrderRepriced():
                return self._repriced(event)
            case events.StopTriggered():
                trading = self.states.get(event.symbol, State.TRADING) is State.TRADING
                return ["stop triggered " + ("while trading" if trading else "into a pause")]
            case events.CancelDetail():
                return [f"self-match {event.cause.name}"]
            case events.StateChanged():
                self.states[event.symbol] = event.state
        return _of_the_market(event)

    def _of_order(self, what, event):
        return [f"{what}: {kind}" for kind in self.kinds[event.account, event.id]]

    def _repriced(self, event):
        names = [f"repriced {event.cause.name}"]
        if event.cause is Cause.SHORT_SALE_TEST:
            kinds = self.kinds[event.account, event.id]
            if event.price < event.was:
                names.append("short sale follows the bid down")
            elif "moved" in kinds:
                names.append("hidden short sale moves up")
            kinds.add("moved")
        return names


def _kinds(terms):
    has = {
        terms.peg.name: terms.peg,
        terms.short_sale.name: terms.short_sale,
        "stop": terms.stop,
        "minimum": terms.resting_minimum,
        "imbalance-only": terms.flags & IMBALANCE_ONLY,
    }
    return {kind for kind in has if has[kind]}


def _of_the_market(event):
    match event:
        case events.BandsChanged():
            yield f"bands {event.cause.name}"
            if event.upper < 10_000:
                yield "bands under a dollar"
            if event.lower > 2_500_000:
                yield "bands over $250"
        case events.LimitStateChanged():
            yield f"limit state {event.side.name}"
        case events.AuctionCollarSet():
            yield f"collars {event.cause.name}"
            if event.extension == 2:
                yield "third period"
        case events.BreakerTripped():
            yield f"breaker {event.level}"
        case events.TradeBroken():
            yield f"broken {event.cross.name}"
        case events.ShortSaleTestChanged(active=False):
            yield "short sale test ends"
        case events.ShortSaleTestChanged():
            kind = (
                "renewed" if event.renewed else "carried_over" if event.carried_over else "starts"
            )
            yield f"short sale test {kind}"
