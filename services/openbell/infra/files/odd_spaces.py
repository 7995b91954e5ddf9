"""Text copied from a web page has no-break spaces, which YAML takes for letters."""

import re
import unicodedata
from collections.abc import Callable
from typing import Any

import yaml

_WIDE = "\xa0\u2000-\u200a\u202f\u205f\u3000"
_ODD = re.compile(f"[{_WIDE}\u200b\u2060]")
_IN_STRUCTURE = re.compile(rf"^[^#]*?(?:^ *|[:,\-{{\[] *)({_ODD.pattern})")


def find_odd_space(text: str, parse: Callable[[str], Any]) -> tuple[int, str] | None:
    """The line and Unicode name of an odd space, if any changes how the text is parsed."""
    if not _ODD.search(text):
        return None
    try:
        meant = _outline(_plain(text), parse)
    except yaml.YAMLError:
        return None
    try:
        if _outline(text, parse) == meant:
            return None
    except yaml.YAMLError:
        pass
    lines = [line[:1000] for line in text.split("\n")]
    for search in (_IN_STRUCTURE.search, _ODD.search):
        for number, line in enumerate(lines, 1):
            if found := search(line):
                return number, unicodedata.name(found[0][-1]).lower()
    return None


def _plain(text: str) -> str:
    return _ODD.sub("", re.sub(f"[{_WIDE}]", " ", text))


def _outline(text: str, parse: Callable[[str], Any]) -> list[tuple[type, list[str]]]:
    """The text's structure and words, which are the same if its odd spaces are all in values."""
    return [(type(event), _plain(getattr(event, "value", "")).split()) for event in parse(text)]
