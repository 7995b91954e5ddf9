"""Who may trade, and for which firm."""

import re
from dataclasses import dataclass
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
