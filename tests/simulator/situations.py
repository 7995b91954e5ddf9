"""What one shard was in the middle of after each record, by the checker's own reading of events."""

LIMIT_STATE = "a limit state"
EXTENDED_PAUSE = "an extended pause"
MARKET_WIDE_PAUSE = "a market-wide pause"
CASCADE = "an unfinished cascade"
SITUATIONS = (LIMIT_STATE, EXTENDED_PAUSE, MARKET_WIDE_PAUSE, CASCADE)

_BUY, _REGULAR, _CLOSING_CROSS, _PAUSED, _MARKET_WIDE = 1, 3, 3, 2, 5


class Situations:
    """It also objects to a stop that fires with no print, or twice."""

    def __init__(self):
        self._after_record = [[]]
        self.reached = set()  # Stops that a print has reached, and that have yet to enter.
        self._stops = {}  # By account and id: symbol, side and stop price.
        self._symbols = {LIMIT_STATE: set(), EXTENDED_PAUSE: set(), MARKET_WIDE_PAUSE: set()}
        self._session = 0

    def at(self, record):
        return self._after_record[record]

    def end_record(self):
        present = self._symbols | {CASCADE: self.reached}
        self._after_record.append([name for name in SITUATIONS if present[name]])

    def follow(self, kind, event):
        if kind == "SessionChanged":
            self._session = event.session
        elif kind == "StateChanged":
            for symbols in self._symbols.values():
                symbols.discard(event.symbol)
            paused = (event.state, event.reason) == (_PAUSED, _MARKET_WIDE)
            self._set(MARKET_WIDE_PAUSE, event.symbol, paused)
        elif kind == "LimitStateChanged":
            self._set(LIMIT_STATE, event.symbol, event.side)
        elif kind == "AuctionCollarSet":
            self._set(EXTENDED_PAUSE, event.symbol, event.extension)
        elif kind == "AwayPrinted" or (kind == "Traded" and event.cross != _CLOSING_CROSS):
            self._on_print(event.symbol, event.price)
        elif kind in ("OrderAccepted", "OrderReplaced", "OrderCancelled", "StopTriggered"):
            self._on_order(kind, event, (event.account, event.id))

    def _set(self, situation, symbol, present):
        symbols = self._symbols[situation]
        (symbols.add if present else symbols.discard)(symbol)

    def _on_print(self, printed, price):
        for key, (symbol, side, stop) in self._stops.items() if self._session == _REGULAR else ():
            if symbol == printed and (price >= stop if side == _BUY else price <= stop):
                self.reached.add(key)

    def _on_order(self, kind, event, key):
        if kind == "OrderAccepted":
            if event.terms.stop:
                self._stops[key] = [event.symbol, event.side, event.terms.stop]
        elif kind == "OrderReplaced":
            if key in self._stops and event.stop != self._stops[key][2]:
                self._stops[key][2] = event.stop
                self.reached.discard(key)
        elif kind == "StopTriggered" or not event.open:
            assert kind != "StopTriggered" or key in self.reached, f"no print reached stop {key}"
            self._stops.pop(key, None)
            self.reached.discard(key)
