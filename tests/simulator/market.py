"""The simulated exchange's config."""

from datetime import date
from functools import cache

from openbell.domain.prices import DOLLAR
from openbell.domain.times import HOUR, midnight
from openbell.infra.config.model import Config

MS = 1_000_000
SECOND = 1000 * MS

START = midnight(date(2010, 6, 14)) + 10 * HOUR
PRICE = 20 * DOLLAR
SYMBOLS = ["WXYZ", "ABCD"]  # With two shards, one on each.
FIRMS = {"ALICE": "AAAA", "BOB": "BBBB", "CAROL": "CCCC", "DAVE": "DDDD"}
LIMITED_FIRM = "BBBB"
PASSWORD = "SIMULATED"


@cache
def config(shards):
    return Config.model_validate(
        {
            "shards": str(shards),
            "symbols": {symbol: {"prior_close": "20.00", "sp500": True} for symbol in SYMBOLS},
            "accounts": {user: {"firm": firm} for user, firm in FIRMS.items()},
            "firms": {LIMITED_FIRM: {"max_exposure": "25000"}},
            "clock": {"date": "2010-06-14", "start": "10:00", "speed": "0"},
            "rules": {"indicator_seconds": "300"},  # Fewer indicators make a cheaper day.
        }
    )
