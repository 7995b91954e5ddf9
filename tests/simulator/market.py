"""The simulated market's symbols, firms and rules."""

from datetime import date

from openbell.domain.commands import ListSymbol, SetCalendar, SetRules, SetShard
from openbell.domain.firms import Limits
from openbell.domain.prices import DOLLAR
from openbell.domain.rules import RuleSettings
from openbell.domain.shards import place_of
from openbell.domain.times import HOUR, MINUTE, midnight

START = midnight(date(2010, 6, 14)) + 10 * HOUR
PRICE = 20 * DOLLAR
SYMBOLS = ["WXYZ", "ABCD"]  # With two shards, one on each.
LIMITED_FIRM = "BBBB"
LIMITS = {LIMITED_FIRM: Limits(exposure=25_000 * DOLLAR)}
OUCH_LINE = "CAROL/OUCH"

_RULES = RuleSettings(indicator_every_ns=5 * MINUTE).dump()  # Fewer indicators make a cheaper day.


def setup_commands(shard, shards):
    own = [symbol for symbol in SYMBOLS if place_of(symbol, shards) == shard]
    listings = [ListSymbol(symbol, PRICE, guard=True, sp500=True) for symbol in own]
    return [SetRules(_RULES), SetCalendar(1), SetShard(shard, shards), *listings]
