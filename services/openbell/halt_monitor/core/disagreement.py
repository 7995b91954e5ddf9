"""What an audit of matching finds."""

from dataclasses import dataclass
from typing import final


@final
@dataclass
class Disagreement:
    kind: str  # One of its audit's FINDINGS.
    symbol: str
    time: int
    detail: str = ""
