"""One symbol, as the public feed shows it. Prices are in units of $0.0001."""

from collections import Counter, deque
from dataclasses import dataclass
from typing import Any

from openbell.domain.price_window import PriceWindow
from openbell.domain.prices import NO_PRICE
from openbell.domain.rules import RuleSettings
from openbell.domain.terms import Cross, Session, Side, State, StateReason
from openbell.domain.times import DAY, MILLISECOND
from openbell.sdk.client.open_orders import price_units
from openbell.sdk.client.reports import LIMIT_SIDES
from openbell.tools.console.band import band
from openbell.wire.v1.feed_pb2 import BrokenSale, Sale, Update
from openbell.wire.v1.status_pb2 import AuctionCollar

View = dict[str, Any]
"""What a page is sent. Times are in milliseconds, which JavaScript can hold exactly."""

MAX_LEVELS = 100
MAX_TAPE_ROWS = 30
MAX_POINTS = 2000
MAX_PAUSES = 50


def best_levels(shares_at: dict[int, Counter[int]]) -> View:
    """Each side's best prices with their shares, from the shares at each price by side."""
    bids = sorted(shares_at[Side.BUY].items(), reverse=True)
    return {"bids": bids[:MAX_LEVELS], "asks": sorted(shares_at[Side.SELL].items())[:MAX_LEVELS]}


@dataclass(slots=True)
class _Print:
    """One trade, or all those of a cross."""

    time: int
    price: int
    size: int
    cross: bool
    move: int
    first_match: int
    last_match: int

    def row(self) -> View:
        what = {"price": self.price, "cross": self.cross, "size": self.size, "move": self.move}
        return {"time": self.time // MILLISECOND} | what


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
        self._bands: tuple[int, int] | None = None  # Of Limit Up-Limit Down.
        self._limit_state: str | None = None
        self._collars: View | None = None
        self._short_sale_test = False
        self._window = PriceWindow()
        self._prints: deque[_Print] = deque()  # All those of the window, in case one is broken.
        self._tape: deque[_Print] = deque(maxlen=MAX_TAPE_ROWS)
        self._points: deque[list[int | None]] = deque(maxlen=MAX_POINTS)
        self._plotted = 0
        self._pauses: deque[View] = deque(maxlen=MAX_PAUSES)

    def clear_book(self) -> None:
        """Before a new snapshot. The tape and the chart stay."""
        self._orders.clear()
        self._indicator = self._bands = self._limit_state = self._collars = None
        self._short_sale_test = False
        for levels in self._levels.values():
            levels.clear()

    def apply(self, update: Update) -> None:
        match update.WhichOneof("kind"):
            case "added":
                added, price = update.added, price_units(update.added.price)
                self._orders[added.ref] = added.side, price, added.size
                self._levels[added.side][price] += added.size
            case "reduced":
                self._reduce(update.reduced.ref, update.reduced.size)
            case "sale":
                self._on_sale(update.time_ns, update.sale)
            case "state":
                state = update.state
                self._on_state(update.time_ns, State(state.state), StateReason(state.reason))
            case "session":
                self._session, self._indicator = Session(update.session.session), None
                if self._session is not Session.REGULAR:
                    self._bands = self._limit_state = None
            case "bands":
                lower, upper = price_units(update.bands.lower), price_units(update.bands.upper)
                self._bands = (lower, upper) if upper else None
                # A new snapshot repeats bands that are older than the last point.
                if self._points and update.time_ns // MILLISECOND >= (self._points[-1][0] or 0):
                    self._plot(update.time_ns)
            case "limit_state":
                self._limit_state = LIMIT_SIDES.get(update.limit_state.side)
            case "auction_collar":
                self._on_collar(update.time_ns, update.auction_collar)
            case "short_sale_test":
                self._short_sale_test = update.short_sale_test.active
            case "broken":
                self._on_broken(update.time_ns, update.broken)
            case "imbalance":
                imbalance = update.imbalance
                self._indicator = {
                    "cross": Cross(imbalance.cross).name.lower(),
                    # The price at which the paired shares and the imbalance are counted.
                    "price": price_units(imbalance.reference_price or imbalance.price),
                    "paired": imbalance.paired,
                    "imbalance": imbalance.imbalance,
                    "side": Side(imbalance.side).name.lower(),
                }
            case "snapshot_end":
                self._last = price_units(update.snapshot_end.last_sale)

    def summary(self) -> View:
        return {
            "symbol": self._symbol,
            "last": self._last,
            "prior_close": self._prior_close,
            "state": self._state.name.lower(),
        }

    def view(self, now: int, plotted: int) -> View:
        """The page has had the chart's first `plotted` points, so only later ones are included."""
        new = self._plotted - plotted
        return self.summary() | {
            "session": self._session.name.lower(),
            **best_levels(self._levels),
            "tape": [each.row() for each in reversed(self._tape)],
            "points": list(self._points)[-new:] if new > 0 else [],
            "plotted": self._plotted,
            "guarded": self._guarded,
            "luld": self._bands is not None or (self._rules.luld_on and not self._guarded),
            "band": self._band(now),
            "limit_state": self._limit_state,
            "collars": self._collars,
            "short_sale_test": self._short_sale_test,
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

    def _on_sale(self, time: int, sale: Sale) -> None:
        self._reduce(sale.buy_ref, sale.size)
        self._reduce(sale.sell_ref, sale.size)
        price = price_units(sale.price)
        last = self._tape[-1] if self._tape else None
        if sale.cross and last and last.cross and (last.time, last.price) == (time, price):
            last.size += sale.size  # A cross is one print, however many orders it pairs.
            last.last_match = sale.match
            return
        move = price - (self._last or price)
        self._tape.append(_Print(time, price, sale.size, bool(sale.cross), move, *[sale.match] * 2))
        self._last = price
        if self._session is Session.REGULAR and sale.cross != int(Cross.REFERENCE):
            self._add_to_window(self._tape[-1])
        self._plot(time)

    def _add_to_window(self, latest: _Print) -> None:
        if self._guarded:
            self._window.add(latest.time, latest.price)
            self._prints.append(latest)
            while self._prints[0].time < latest.time - self._rules.guard_window_ns:
                self._prints.popleft()

    def _on_broken(self, time: int, broken: BrokenSale) -> None:
        for each in (*self._tape, *self._prints):
            if each.first_match <= broken.match <= each.last_match:
                each.size -= broken.size
                break
        self._tape = deque((each for each in self._tape if each.size), MAX_TAPE_ROWS)
        standing, self._prints = [each for each in self._prints if each.size], deque()
        self._window.clear()
        for each in standing:
            self._add_to_window(each)
        self._last = price_units(broken.last_sale)
        if self._points:
            self._plot(time)

    def _on_collar(self, time: int, collar: AuctionCollar) -> None:
        if self._state is not State.PAUSED:
            return
        rules = self._rules
        if collar.extension:
            due = self._collared_end(time, rules.auction_extension_ns)
            self._pauses[-1]["due"] = due // MILLISECOND
        self._collars = {
            "lower": price_units(collar.lower),
            "upper": price_units(collar.upper),
            "any_second": collar.extension >= rules.auction_full_periods,
        }

    def _on_state(self, time: int, state: State, reason: StateReason) -> None:
        start = time // MILLISECOND
        ongoing = self._pauses[-1] if self._state is not State.TRADING else None
        if state is self._state and (ongoing is None or ongoing["start"] == start):
            return  # A new snapshot has repeated the state.
        if ongoing is not None:
            ongoing["end"] = start
        self._state, self._indicator = state, None
        self._collars = None
        self._window.clear()
        self._prints.clear()
        if state is not State.TRADING:
            self._bands = self._limit_state = None
            due = self._reopening(time, reason) // MILLISECOND if state is State.PAUSED else None
            pause = {"state": state.name.lower(), "reason": reason.name.lower()}
            self._pauses.append(pause | {"start": start, "end": None, "due": due})
        elif self._tape and self._tape[-1].cross and self._tape[-1].time == time:
            self._add_to_window(self._tape[-1])  # The cross is the first print of the new window.
        if self._points:
            self._plot(time)

    def _reopening(self, time: int, reason: StateReason) -> int:
        """When a pause should end. The feed does not say, so it is worked out from the rules."""
        rules = self._rules
        if reason is StateReason.LULD:
            return self._collared_end(time, rules.luld_pause_ns)
        if reason is StateReason.MARKET_WIDE:
            return self._collared_end(time, rules.breaker_pause_ns)
        length = {
            StateReason.VOLATILITY_GUARD: rules.guard_pause_ns,
            StateReason.CROSS_MARKET: rules.cross_market_pause_ns,
        }.get(reason, rules.resume_ns)
        close = time - time % DAY + rules.market_close
        return min(time + length, close) if time < close else time + length

    def _collared_end(self, time: int, length: int) -> int:
        """A period that would end in the last minutes lasts until the Closing Cross."""
        close = time - time % DAY + self._rules.market_close
        return (
            close if time + length > close - self._rules.auction_before_close_ns else time + length
        )

    def _plot(self, time: int) -> None:
        edges = self._band(time) or (None, None)
        self._points.append([time // MILLISECOND, self._last or None, *edges])
        self._plotted += 1

    def _band(self, now: int) -> tuple[int, int] | None:
        if self._bands is not None:
            return self._bands
        window = self._window
        window.forget_before(now - self._rules.guard_window_ns)
        guard_is_active = self._state is State.TRADING and self._session is Session.REGULAR
        if not (self._guarded and guard_is_active and window.high()):
            return None
        return band(self._rules, window.high(), window.low())
