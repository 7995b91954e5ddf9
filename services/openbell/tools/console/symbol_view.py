"""One symbol, as the public feed shows it. Prices are in the core's units."""

from collections import Counter, deque
from typing import Any

from openbell.domain.price_window import PriceWindow
from openbell.domain.prices import NO_PRICE, parse_price
from openbell.domain.rules import RuleSettings
from openbell.domain.terms import Cross, Session, Side, State, StateReason
from openbell.domain.times import DAY, MILLISECOND
from openbell.tools.console.band import band
from openbell.wire.v1.feed_pb2 import Sale, Update

View = dict[str, Any]
"""What a page is sent. Times are in milliseconds, which JavaScript can hold exactly."""

LEVELS = 100
TAPE = 30
POINTS = 2000
PAUSES = 50


def units(price: str) -> int:
    return parse_price(price) if price else NO_PRICE


class SymbolView:
    def __init__(
        self, symbol: str, rules: RuleSettings, prior_close: int, guarded: bool | None
    ) -> None:
        """`guarded` is None for a symbol that the config does not have."""
        self._symbol, self._rules, self._guarded = symbol, rules, guarded
        self._prior_close = prior_close
        self._last = NO_PRICE
        self._state, self._session = State.TRADING, Session.CLOSED
        self._orders: dict[int, tuple[int, int, int]] = {}  # Side, price and size, by ref.
        self._levels: dict[int, Counter[int]] = {Side.BUY: Counter(), Side.SELL: Counter()}
        self._indicator: View | None = None
        self._window = PriceWindow()
        self._tape: deque[View] = deque(maxlen=TAPE)
        self._points: deque[list[int | None]] = deque(maxlen=POINTS)
        self._plotted = 0
        self._pauses: deque[View] = deque(maxlen=PAUSES)

    def clear_book(self) -> None:
        """Before a new snapshot. The tape and the chart stay."""
        self._orders.clear()
        self._indicator = None
        for levels in self._levels.values():
            levels.clear()

    def apply(self, update: Update) -> None:
        match update.WhichOneof("kind"):
            case "added":
                added, price = update.added, units(update.added.price)
                self._orders[added.ref] = added.side, price, added.size
                self._levels[added.side][price] += added.size
            case "reduced":
                self._reduce(update.reduced.ref, update.reduced.size)
            case "sale":
                self._sold(update.time_ns, update.sale)
            case "state":
                state = update.state
                self._changed(update.time_ns, State(state.state), StateReason(state.reason))
            case "session":
                self._session, self._indicator = Session(update.session.session), None
            case "imbalance":
                told = update.imbalance
                self._indicator = {
                    "cross": Cross(told.cross).name.lower(),
                    "price": units(told.reference_price or told.price),  # Where shares are counted.
                    "paired": told.paired,
                    "imbalance": told.imbalance,
                    "side": Side(told.side).name.lower(),
                }
            case "snapshot_end":
                self._last = units(update.snapshot_end.last_sale)

    def summary(self) -> View:
        return {
            "symbol": self._symbol,
            "last": self._last,
            "prior_close": self._prior_close,
            "state": self._state.name.lower(),
        }

    def view(self, now: int, plotted: int) -> View:
        """Of the chart's points, only those after the first `plotted`."""
        new = self._plotted - plotted
        return self.summary() | {
            "session": self._session.name.lower(),
            "bids": sorted(self._levels[Side.BUY].items(), reverse=True)[:LEVELS],
            "asks": sorted(self._levels[Side.SELL].items())[:LEVELS],
            "tape": list(reversed(self._tape)),
            "points": list(self._points)[-new:] if new > 0 else [],
            "plotted": self._plotted,
            "guarded": self._guarded,
            "band": self._band(now),
            "pauses": [dict(pause) for pause in self._pauses],
            "indicator": self._indicator,
        }

    def _reduce(self, ref: int, shares: int) -> None:
        if ref not in self._orders:
            return
        side, price, size = self._orders.pop(ref)
        if size > shares:
            self._orders[ref] = side, price, size - shares
        self._levels[side][price] -= min(shares, size)
        if not self._levels[side][price]:
            del self._levels[side][price]

    def _sold(self, time: int, sale: Sale) -> None:
        self._reduce(sale.buy_ref, sale.size)
        self._reduce(sale.sell_ref, sale.size)
        price = units(sale.price)
        row = {"time": time // MILLISECOND, "price": price, "cross": bool(sale.cross)}
        if sale.cross and self._tape and row.items() <= self._tape[-1].items():
            whole = self._tape.pop()  # A cross is one print, however many orders it pairs.
            self._tape.append(whole | {"size": whole["size"] + sale.size})
            return
        self._tape.append(row | {"size": sale.size, "move": price - (self._last or price)})
        self._last = price
        if self._session is Session.REGULAR and sale.cross != int(Cross.REFERENCE):
            self._window.add(time, price)
        self._plot(time)

    def _changed(self, time: int, state: State, reason: StateReason) -> None:
        start = time // MILLISECOND
        ongoing = self._pauses[-1] if self._state is not State.TRADING else None
        if state is self._state and (ongoing is None or ongoing["start"] == start):
            return  # A snapshot has said it again.
        if ongoing is not None:
            ongoing["end"] = start
        self._state, self._indicator = state, None
        self._window.clear()
        if state is not State.TRADING:
            due = self._reopening(time, reason) // MILLISECOND if state is State.PAUSED else None
            pause = {"state": state.name.lower(), "reason": reason.name.lower()}
            self._pauses.append(pause | {"start": start, "end": None, "due": due})
        elif self._tape and self._tape[-1]["cross"] and self._tape[-1]["time"] == start:
            self._window.add(time, self._last)  # The cross is the first print of the new window.
        if self._points:
            self._plot(time)

    def _reopening(self, time: int, reason: StateReason) -> int:
        """The feed does not say, so it comes from the rules."""
        rules = self._rules
        length = {
            StateReason.VOLATILITY_GUARD: rules.guard_pause_ns,
            StateReason.CROSS_MARKET: rules.cross_market_pause_ns,
        }.get(reason, rules.resume_ns)
        close = time - time % DAY + rules.market_close
        return min(time + length, close) if time < close else time + length

    def _plot(self, time: int) -> None:
        self._points.append([time // MILLISECOND, self._last, *(self._band(time) or (None, None))])
        self._plotted += 1

    def _band(self, now: int) -> tuple[int, int] | None:
        window = self._window
        window.forget_before(now - self._rules.guard_window_ns)
        watching = self._state is State.TRADING and self._session is Session.REGULAR
        if not (self._guarded and watching and window.high()):
            return None
        return band(self._rules, window.high(), window.low())
