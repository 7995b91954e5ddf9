"""A flash crash on request, in a running demo."""

import secrets
import time
from collections.abc import Iterator
from contextlib import closing

from openbell.domain.orders import OrderTerms
from openbell.domain.prices import CENT, parse_price
from openbell.domain.rules import RuleSettings
from openbell.domain.terms import ISO, Action, RejectReason, Side, Tif
from openbell.domain.times import SECOND
from openbell.errors import InputError, OpenbellError
from openbell.sdk.client.endpoints import Endpoints
from openbell.tools.demo.accounts import ACCOUNTS, DemoAccounts
from openbell.tools.synthetic.core.market import SyntheticMarket
from openbell.tools.synthetic.crash import MARKET_SHARE, SLICES, FlashCrash
from openbell.tools.synthetic.steps import CancelStep, EnterStep, FlowStep

CRASH_PREFIX = "X"
"""Starts the id of a crash's order. The demo traders withdraw from a symbol when they see one."""

SECONDS = 10.0
# The bids where the crash ends. They are near enough to normal prices that the recovery after the
# reopening does not trigger the volatility guard again.
_LAST_BIDS = (110, 120, 130, 140)
_OFFER_SECONDS = 0.5
_MAX_OFFERS = 50
_OFFER_SIZE = 2000
_SWEEP = OrderTerms(Tif.DAY, ISO)  # Limit Order Protection would reject any other at such a price.


def play_crash(endpoints: Endpoints, symbol: str, seed: int | None = None) -> None:
    """Crash one symbol through the demo's accounts. Returns when it is over, in about SECONDS.

    If it reaches a price band, it also lasts out a limit state.
    """
    closes = {each["symbol"]: each["prior_close"] for each in endpoints["symbols"]}
    if symbol not in closes:
        raise InputError(f"{symbol[:40]!r} is not listed")
    if not ACCOUNTS.keys() <= {each["user"] for each in endpoints["accounts"]}:
        raise OpenbellError("a crash needs the demo's traders: start with `openbell up --demo`")
    seed = secrets.randbits(32) if seed is None else seed
    prefix = CRASH_PREFIX + secrets.token_hex(3).upper()
    with closing(DemoAccounts(endpoints)) as accounts:
        offers: list[str] = []
        for steps in crash_slices(symbol, parse_price(closes[symbol]), seed, prefix):
            for report in accounts.send(steps):
                rejected = report.rejected
                if rejected.reason == int(RejectReason.LIMIT_PROTECTION):
                    continue  # The crash goes on without that order.
                if rejected.action == int(Action.ORDER) and rejected.id.startswith(prefix):
                    why = RejectReason(rejected.reason).name.lower()
                    raise OpenbellError(f"cannot crash {symbol}: its orders are rejected ({why})")
            if accounts.met_a_band and not offers:
                offers = _offer_at_the_band(accounts, symbol, prefix)
            time.sleep(SECONDS / SLICES)
        accounts.send([CancelStep(0.0, id) for id in offers])


def _offer_at_the_band(accounts: DemoAccounts, symbol: str, prefix: str) -> list[str]:
    """Returns the offers' ids once they have stood long enough for a pause, or for _MAX_OFFERS if
    the clock is slow. The crash's own sales never rest, so they cannot make a limit state.

    Offers keep coming, because the demo's traders return once a crash has gone quiet.
    """
    wait_ns, began, price = RuleSettings().luld_limit_state_ns + SECOND, 0, CENT
    ids: list[str] = []
    for number in range(_MAX_OFFERS):
        ids.append(f"{prefix}-{number}")
        offer = EnterStep(0.0, ids[-1], symbol, Side.SELL, _OFFER_SIZE, price, _SWEEP)
        for report in accounts.send([offer]):
            if report.repriced.id.startswith(prefix):  # It has come to rest at the band.
                price, began = parse_price(report.repriced.price), report.time_ns
            if began and report.time_ns > began + wait_ns:
                return ids
        time.sleep(_OFFER_SECONDS)
    return ids


def crash_slices(symbol: str, prior_close: int, seed: int, prefix: str) -> Iterator[list[FlowStep]]:
    market = SyntheticMarket({symbol: prior_close}, seed, prefix)
    for _ in FlashCrash(market.writer, market.traders[0], MARKET_SHARE).play(_LAST_BIDS):
        yield market.writer.take()
    yield market.writer.take()
