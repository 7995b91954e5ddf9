"""The kinds of market that can be played, and the exchange that each is meant for."""

from collections.abc import Callable, Iterator
from copy import deepcopy
from dataclasses import dataclass, field
from functools import partial
from itertools import chain, count
from string import ascii_uppercase
from typing import Any

from openbell.domain.prices import CENT, format_price
from openbell.tools.synthetic import crash, opening, rule_episodes, todays_episodes
from openbell.tools.synthetic.core.deep_book import DeepBook
from openbell.tools.synthetic.core.market import SyntheticMarket
from openbell.tools.synthetic.steps import FlowStep
from openbell.tools.synthetic.todays_orders import TodaysOrders

DEFAULT_LENGTH = 120_000  # Ten minutes at 200 a second.
MAX_DEEP_ORDERS = 200_000  # Open orders of one `deep` flow.
CRASHING_SYMBOLS = 8
SLICE_STEPS = 100  # Half a second at 200 a second.

_BATCH = 256
_CLOSES = (10_000, 4_000, 1_800, 120, 58_500, 3_200, 900, 6_500)  # Cents, in all the guard's tiers.

Play = Callable[[SyntheticMarket, bool, int], Iterator[None]]
"""Given `plain` and the length, it writes some steps each time that it is advanced."""


@dataclass(frozen=True)
class Profile:
    _play: Play
    _config: dict[str, Any] = field(default_factory=dict)
    _play_beside: Play | None = None  # For every flow on one exchange but the first.

    def settings(self, symbols: int) -> dict[str, Any]:
        """The config of an exchange with that many made-up symbols, the busiest first."""
        return {"symbols": dict(map(_listing, range(symbols))), **deepcopy(self._config)}

    def flow(
        self,
        symbols: dict[str, int],
        seed: int,
        prefix: str = "",
        plain: bool = False,
        length: int | None = None,
        first: bool = True,
    ) -> Iterator[FlowStep]:
        """Endless steps in these symbols, given with their prior closes and the busiest first.

        `plain` leaves out what OUCH cannot carry. `length` is how many steps will be taken, so
        that what the profile is about happens within them. Of several flows on one exchange, only
        the `first` plays what stops the whole market.
        """
        market = SyntheticMarket(symbols, seed, prefix)
        chosen = self._play if first or self._play_beside is None else self._play_beside
        play = chosen(market, plain, max(length or DEFAULT_LENGTH, 1))
        return chain.from_iterable(market.writer.take() for _ in play)


def flash_crash(market_share: float) -> Profile:
    """That share of the selling is market orders, and the rest is IOCs with a limit of a cent.

    Nothing else in the flow changes with the share.
    """
    return Profile(partial(_crashes, market_share))


def _listing(index: int) -> tuple[str, dict[str, Any]]:
    name = "S" + "".join(ascii_uppercase[index // 26**place % 26] for place in (3, 2, 1, 0))
    cents = _CLOSES[index % len(_CLOSES)]
    close = (cents + cents * (index // len(_CLOSES) % 20) // 100) * CENT
    return name, {"prior_close": format_price(close), "sp500": close >= rule_episodes.SP500_FROM}


def _steady(market: SyntheticMarket, plain: bool, length: int) -> Iterator[None]:
    while True:
        market.run(_BATCH)
        yield


def _open(market: SyntheticMarket, plain: bool, length: int) -> Iterator[None]:
    yield from opening.opening_rush(market, min(length // 2, opening.MAX_STEPS))
    yield from _steady(market, plain, length)


def _deep(market: SyntheticMarket, plain: bool, length: int) -> Iterator[None]:
    queues = DeepBook(market, min(length // 4 + 1, MAX_DEEP_ORDERS))
    while True:
        queues.run(_BATCH)
        yield


def _crashes(share: float, market: SyntheticMarket, plain: bool, length: int) -> Iterator[None]:
    """Every `length` steps, a fifth of the way in, the busier half of the symbols crash."""
    writer = market.writer
    crashing = market.traders[: min((len(market.traders) + 1) // 2, CRASHING_SYMBOLS)]
    crashes = [crash.FlashCrash(writer, traders, share) for traders in crashing]
    slice_steps = min(length // (3 * crash.SLICES), SLICE_STEPS)
    start = length // 5
    while True:
        while writer.count < start:
            market.run(min(_BATCH, start - writer.count))
            yield
        start = writer.count + length
        plays = [each.play() for each in crashes]
        for _ in range(crash.SLICES + 1):
            slice_end = writer.count + slice_steps
            for play in plays:
                next(play, None)
                market.run(slice_steps // (2 * len(plays)))
            # With one symbol there is no other trading to fill the slice.
            while writer.count < slice_end and len(crashing) < len(market.traders):
                market.run(slice_end - writer.count)
            writer.idle(slice_end - writer.count)
            yield


def _all_rules(market: SyntheticMarket, plain: bool, length: int) -> Iterator[None]:
    between = min(length // 40 + 1, 4 * _BATCH)
    for _ in rule_episodes.RuleEpisodes(market, plain).play():
        market.run(between)
        yield


def _today(market: SyntheticMarket, plain: bool, length: int) -> Iterator[None]:
    """The episodes move the clock, so they are played only once in every `length` steps."""
    writer, orders = market.writer, TodaysOrders(market, plain)
    episodes = todays_episodes.TodaysEpisodes(market)

    def trade_until(end: int) -> Iterator[None]:
        if all(traders.withdrawn for traders in market.traders):  # An episode has the only symbol.
            writer.idle(end - writer.count)
            yield
            return
        while writer.count < end:
            orders.run(min(_BATCH, end - writer.count))
            yield

    for start in count(length // 10, length):
        yield from trade_until(max(start, writer.count + 1))
        for _ in episodes.play():
            yield from trade_until(writer.count + length // 30 + 1)


def _today_beside(market: SyntheticMarket, plain: bool, length: int) -> Iterator[None]:
    orders = TodaysOrders(market, plain)
    while True:
        orders.run(_BATCH)
        yield


PROFILES: dict[str, Profile] = {
    "steady": Profile(_steady),
    "open": Profile(_open, {"clock": {"date": opening.DATE.isoformat(), "start": opening.START}}),
    "deep": Profile(_deep),
    "flash-crash": flash_crash(crash.MARKET_SHARE),
    "all-rules": Profile(_all_rules, {"firms": rule_episodes.FIRMS}),
    "today": Profile(_today, {"as_of": "today"}, _today_beside),
}
