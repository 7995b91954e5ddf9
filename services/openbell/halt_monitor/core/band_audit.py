"""Works out Limit Up-Limit Down again, and notes where matching disagrees.

It keeps its own reference price and bands for each symbol, and compares them with those that
matching publishes. It does not see the quotes, so it takes matching's word for when a limit state
begins and ends, and checks what must follow. After a finding it goes on from matching's reference
price, so that one fault is reported once.

Matching checks the mean on each whole second, after some of that instant's other timers and before
its requests. The events do not say which of the two caused them, so we accept a check at any point
within the instant.
"""

from typing import Final, final

from openbell.domain.events import (
    AuctionCollarSet,
    AwayPrinted,
    BandsChanged,
    Crossed,
    LimitStateChanged,
    Listed,
    SessionChanged,
    StateChanged,
    TradeBroken,
    Traded,
)
from openbell.domain.prices import NO_PRICE, format_price
from openbell.domain.rules import RuleSettings
from openbell.domain.terms import HOME, Cause, Cross, Session, Side, State, StateReason
from openbell.domain.times import DAY, SECOND
from openbell.halt_monitor.core import band_prices
from openbell.halt_monitor.core.band_reference import NEVER, Reference
from openbell.halt_monitor.core.disagreement import Disagreement

FINDINGS: Final = ("wrong_bands", "trade_outside", "missed_pause", "invented_pause")

Bands = tuple[int, int, int]  # The reference, the lower band and the upper band.
_NO_BANDS: Final = (NO_PRICE, NO_PRICE, NO_PRICE)


@final
class _Symbol:
    def __init__(self, listing: Listed) -> None:
        self.name = listing.symbol
        self.listing = listing
        self.prior_close = listing.prior_close
        self.trading = True
        self.reference: Reference | None = None  # While the rule covers it, in regular hours.
        self.published: Bands = _NO_BANDS
        self.changed_at = NEVER  # When our bands last changed, until matching's are compared.
        self.next_width = NEVER  # When its bands next double, or stop doubling.
        self.pause_due = NEVER  # In a limit state.
        self.auction_reference = NO_PRICE


@final
class BandAudit:
    def __init__(self) -> None:
        self.disagreements: list[Disagreement] = []
        self.active = False  # The rule is on and it is regular hours. Only then are prints wanted.
        self._rules = RuleSettings()
        self._symbols: dict[str, _Symbol] = {}
        self._uncompared: dict[str, _Symbol] = {}
        self._in_limit_state: dict[str, _Symbol] = {}
        self._open = 0
        self._close = 0  # 0 outside regular hours.
        self._now = 0
        self._rules_set_at = -1

    def on_rules(self, time: int, rules: RuleSettings) -> None:
        for symbol in self._symbols.values():
            self._catch_up(symbol, time)
        self._rules, self._rules_set_at = rules, time
        self.active = rules.luld_on and self._close > 0
        for symbol in self._symbols.values():
            self._review(symbol, time)

    def on_session_change(self, change: SessionChanged) -> None:
        time, regular = change.time, change.session is Session.REGULAR
        for symbol in self._symbols.values():
            self._catch_up(symbol, time)
        self._open = time - time % DAY + self._rules.market_open
        self._close = change.until if regular else 0
        self.active = self._rules.luld_on and regular
        for symbol in self._symbols.values():
            self._review(symbol, time, knows_sales=True)

    def on_listing(self, listing: Listed) -> None:
        if known := self._symbols.get(listing.symbol):
            self._catch_up(known, listing.time)
            known.listing = listing
            self.on_prior_close(listing.symbol, listing.time, listing.prior_close)
        else:
            symbol = self._symbols[listing.symbol] = _Symbol(listing)
            self._review(symbol, listing.time, knows_sales=True)

    def on_prior_close(self, name: str, time: int, price: int) -> None:
        symbol = self._at(name, time)
        symbol.prior_close = price
        self._review(symbol, time)

    def on_trade(self, trade: Traded) -> None:
        symbol = self._at(trade.symbol, trade.time)
        if symbol.reference is None:
            return
        symbol.reference.on_trade(trade)
        _, lower, upper = symbol.published
        continuous = trade.cross is Cross.NONE and trade.venue == HOME
        if continuous and upper and not lower <= trade.price <= upper:
            detail = f"at {format_price(trade.price)}, with {_describe(symbol.published)}"
            self._note("trade_outside", symbol, trade.time, detail)

    def on_away_print(self, away: AwayPrinted) -> None:
        reference = self._at(away.symbol, away.time).reference
        if reference is not None:
            reference.on_print(away.time, away.price, away.size)

    def on_cross(self, cross: Crossed) -> None:
        symbol = self._at(cross.symbol, cross.time)
        if symbol.reference is not None and cross.size and cross.cause is Cause.NONE:
            symbol.reference.on_cross(cross, self._rules.luld_window_ns)
            symbol.auction_reference = NO_PRICE
            self._expect_change(symbol, cross.time)

    def on_break(self, broken: TradeBroken) -> None:
        reference = self._at(broken.symbol, broken.time).reference
        if reference is not None:
            reference.on_break(broken)

    def on_bands(self, bands: BandsChanged) -> None:
        symbol = self._at(bands.symbol, bands.time)
        symbol.published = (bands.reference, bands.lower, bands.upper)
        reference, time, cause = symbol.reference, bands.time, bands.cause
        if reference is None:
            pass
        elif cause is Cause.MEAN_MOVED or cause is Cause.LIMIT_STATE_ENDED:
            if time % SECOND == 0:
                reference.end_check(time, self._replacement(symbol, reference, time), self._rules)
        elif not reference.knows_sales:
            # The rule was switched on in mid-day, and we kept no sales while it was off.
            if cause is Cause.PRIOR_CLOSE:
                reference.set(time, symbol.prior_close)
            elif cause is Cause.LAST_SALE and not reference.price:
                reference.set(time, bands.reference)
        self._expect_change(symbol, time)
        self._compare(symbol, time)

    def on_limit_state(self, change: LimitStateChanged) -> None:
        symbol = self._at(change.symbol, change.time)
        self._end_limit_state(symbol)
        if symbol.reference is None:
            return
        if change.side is Side.NONE:
            symbol.reference.on_limit_state_end(change.time)
        else:
            symbol.pause_due = change.time + self._rules.luld_limit_state_ns
            self._in_limit_state[symbol.name] = symbol

    def on_collar(self, collar: AuctionCollarSet) -> None:
        self._symbols[collar.symbol].auction_reference = collar.reference

    def on_state_change(self, change: StateChanged) -> None:
        symbol = self._at(change.symbol, change.time)
        if change.reason is StateReason.LULD and change.time != symbol.pause_due:
            self._note("invented_pause", symbol, change.time, "no limit state ran out then")
        self._end_limit_state(symbol)
        reference = symbol.reference
        if reference is not None and symbol.trading and symbol.published == _NO_BANDS:
            reference.price = NO_PRICE  # It was listed into a halt, so it has not had one yet.
        symbol.trading, symbol.published = change.state is State.TRADING, _NO_BANDS
        auction_reference, symbol.auction_reference = symbol.auction_reference, NO_PRICE
        if reference is not None and symbol.trading:
            if auction_reference or not reference.price:
                reference.set(change.time, auction_reference or symbol.prior_close)
            reference.on_reopening(change.time)
            self._expect_change(symbol, change.time)

    def on_record_end(self) -> None:
        # The bands follow new settings only in the next record.
        if self._uncompared and self._now != self._rules_set_at:
            for symbol in list(self._uncompared.values()):
                self._compare(symbol, symbol.changed_at)
        if self._in_limit_state:
            for symbol in [s for s in self._in_limit_state.values() if s.pause_due < self._now]:
                self._catch_up(symbol, self._now)

    def _at(self, name: str, time: int) -> _Symbol:
        symbol = self._symbols[name]
        self._catch_up(symbol, time)
        return symbol

    def _catch_up(self, symbol: _Symbol, time: int) -> None:
        """Does what was due by `time`. Matching has told us all that it did before that instant."""
        self._now = time
        reference = symbol.reference
        while reference is not None:
            due = min(reference.next_check, symbol.next_width)
            if symbol.changed_at < min(due, time):
                self._compare(symbol, symbol.changed_at)
            elif due > time or due >= self._close:
                break
            elif due == symbol.next_width:
                self._plan_width(symbol, due)
            else:
                price = self._replacement(symbol, reference, due)
                if price and price != reference.price:
                    if due == time:
                        break  # Matching's check may be yet to come.
                    self._expect_change(symbol, due)
                reference.end_check(due, price, self._rules)
        if symbol.pause_due < time:
            self._note("missed_pause", symbol, symbol.pause_due, "a limit state ran out then")
            self._end_limit_state(symbol)

    def _replacement(self, symbol: _Symbol, reference: Reference, time: int) -> int:
        is_frozen = not symbol.trading or symbol.pause_due != NEVER
        return NO_PRICE if is_frozen else reference.replacement(time, self._rules)

    def _review(self, symbol: _Symbol, time: int, knows_sales: bool = False) -> None:
        """After a change in the session, the settings or the listing."""
        if not self.active or symbol.listing.luld_exempt:
            symbol.reference, symbol.published = None, _NO_BANDS
            self._end_limit_state(symbol)
            return
        lot = band_prices.round_lot(symbol.prior_close, self._rules)
        reference = symbol.reference = symbol.reference or Reference(time, lot, knows_sales)
        reference.set_prior_close(symbol.prior_close, lot)
        if symbol.trading and reference.needs_prior_close():
            reference.set(time, symbol.prior_close)
        reference.check_after(time)
        self._plan_width(symbol, time)

    def _plan_width(self, symbol: _Symbol, time: int) -> None:
        symbol.next_width = min([t for t in self._width_times() if t > time], default=NEVER)
        self._expect_change(symbol, time)

    def _width_times(self) -> tuple[int, int]:
        """Bands are doubled before the first of these, and from the second."""
        rules = self._rules
        first = self._open + rules.luld_after_open_ns if rules.luld_double_all else 0
        return first, self._close - rules.luld_before_close_ns

    def _expect_change(self, symbol: _Symbol, time: int) -> None:
        symbol.changed_at = time
        self._uncompared[symbol.name] = symbol

    def _compare(self, symbol: _Symbol, time: int) -> None:
        symbol.changed_at = NEVER
        del self._uncompared[symbol.name]
        reference, ours = symbol.reference, _NO_BANDS
        if reference is not None and symbol.trading:
            first, second = self._width_times()
            price, tier_1 = reference.price, symbol.listing.tier_1
            doubling = not first <= time < second
            lower, upper = band_prices.bands(
                price, symbol.prior_close, tier_1, doubling, self._rules
            )
            ours = (price, lower, upper)
        if ours != symbol.published:
            detail = f"it has {_describe(symbol.published)}, and we have {_describe(ours)}"
            self._note("wrong_bands", symbol, time, detail)
            if reference is not None and symbol.published[0]:
                reference.set(time, symbol.published[0])

    def _end_limit_state(self, symbol: _Symbol) -> None:
        symbol.pause_due = NEVER
        self._in_limit_state.pop(symbol.name, None)

    def _note(self, kind: str, symbol: _Symbol, time: int, detail: str) -> None:
        self.disagreements.append(Disagreement(kind, symbol.name, time, detail))


def _describe(bands: Bands) -> str:
    reference, lower, upper = map(format_price, bands)
    return f"{lower} to {upper} around {reference}" if bands[0] else "no bands"
