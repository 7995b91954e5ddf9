"""Who may trade, for which firm, and within which limits."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Final, final

FIRM: Final = re.compile(r"[A-Z]{4}")
"""A market participant id."""

VENUE: Final = re.compile(r"[A-Z][A-Z0-9]{0,7}")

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
    read_only: bool = False


@final
@dataclass
class Limits:
    """What risk enforces for a firm, or, of the last two, for an account. 0 is no limit."""

    order_size: int = 0
    order_value: int = 0
    exposure: int = 0
    band_bps: int = 0
    cash: int = 0
    position: int = 0

    def limits_orders(self) -> bool:
        """Whether it has any limit that takes no notice of positions."""
        return bool(self.order_size or self.order_value or self.exposure or self.band_bps)


@final
class SessionAccount:
    """A user's account on one protocol. Each has its own order ids, and hears only of its own
    orders. Commands and events hold its `name`: DEMO1/OUCH, or just DEMO1 on the native protocol.
    """

    def __init__(self, user: str, protocol: str = "") -> None:
        self.user = user
        self.protocol = protocol
        self.name = f"{user}/{protocol}" if protocol else user
        # FIX and OUCH clients resend whatever may have been lost, and expect one answer for each
        # id. So a rejected order uses up its id there, and a second copy is a duplicate.
        self.spends_rejected_ids = bool(protocol)
        # No other protocol reports a reserve order's refill, so no other pays for the event.
        self.hears_of_refills = protocol == "OUCH5"


@lru_cache(maxsize=4096)
def session_account(name: str) -> SessionAccount:
    user, _, protocol = name.partition("/")
    return SessionAccount(user, protocol)
