"""The header fields that say who is behind a message. An answer carries them reversed."""

import re
from collections.abc import Mapping

_PAIRS = {50: 57, 142: 143, 115: 128, 116: 129, 144: 145}
_REVERSED = _PAIRS | {target: sender for sender, target in _PAIRS.items()}
ROUTING_TAGS = frozenset(_REVERSED)
SESSION_TAGS = frozenset({50, 57, 142, 143})  # To an engine, part of the session's name.

_is_plain = re.compile("[ -~]{1,64}").fullmatch


def route_of(fields: Mapping[int, str]) -> dict[int, str]:
    """Values are journaled, so long or unprintable ones are left out."""
    given = sorted(fields.keys() & ROUTING_TAGS)
    return {tag: fields[tag] for tag in given if _is_plain(fields[tag])}


def route_back(fields: Mapping[int, str]) -> dict[int, str]:
    return {_REVERSED[tag]: value for tag, value in route_of(fields).items()}
