"""The table of an order's optional terms: all but its id, side, size, symbol, price and firm.

The native request, the flags of `openbell order`, a scenario's order steps and the console's order
ticket are all built from this table. To add a term, add its row here, a field of the same name to
the public `Order`, and a field to the native `NewOrder` message.

`openbell --help` loads this module, so it imports nothing but the standard library.
"""

from enum import Enum, auto
from typing import NamedTuple


class TermKind(Enum):
    """The type of a term's value. The order ticket lists its inputs in this order."""

    SHARES = auto()
    PRICE = auto()
    TIME = auto()
    FLAG = auto()
    CHOICE = auto()


class Term(NamedTuple):
    name: str
    kind: TermKind
    help: str
    """For the command line."""
    label: str
    """For the order ticket, as are `placeholder` and `choices`."""
    placeholder: str = ""
    choices: dict[str, str] = {}
    """A label for each value of the native field's enum."""
    default_choice: str | None = None
    if_true: str | None = None
    """For a choice that can also be given as a flag: the value that the flag stands for."""

    @property
    def default(self) -> str | bool | None:
        return False if self.kind is TermKind.FLAG or self.if_true else self.default_choice

    @property
    def native_field(self) -> str:
        """Its field in `NewOrder`, where a time's name carries its unit."""
        return f"{self.name}_ns" if self.kind is TermKind.TIME else self.name


_LEFT_OUT = {
    "melo": "M-ELO",
    "midpointelo": "M-ELO",
    "discretion": "discretion",
    "discretionary": "discretion",
    "retail": "a retail order",
    "rpi": "a retail order",
    "pricetocomply": "Price to Comply's second price",
    "etc": "the Extended Trading Close",
    "extendedtradingclose": "the Extended Trading Close",
}


def left_out(name: str) -> str:
    """A sentence if `name` asks for an order type that exists elsewhere but not here."""
    what = _LEFT_OUT.get(name.lower().replace("-", "").replace("_", ""))
    return f"this exchange does not offer {what}" if what else ""


TERMS = (
    Term(
        "tif",
        TermKind.CHOICE,
        "day, extended, gtc, ioc, open, close, nxt, reg or alx.",
        "Time in force",
        choices={
            "day": "Day",
            "ioc": "Immediate or cancel",
            "extended": "Extended hours",
            "gtc": "Good till cancelled",
            "open": "On open",
            "close": "On close",
            "nxt": "Crossing network: next cross",
            "reg": "Crossing network: regular hours",
            "alx": "Crossing network: all crosses",
        },
        default_choice="day",
    ),
    Term("until", TermKind.TIME, "Expire earlier.", "Expire at", "HH:MM:SS"),
    Term("hidden", TermKind.FLAG, "Never display it.", "Hidden"),
    Term("show", TermKind.SHARES, "Display only this many.", "Display only", "All"),
    Term("post_only", TermKind.FLAG, "Never take.", "Post only"),
    Term("iso", TermKind.FLAG, "An intermarket sweep order.", "Sweep (ISO)"),
    Term(
        "min_size",
        TermKind.SHARES,
        "With ioc, nxt, reg or alx: this many or none. If hidden: this many in each trade.",
        "Minimum size",
        "None",
    ),
    Term("flash", TermKind.FLAG, "Flash what is left.", "Flash"),
    Term(
        "route",
        TermKind.CHOICE,
        "Route to other markets: scan.",
        "Route",
        choices={"scan": "Route to other markets"},
    ),
    Term(
        "short",
        TermKind.CHOICE,
        "Mark a sale short. With `exempt` after it, short exempt.",
        "Short sale",
        choices={"short": "Short", "exempt": "Short exempt"},
        if_true="short",
    ),
    Term(
        "peg",
        TermKind.CHOICE,
        "Follow the quote: primary, market or midpoint. The price is then a cap.",
        "Peg",
        choices={"primary": "Primary", "market": "Market", "midpoint": "Midpoint"},
    ),
    Term("offset", TermKind.PRICE, "Add this to a primary or market peg.", "Peg offset", "None"),
    Term("stop", TermKind.PRICE, "Wait until a print reaches this price.", "Stop price", "None"),
    Term(
        "imbalance_only",
        TermKind.FLAG,
        "With open or close: only offset the imbalance.",
        "Imbalance only",
    ),
    Term(
        "self_match",
        TermKind.CHOICE,
        "On meeting the firm's own order: decrement, cancel_oldest or cancel_newest.",
        "Self-match prevention",
        choices={
            "decrement": "Decrement both",
            "cancel_oldest": "Cancel oldest",
            "cancel_newest": "Cancel newest",
        },
    ),
)
