"""Every symbol's board, kept current by one thread that reads the public feed."""

import threading
import time
from contextlib import closing, suppress

from openbell.domain.prices import NO_PRICE
from openbell.domain.times import MILLISECOND, REAL_SPEED, SECOND
from openbell.errors import OpenbellError
from openbell.sdk.client.feed import FeedReader
from openbell.sdk.client.remote import address
from openbell.tools.console.discovery import ExchangeAddress
from openbell.tools.console.symbol_view import SymbolView, View
from openbell.wire.v1.feed_pb2 import Update

QUIET_SECONDS = 15.0  # The feed has no heartbeat, so a long silence is tested by subscribing again.
RETRY_SECONDS = 0.25
UNWATCHED_SECONDS = 600.0
SUMMARIES = 12


class MarketView:
    def __init__(self, where: ExchangeAddress) -> None:
        self._where = where
        self._rules = where.config.rules.settings(where.config.as_of)
        self._listings = {each.symbol: each for each in where.config.listings()}
        self._lock = threading.Lock()
        self._boards: dict[str, SymbolView] = {}
        self._live = False
        self._wanted_until = 0.0
        self._now, self._heard_at = 0, time.monotonic()
        self.speed = where.config.clock.speed
        for symbol in self._listings:
            self._board(symbol)
        threading.Thread(target=self._follow, name="feed", daemon=True).start()

    def want(self) -> None:
        """The feed is read only while someone looks, so an unused console costs nothing."""
        self._wanted_until = time.monotonic() + UNWATCHED_SECONDS

    def symbols(self) -> list[str]:
        with self._lock:
            return list(self._boards)

    def note_time(self, now: int) -> None:
        if now > self._now:
            self._now, self._heard_at = now, time.monotonic()

    def view(self, symbol: str, plotted: int) -> View:
        self.want()
        with self._lock:
            quiet = time.monotonic() - self._heard_at
            # In a pause only the indicator tells the time, so the clock runs on until the next.
            run_on = int(quiet * SECOND) * self.speed // REAL_SPEED
            shown = dict.fromkeys([*list(self._boards)[:SUMMARIES], symbol])
            return {
                "live": self._live,
                "time": self._now // MILLISECOND,
                "now": (self._now + min(run_on, self._rules.indicator_every_ns)) // MILLISECOND,
                "quiet": int(quiet),
                "listed": len(self._boards),
                "symbols": [self._boards[each].summary() for each in shown],
                "board": self._boards[symbol].view(self._now, plotted),
            }

    def _board(self, symbol: str) -> SymbolView:
        if symbol not in self._boards:
            listing = self._listings.get(symbol)
            terms = (listing.prior_close, listing.guard) if listing else (NO_PRICE, None)
            self._boards[symbol] = SymbolView(symbol, self._rules, *terms)
        return self._boards[symbol]

    def _follow(self) -> None:
        while True:
            started = time.monotonic()
            cleared: set[str] = set()
            with suppress(OpenbellError):
                if started < self._wanted_until:
                    self._read(cleared)
            if not cleared or time.monotonic() - started < QUIET_SECONDS:
                self._live = False
                time.sleep(RETRY_SECONDS)

    def _read(self, cleared: set[str]) -> None:
        with closing(
            FeedReader(address(self._where.endpoints(), "feed"), [], QUIET_SECONDS)
        ) as feed:
            for update in feed.updates():
                with self._lock:
                    self._apply(update, cleared)
                if time.monotonic() > self._wanted_until:
                    return

    def _apply(self, update: Update, cleared: set[str]) -> None:
        board = self._board(update.symbol)
        if update.symbol not in cleared:
            cleared.add(update.symbol)
            board.clear_book()
        board.apply(update)
        self.note_time(update.time_ns)
        if update.HasField("snapshot_end"):
            self._live = True
