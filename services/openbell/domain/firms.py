"""What a firm has asked the exchange to enforce. A limit of 0 is no limit."""

from dataclasses import dataclass
from typing import final


@final
@dataclass
class Limits:
    order_size: int = 0
    order_value: int = 0
    exposure: int = 0
    band_bps: int = 0
