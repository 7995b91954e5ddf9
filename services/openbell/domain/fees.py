"""What a trade costs each side, in the units of `money.py`. A rebate is negative.

The order that arrived pays the taker's fee, also for a fill at another market, and the one that
rested pays the maker's. A cross has neither a maker nor a taker, and is free.
"""

from openbell.domain.events import Traded
from openbell.domain.rules import RuleSettings
from openbell.domain.terms import Side


def fee_per_share(settings: RuleSettings, taker: Side, side: Side) -> int:
    if taker is Side.NONE:
        return 0
    return settings.taker_fee if side is taker else settings.maker_fee


def fee(settings: RuleSettings, trade: Traded, side: Side) -> int:
    return trade.size * fee_per_share(settings, trade.taker, side)
