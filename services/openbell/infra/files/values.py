"""Values as people type them, as pydantic field types: $10.00, 1,000, wxyz, 5%."""

import difflib
import re
from collections.abc import Callable
from datetime import date, datetime
from decimal import Decimal
from enum import Enum
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from pydantic import BaseModel, BeforeValidator, ConfigDict, model_validator

from openbell.domain.accounts import FIRM, VENUE
from openbell.domain.prices import BPS, MAX_PRICE, dollars, on_tick, parse_price
from openbell.domain.terms import HOME
from openbell.domain.times import SECOND, parse_time_of_day

EASTERN = ZoneInfo("America/New_York")
YES, NO = {"true", "yes", "y", "1", "1.0", "x"}, {"false", "no", "n", "0", "0.0"}

_NUMBER = re.compile(r"[-+]?(?:(?:[1-9][0-9]{0,2}(?:,[0-9]{3})+|[0-9]+)(?:\.[0-9]*)?|\.[0-9]+)")
_EXPONENT = re.compile(r"-?[0-9]\.?[0-9]*[eE][-+]?[0-9]{1,2}")
# Vendors mark share classes, preferred shares, warrants and units with these signs.
_SYMBOL = re.compile(r"[A-Z][A-Z0-9.\-/^+=$#*]{0,7}")
_SECONDS_IN = {"s": 1, "m": 60, "h": 3600, "d": 86_400}
_USER = re.compile(r"[A-Z0-9]{1,6}")


class InvalidValue(ValueError):
    """Keys that do not go together. `place` leads from the section to the one to blame."""

    def __init__(self, place: tuple[str | int, ...], problem: str) -> None:
        super().__init__(problem)
        self.place = place


class Section(BaseModel):
    """Part of a user's file. An unknown key is an error, and a key left empty is left out."""

    model_config = ConfigDict(extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _drop_empty(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return {} if given is None else given
        return {k: v for k, v in given.items() if v is not None or k not in cls.model_fields}


def number(text: str, kind: str = "a number") -> Decimal:
    if len(text) > 40 or not _NUMBER.fullmatch(text):
        hint = "; use a point for decimals" if re.fullmatch(r"[0-9.]+,[0-9]+", text) else ""
        raise ValueError(f"{text[:40]!r} is not {kind}{hint}")
    return Decimal(text.replace(",", ""))


def without_exponent(text: str) -> str:
    """NumPy writes 1.8e+01 for 18."""
    return f"{Decimal(text):f}" if _EXPONENT.fullmatch(text) else text


def whole_number(text: str) -> int:
    value = number(text, "a whole number")
    if value != (whole := int(value)):
        raise ValueError(f"{text} is not a whole number")
    if re.fullmatch(r"[0-9]{1,3}\.000", text):
        raise ValueError(f"{text} could be {whole} or {whole * 1000}; leave out the point")
    return whole


def yes_or_no(text: str) -> bool:
    if text.lower() not in YES | NO:
        raise ValueError(f"{text[:40]!r} is not yes or no")
    return text.lower() in YES


def money(text: str) -> Decimal:
    return number(text.strip().removeprefix("$").strip(), "a price")


def amount(text: str) -> int:
    return parse_price(f"{money(text):f}")


def price(text: str) -> int:
    value = amount(text)
    if not 0 < value <= MAX_PRICE:
        raise ValueError(f"{text} is not between {dollars(1)} and {dollars(MAX_PRICE)}")
    return value


def tick_price(text: str) -> int:
    if not on_tick(value := price(text)):
        raise ValueError(f"{text} is off the tick, which is $0.01 from $1.00 up")
    return value


def symbol(text: str) -> str:
    return _name(text, _SYMBOL, "a symbol: a letter, then up to 7 letters, digits or .-/^+=$#*")


def firm(text: str) -> str:
    return _name(text, FIRM, "a firm: four letters")


def venue(text: str) -> str:
    if text.upper() == HOME:
        raise ValueError(f"{HOME} is this exchange; give the other market another name")
    return _name(text, VENUE, "a venue: a letter, then up to 7 letters or digits")


def user(text: str) -> str:
    return _name(text, _USER, "a user: 1 to 6 letters or digits")


def day(text: str) -> date:
    try:
        parsed = date.fromisoformat(text)
    except ValueError:
        raise ValueError(f"{text[:40]!r} is not a date such as 2010-08-02") from None
    if not 1971 <= parsed.year <= 2098:
        raise ValueError(f"{text} is not in the years 1971 to 2098")
    return parsed


def day_or_today(text: str) -> date:
    if text.lower() == "today":
        return datetime.now(EASTERN).date()
    if text.isalpha():
        raise ValueError(f"{text[:40]!r} is not a date such as 2010-08-02, or today")
    return day(text)


def span_seconds(text: str) -> Decimal:
    unit = _SECONDS_IN.get(text[-1:].lower())
    return number(text[:-1] if unit else text, "a span such as 90s, 5m, 2h or 1d") * (unit or 1)


def _name(text: str, pattern: re.Pattern[str], kind: str) -> str:
    text = text.strip()
    if not text.isascii() or not pattern.fullmatch(text.upper()):
        raise ValueError(f"{text[:40]!r} is not {kind}")
    return text.upper()


def _basis_points(text: str) -> int:
    bps = number(text.removesuffix("%").strip(), "a percentage") * 100
    if bps != int(bps) or not 0 <= bps <= BPS:
        raise ValueError(f"{text} is not 0 to 100 percent, in steps of 0.01")
    return int(bps)


def _nanoseconds(text: str) -> int:
    seconds = number(text, "a number of seconds")
    if not Decimal("0.001") <= seconds <= 3600:
        raise ValueError(f"{text} is not 0.001 to 3600 seconds")
    return int(seconds * SECOND)


def from_text(convert: Callable[[str], Any]) -> BeforeValidator:
    """A validator that gives `convert` the value as text, whether it came from YAML or Python."""

    def validate(given: Any) -> Any:
        if given is None or isinstance(given, dict | list):
            raise ValueError("must be a single value")
        if isinstance(given, float):
            raise ValueError(f"{given} is a float, which is inexact; give it as text or a Decimal")
        return convert(f"{given:f}" if isinstance(given, Decimal) else str(given).strip())

    return BeforeValidator(validate)


def one_of(choices: type[Enum]) -> BeforeValidator:
    members = {name.lower(): member for name, member in choices.__members__.items()}

    def convert(text: str) -> Enum:
        name = text.lower().replace("-", "_")
        if name not in members:
            raise ValueError(f"{text[:40]!r} is not known; {suggest(name, list(members))}")
        return members[name]

    return from_text(convert)


def suggest(word: str, choices: list[str], otherwise: str = "") -> str:
    near = difflib.get_close_matches(word.lower(), choices, n=1)
    if near:
        return f"did you mean {near[0]}?"
    return otherwise or f"the choices are {', '.join(choices)}"


def unique_names(given: Any) -> Any:
    """Names ignore case, so two keys can be the same name."""
    seen: set[str] = set()
    for name in given if isinstance(given, dict) else ():
        if (key := str(name).strip().upper()) in seen:
            raise ValueError(f"{key[:40]!r} is given twice")
        seen.add(key)
    return given


Whole = Annotated[int, from_text(whole_number)]
Amount = Annotated[int, from_text(amount)]
Price = Annotated[int, from_text(price)]
TickPrice = Annotated[int, from_text(tick_price)]
Percent = Annotated[int, from_text(_basis_points)]
Seconds = Annotated[int, from_text(_nanoseconds)]
TimeOfDay = Annotated[int, from_text(parse_time_of_day)]
Day = Annotated[date, from_text(day)]
DayOrToday = Annotated[date, from_text(day_or_today)]
Symbol = Annotated[str, from_text(symbol)]
Firm = Annotated[str, from_text(firm)]
Venue = Annotated[str, from_text(venue)]
Money = Annotated[Decimal, from_text(money)]
User = Annotated[str, from_text(user)]
UniqueNames = BeforeValidator(unique_names)
