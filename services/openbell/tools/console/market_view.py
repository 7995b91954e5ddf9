"""A view of every symbol, kept current by one thread that reads the public feed."""

import threading
import time
from contextlib import closing, suppress

from openbell.domain.prices import NO_PRICE
from openbell.domain.times import MILLISECOND, REAL_SPEED, SECOND
from openbell.errors import OpenbellError
from openbell.protocols.native.values import Fields
from openbell.sdk.client.feed import FeedReader
from openbell.sdk.client.remote import address
from openbell.tools.console.discovery import ExchangeLocator
from openbell.tools.console.symbol_view import SymbolView, View
from openbell.wire.v1.feed_pb2 import Update

QUIET_SECONDS = 15.0  # A long silence is tested by subscribing again.
RETRY_SECONDS = 0.25
UNWATCHED_SECONDS = 600.0
SUMMARIES = 12  # The symbols in the strip at the top of the page.


class MarketView:
    def __init__(self, exchange: ExchangeLocator) -> None:
        self._exchange = exchange
        self._rules = exchange.config.rules.settings(exchange.config.as_of)
        self._listings = {each.symbol: each for each in exchange.config.listings()}
        self._lock = threading.Lock()
        self._views: dict[str, SymbolView] = {}
        self._live = False
        self.needs_login = exchange.config.feed_login
        self._login: Fields = {}
        self._follow_until = 0.0
        self._now, self._updated_at = 0, time.monotonic()
        self.speed = exchange.config.clock.speed
        for symbol in self._listings:
            self._view_of(symbol)
        threading.Thread(target=self._follow, name="feed", daemon=True).start()

    def keep_following(self) -> None:
        """The feed is read only while someone looks, so an unused console costs nothing."""
        self._follow_until = time.monotonic() + UNWATCHED_SECONDS

    def read_as(self, user: str, password: str) -> None:
        """The console has no account, so it reads a feed that needs one as a page's user."""
        if self.needs_login:
            self._login = {"user": user, "password": password}

    def blank_view(self, symbol: str) -> View:
        """For a page that may not see the market until it logs in."""
        blank = SymbolView(symbol, self._rules, NO_PRICE, None)
        times = dict.fromkeys(["time", "now", "quiet"], 0)
        board = {"listed": 1, "symbols": [blank.summary()], "board": blank.view(0, 0)}
        return {"live": False, "needs_login": True, **times, **board}

    def symbols(self) -> list[str]:
        with self._lock:
            return list(self._views)

    def note_time(self, now: int) -> None:
        if now > self._now:
            self._now, self._updated_at = now, time.monotonic()

    def view(self, symbol: str, plotted: int) -> View:
        self.keep_following()
        with self._lock:
            quiet = time.monotonic() - self._updated_at
            # In a pause, only the imbalance indicators carry the time. For a smooth countdown,
            # we extrapolate it, but never past the next indicator.
            elapsed = int(quiet * SECOND) * self.speed // REAL_SPEED
            shown = dict.fromkeys([*list(self._views)[:SUMMARIES], symbol])
            return {
                "live": self._live,
                "time": self._now // MILLISECOND,
                "now": (self._now + min(elapsed, self._rules.indicator_every_ns)) // MILLISECOND,
                "quiet": int(quiet),
                "listed": len(self._views),
                "symbols": [self._views[each].summary() for each in shown],
                "board": self._views[symbol].view(self._now, plotted),
            }

    def _view_of(self, symbol: str) -> SymbolView:
        if symbol not in self._views:
            listing = self._listings.get(symbol)
            terms = (listing.prior_close, listing.guard) if listing else (NO_PRICE, None)
            self._views[symbol] = SymbolView(symbol, self._rules, *terms)
        return self._views[symbol]

    def _follow(self) -> None:
        while True:
            started = time.monotonic()
            cleared: set[str] = set()
            with suppress(OpenbellError):
                if started < self._follow_until and (self._login or not self.needs_login):
                    self._read(cleared)
            if not cleared or time.monotonic() - started < QUIET_SECONDS:
                self._live = False
                time.sleep(RETRY_SECONDS)

    def _read(self, cleared: set[str]) -> None:
        feed_address = address(self._exchange.endpoints(), "feed")
        with closing(FeedReader(feed_address, [], QUIET_SECONDS, self._login)) as feed:
            for update in feed.updates():
                with self._lock:
                    self._apply(update, cleared)
                if time.monotonic() > self._follow_until:
                    return

    def _apply(self, update: Update, cleared: set[str]) -> None:
        """Each subscription starts with a snapshot. `cleared` has the books emptied for it."""
        view = self._view_of(update.symbol)
        if update.symbol not in cleared:
            cleared.add(update.symbol)
            view.clear_book()
        view.apply(update)
        self.note_time(update.time_ns)
        if update.HasField("snapshot_end"):
            self._live = True
