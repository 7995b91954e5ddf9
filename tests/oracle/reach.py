"""Counts the rules that a flow reached, since agreeing on a rule that never ran proves nothing."""

from collections import Counter

from openbell.domain import commands, events
from openbell.domain.terms import CancelReason, Cause, Cross, Mark, Session, State, StateReason, Tif
from openbell.domain.times import DAY, HOUR, MINUTE

# The flow has no kill switch, no connections, no OUCH replace and no cash limit. Bands, short
# sales and pegs are in today's.
_REASONS = set(CancelReason) - {
    CancelReason.KILL_SWITCH,
    CancelReason.DISCONNECTED,
    CancelReason.REPLACED,
    CancelReason.BAND,
    CancelReason.SHORT_SALE,
    CancelReason.NO_QUOTE,
    CancelReason.CASH_LIMIT,
}
_CROSSES = ["HALT", "OPEN", "CLOSE", "REFERENCE"]
_REJECTIONS = {
    "ORDER": "DUPLICATE_ID NOT_IN_FORCE CLOSED HALTED TOO_LATE",
    "CANCEL": "UNKNOWN_ORDER TOO_LATE",
    "REPLACE": "UNKNOWN_ORDER CLOSED HALTED TOO_LATE BAD_COMBINATION BAD_SIZE",
}
_BARS = "OPEN_CUTOFF CLOSE_CUTOFF DAY_IS_OVER TOO_EARLY NO_CROSS_LEFT FLASH_RULE NETWORK_RULE"
_NO_NETWORK_CROSS = "NOT_TRADING NO_NBBO QUOTE_CROSSED STILL_CROSSED NO_CLOSE FAR_FROM_CLOSE"

EVERY_RULE = {
    *("OrderReplaced", "OrderRepriced", "OrderFlashed", "OrderRouted"),
    *(f"accepted {tif.name}" for tif in Tif),
    *(f"cancelled {reason.name}" for reason in _REASONS),
    *(f"{action} {reason}" for action, some in _REJECTIONS.items() for reason in some.split()),
    *(f"barred {cause}" for cause in _BARS.split()),
    *(f"session {session.name}" for session in Session),
    *(f"marked {mark.name}" for mark in Mark),
    *(f"traded {cross.name}" for cross in Cross),
    *(f"{cross} paired nothing" for cross in _CROSSES),
    *(f"{cross} indicator" for cross in _CROSSES[:3]),
    *(f"{cross} {price} price" for cross in ("OPEN", "CLOSE") for price in ("far", "reference")),
    *(f"{cross} off NOT_TRADING" for cross in ("OPEN", "CLOSE")),
    *(f"REFERENCE off {cause}" for cause in _NO_NETWORK_CROSS.split()),
    "TRADING NONE",
    "HALTED REGULATORY",
    *(f"PAUSED {reason}" for reason in ("VOLATILITY_GUARD", "CROSS_MARKET", "REGULATORY")),
    "cross-market pause replaces the guard's",
    "halt interrupts a pause",
    "pause ends in the close",
    "pause runs into the night",
    "early close",
    "network crosses after a wait",
    "network crosses after hours",
    "network drops an order under its minimum",
    "order from an earlier day trades",
    "market order with the collar off",
    "official close supplied",
}


def reached(steps):
    tally = _Tally()
    return Counter(name for step in steps for name in tally.step(step))


class _Tally:
    def __init__(self):
        self.session = None
        self.states = {}
        self.entered = {}
        self.delayed = {}

    def step(self, step):
        if isinstance(step.command, commands.SetMark) and step.command.mark is Mark.OFFICIAL_CLOSE:
            yield "official close supplied"
        for event in step.events:
            yield type(event).__name__
            yield from self._order(event)
            yield from self._market(event)

    def _order(self, event):
        match event:
            case events.OrderAccepted():
                yield f"accepted {event.terms.tif.name}"
                self.entered[event.account, event.id] = event.time // DAY
                uncollared = event.terms.tif is Tif.DAY and not event.price and not event.collar
                if uncollared and self._state(event).state is State.TRADING:
                    yield "market order with the collar off"
            case events.OrderCancelled():
                yield f"cancelled {event.reason.name}"
            case events.CancelDetail(cause=Cause.UNDER_MINIMUM):
                yield "network drops an order under its minimum"
            case events.RequestRejected():
                yield f"{event.action.name} {event.reason.name}"
                yield f"barred {event.cause.name}"
            case events.Traded():
                yield f"traded {event.cross.name}"
                if (
                    event.buy_id
                    and self.entered[event.buy_account, event.buy_id] < event.time // DAY
                ):
                    yield "order from an earlier day trades"

    def _market(self, event):
        match event:
            case events.SessionChanged():
                self.session = event
                yield f"session {event.session.name}"
                if event.session is Session.AFTER_HOURS and event.time % DAY == 13 * HOUR:
                    yield "early close"
            case events.Marked():
                yield f"marked {event.mark.name}"
            case events.ImbalanceIndicator():
                if event.paired:
                    yield f"{event.cross.name} indicator"
                if event.far_price:
                    yield f"{event.cross.name} far price"
                if event.reference_price:
                    yield f"{event.cross.name} reference price"
            case events.Crossed():
                yield from self._cross(event)
            case events.StateChanged():
                yield from self._change(self._state(event), event)
                self.states[event.symbol] = event

    def _cross(self, cross):
        if cross.cause:
            yield f"{cross.cross.name} off {cross.cause.name}"
        elif not cross.size:
            yield f"{cross.cross.name} paired nothing"
        elif cross.cross is Cross.REFERENCE and self.session.session is Session.AFTER_HOURS:
            yield "network crosses after hours"
        elif cross.cross is Cross.REFERENCE and cross.time < self.delayed.get(cross.symbol, 0):
            yield "network crosses after a wait"
        elif cross.cross is Cross.CLOSE and self._state(cross).state is State.PAUSED:
            yield "pause ends in the close"
        if cross.cause is Cause.QUOTE_CROSSED:
            self.delayed[cross.symbol] = cross.time + 5 * MINUTE

    def _change(self, was, now):
        yield f"{now.state.name} {now.reason.name}"
        if (was.reason, now.reason) == (StateReason.VOLATILITY_GUARD, StateReason.CROSS_MARKET):
            yield "cross-market pause replaces the guard's"
        if (was.state, now.state) == (State.PAUSED, State.HALTED):
            yield "halt interrupts a pause"
        if now.until // DAY > now.time // DAY:
            yield "pause runs into the night"

    def _state(self, event):
        return self.states.get(event.symbol) or events.StateChanged(0, event.symbol, State.TRADING)
