"""Who may trade, and for which firm."""

import re
from dataclasses import dataclass
from typing import Final, final

FIRM: Final = re.compile(r"[A-Z]{4}")
"""A market participant id."""

VENUE: Final = re.compile(r"[A-Z][A-Z0-9]{0,7}")

FIX_COMP_ID: Final = "OPENBELL"
ANONYMOUS_FIRM: Final = "ANON"


@final
@dataclass
class Account:
    user: str
    firm: str
    operator: bool
    cancel_on_disconnect: bool = False
    drop_copy: bool = False
    nasdaq_tags: bool = False


def line_of(user: str, protocol: str) -> str:
    """A user's FIX and OUCH orders stand under accounts of their own, such as DEMO1/OUCH.

    So each protocol has its own ids, and hears only of its own orders.
    """
    return f"{user}/{protocol}"


def is_line(account: str) -> bool:
    return "/" in account


def user_of(account: str) -> str:
    return account.partition("/")[0]
