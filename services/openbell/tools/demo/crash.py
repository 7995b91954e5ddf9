"""A flash crash on request, in a running demo."""

import secrets
import time
from collections.abc import Iterator
from contextlib import closing

from openbell.domain.prices import parse_price
from openbell.domain.terms import Action, RejectReason
from openbell.errors import InputError, OpenbellError
from openbell.sdk.client.endpoints import Endpoints
from openbell.tools.demo.accounts import ACCOUNTS, DemoAccounts
from openbell.tools.synthetic.core.market import SyntheticMarket
from openbell.tools.synthetic.crash import MARKET_SHARE, SLICES, FlashCrash
from openbell.tools.synthetic.steps import FlowStep

CRASH_PREFIX = "X"
"""Starts the id of a crash's order. The demo traders withdraw from a symbol when they see one."""

SECONDS = 10.0
# The bids where the crash ends. They are near enough to normal prices that the recovery after the
# reopening does not trigger the volatility guard again.
_LAST_BIDS = (110, 120, 130, 140)


def play_crash(endpoints: Endpoints, symbol: str, seed: int | None = None) -> None:
    """Crash one symbol through the demo's accounts. Returns when it is over, in about SECONDS."""
    closes = {each["symbol"]: each["prior_close"] for each in endpoints["symbols"]}
    if symbol not in closes:
        raise InputError(f"{symbol[:40]!r} is not listed")
    if not ACCOUNTS.keys() <= {each["user"] for each in endpoints["accounts"]}:
        raise OpenbellError("a crash needs the demo's traders: start with `openbell up --demo`")
    seed = secrets.randbits(32) if seed is None else seed
    prefix = CRASH_PREFIX + secrets.token_hex(3).upper()
    with closing(DemoAccounts(endpoints)) as accounts:
        for steps in crash_slices(symbol, parse_price(closes[symbol]), seed, prefix):
            for report in accounts.send(steps):
                rejected = report.rejected
                if rejected.action == int(Action.ORDER) and rejected.id.startswith(prefix):
                    why = RejectReason(rejected.reason).name.lower()
                    raise OpenbellError(f"cannot crash {symbol}: its orders are rejected ({why})")
            time.sleep(SECONDS / SLICES)


def crash_slices(symbol: str, prior_close: int, seed: int, prefix: str) -> Iterator[list[FlowStep]]:
    market = SyntheticMarket({symbol: prior_close}, seed, prefix)
    for _ in FlashCrash(market.writer, market.traders[0], MARKET_SHARE).play(_LAST_BIDS):
        yield market.writer.take()
    yield market.writer.take()
