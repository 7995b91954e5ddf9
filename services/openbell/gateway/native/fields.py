"""Checks and converts the fields of a native request. A bad one raises a Rejection."""

import re
from contextlib import suppress
from typing import Final

from openbell.domain.accounts import FIRM, VENUE
from openbell.domain.prices import MAX_PRICE, MAX_SIZE, NO_PRICE, dollars, format_price, parse_price
from openbell.domain.rejections import Rejection
from openbell.domain.terms import HOME
from openbell.domain.times import DAY, LAST_TIME, parse_speed
from openbell.gateway.cache import remember
from openbell.gateway.native.reports import TAG_PREFIX
from openbell.gateway.rejections import bad_field, bad_price, bad_size

MAX_ID: Final = 64
MAX_TAG: Final = 32
MAX_SYMBOL: Final = 16
MAX_PRICE_TEXT: Final = 64
MAX_MATCH: Final = (1 << 63) - 1

_SYMBOL = re.compile(r"[!-~]([ -~]{0,6}[!-~])?")  # Whatever fits the field in ITCH and OUCH.
_PRICES: Final[dict[str, int]] = {}


def order_id(text: str) -> str:
    if 0 < len(text) <= MAX_ID and text.isascii() and text.isprintable():
        return text
    raise bad_field(f"an id is 1 to {MAX_ID} printable ASCII characters")


def tag(text: str) -> str:
    """As a gateway context."""
    if len(text) <= MAX_TAG and text.isascii() and text.isprintable():
        return TAG_PREFIX + text
    raise bad_field(f"a tag is at most {MAX_TAG} printable ASCII characters")


def symbol(text: str) -> str:
    return _name(text, _SYMBOL, "a symbol is 1 to 8 printable ASCII characters")


def firm(text: str) -> str:
    return _name(text, FIRM, "a firm is four capital letters")


def venue(text: str) -> str:
    rule = f"a venue is up to 8 capitals or digits, and not {HOME}"
    return _name("" if text == HOME else text, VENUE, rule)


def given_size(name: str, size: int) -> int:
    """Inside the exchange a size of 0 means that none was given, so a real 0 is rejected here."""
    if size == 0:
        raise bad_size(f"{name} must be 1 to {MAX_SIZE:,} shares")
    return size


def price(text: str) -> int:
    if (known := _PRICES.get(text)) is not None:
        return known
    if (parsed := amount(text)) == NO_PRICE:
        raise bad_price("a price cannot be 0; a market order has none")
    return remember(_PRICES, text, parsed, 1 << 16)


def amount(text: str) -> int:
    """Dollars that may be 0 or less."""
    if len(text) > MAX_PRICE_TEXT:
        raise bad_price(f"a price has at most {MAX_PRICE_TEXT} characters")
    try:
        return parse_price(text)
    except ValueError as error:
        raise bad_price(str(error)) from None


def stop(text: str) -> int:
    if (parsed := amount(text)) <= 0:
        raise bad_price("a stop price must be above 0")
    return parsed


def index_level(text: str) -> int:
    """Checked here, since the request goes to every shard and each would repeat a rejection."""
    with suppress(Rejection):
        if 0 < (level := amount(text)) <= MAX_PRICE:
            return level
    raise bad_price(
        f"{text[:40]!r} is not an index level: {format_price(1)} to {format_price(MAX_PRICE)}"
    )


def match(number: int) -> int:
    if number > MAX_MATCH:
        raise bad_field(f"{number} is too large to be a match number")
    return number


def prior_close(text: str) -> int:
    if 0 < (close := price(text)) <= MAX_PRICE:
        return close
    raise bad_price(f"a prior close is {dollars(1)} to {dollars(MAX_PRICE)}")


def time(time_ns: int) -> int:
    if 0 <= time_ns <= LAST_TIME:
        return time_ns
    raise bad_field("the time must be between the years 1970 and 2099")


def speed(text: str) -> int:
    try:
        return parse_speed(text)
    except ValueError as error:
        raise bad_field(str(error)) from None


def time_of_day(time_ns: int) -> int:
    if 0 < time_ns < DAY:
        return time_ns
    raise bad_field("until must be a time of day after midnight")


def _name(text: str, pattern: re.Pattern[str], rule: str) -> str:
    if not pattern.fullmatch(text):
        raise bad_field(rule)
    return text
