"""A rule set from a word on the command line: a short name, a date or a config file."""

import re
from pathlib import Path
from typing import NamedTuple

from openbell.errors import InputError
from openbell.infra.config.load import Settings, read_settings
from openbell.infra.files import values

MAX_RULE_SETS = 8
PROTECTIONS = ["none", "collar", "guard", "both"]
_PRICE_PROTECTIONS = (
    "collar", "volatility_guard", "cross_market",
    "luld", "circuit_breakers", "short_sale_test", "limit_protection",
)  # fmt: skip


class NamedRuleSet(NamedTuple):
    name: str
    settings: Settings  # Laid over the flow's own.


def _only(*wanted: str) -> Settings:
    """Turns every other price protection off, so that none can hide what these rules do."""
    return {"rules": {rule: {"enabled": rule in wanted} for rule in _PRICE_PROTECTIONS}}


_NAMED: dict[str, Settings] = {
    "none": _only(),
    "collar": _only("collar"),
    "guard": _only("volatility_guard"),
    "both": _only("collar", "volatility_guard"),
    "bands": _only("luld"),
    "today": {"as_of": "today"},
    "default": {},
}


def read_rule_sets(given: list[str]) -> list[NamedRuleSet]:
    """Each of `given` may be a list with commas."""
    words = [
        word.strip() for text in given for word in ([text] if _is_file(text) else text.split(","))
    ]
    if not 2 <= len(words) <= MAX_RULE_SETS:
        raise InputError(f"--rules: give 2 to {MAX_RULE_SETS} rule sets, as in --rules none,both")
    return [
        NamedRuleSet(f"{word} ({place + 1})" if word in words[:place] else word, _settings(word))
        for place, word in enumerate(words)
    ]


def _settings(word: str) -> Settings:
    if word.lower() in _NAMED:
        return _NAMED[word.lower()]
    if _is_file(word):
        config = read_settings(Path(word))
        return {key: config[key] for key in ("as_of", "rules") if key in config}
    if re.fullmatch(r"[0-9/-]+", word):
        try:
            return {"as_of": values.day(word).isoformat()}
        except ValueError as error:
            raise InputError(f"--rules: {error}") from None
    raise InputError(f"--rules: {word[:80]!r} is not a file, a date or one of {', '.join(_NAMED)}")


def _is_file(name: str) -> bool:
    try:
        return Path(name).is_file()
    except OSError:  # Such as a name that is too long.
        return False
