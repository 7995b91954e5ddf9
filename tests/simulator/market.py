"""The simulated exchange's config."""

from datetime import date
from functools import cache

from openbell.domain.prices import DOLLAR
from openbell.domain.times import HOUR, MINUTE, midnight
from openbell.infra.config.model import Config

MS = 1_000_000
SECOND = 1000 * MS

START = midnight(date(2010, 6, 14)) + 10 * HOUR
PRICE = 20 * DOLLAR
SYMBOLS = ["WXYZ", "ABCD"]  # With two shards, one on each.
FIRMS = {"ALICE": "AAAA", "BOB": "BBBB", "CAROL": "CCCC", "DAVE": "DDDD"}
LIMITED_FIRM = "BBBB"
MAX_POSITIONS = {"BOB": 600, "CAROL": 500}
CASH = {"DAVE": 14_000}
OBSERVER = "OLIVE"
PASSWORD = "SIMULATED"

# Today's seeds have short pauses and a short day, so that a run reaches their ends cheaply.
LIMIT_STATE = 15 * SECOND
PAUSE = 60 * SECOND
BREAKER_CUTOFF = START + 25 * MINUTE
_TODAYS_RULES = {
    "hours": {"market_close": "10:30"},
    "flash": {"enabled": True},  # It has ended, but bands and short sales must cope with it.
    "luld": {"pause_seconds": "60", "double_before_close_seconds": "600"},
    "auction_collars": {
        "extension_seconds": "60",
        "indicator_seconds": "60",
        "before_close_seconds": "180",
    },
    "circuit_breakers": {"pause_seconds": "60", "before_close_seconds": "300"},
    "cross_timetable": {"early_indicator_seconds": "300", "full_indicator_seconds": "300"},
}


def has_todays_rules(seed):
    return seed % 2 == 1


def slice_size_of(seed):
    """On a third of the seeds, any command that reaches two orders is done in slices."""
    return 1 if seed % 3 == 0 else None


@cache
def config(shards, today=False, cascade_limit=None, slice_size=None, gateways=1):
    rules = {"indicator_seconds": "300"}  # Fewer indicators make a cheaper day.
    if today:
        rules |= _TODAYS_RULES
    if cascade_limit:
        rules["cascade_limit"] = str(cascade_limit)
    if slice_size:
        rules["slice_size"] = str(slice_size)
    accounts = {user: {"firm": firm} for user, firm in FIRMS.items()}
    for key, limits in (("max_position", MAX_POSITIONS), ("cash", CASH)):
        for user, limit in limits.items():
            accounts[user][key] = str(limit)
    accounts["ADMIN"] = {"firm": "ANON", "operator": True}
    accounts[OBSERVER] = accounts["ADMIN"] | {"read_only": True}
    return Config.model_validate(
        {
            "as_of": "2026-12-01" if today else None,
            "shards": str(shards),
            "gateways": str(gateways),
            "symbols": {symbol: {"prior_close": "20.00", "sp500": True} for symbol in SYMBOLS},
            "accounts": accounts,
            "fees": {"maker": "-0.002", "taker": "0.003"},
            "firms": {LIMITED_FIRM: {"max_exposure": "25000"}},
            "clock": {"date": "2010-06-14", "start": "10:00", "speed": "0"},
            "rules": rules,
        }
    )
