"""When each rule was in force, for `as_of`. Both dates are included."""

from datetime import date

_DATES = {
    "flash": (date(2009, 6, 5), date(2009, 8, 31)),
    "collar": (date(2009, 7, 20), date.max),
    "decrement": (date.min, date.max),
    "cancel_oldest": (date(2009, 11, 2), date.max),
    "cross_market": (date(2010, 6, 14), date.max),
    "volatility_guard": (date(2010, 8, 1), date(2011, 1, 31)),
    "crossing_network": (date.min, date(2010, 9, 12)),
}


def in_force(rule: str, as_of: date | None, enabled: bool | None) -> bool:
    """`enabled` is the rule's own switch in the config. If it is set, it overrides the date."""
    if enabled is not None:
        return enabled
    first, last = _DATES[rule]
    return as_of is None or first <= as_of <= last


def first_day(rule: str) -> date:
    return _DATES[rule][0]
