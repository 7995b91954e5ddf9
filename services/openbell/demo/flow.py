"""A maker who quotes around a wandering value, and a taker who hits the quotes."""

import random
import secrets
from collections import deque
from itertools import count

from openbell.domain.prices import CENT, DOLLAR, MAX_PRICE, ROUND_LOT, format_price, round_down
from openbell.domain.terms import Side, Tif
from openbell.wire.public import Fields

ACCOUNTS = {"MAKER": {"firm": "MAKR"}, "TAKER": {"firm": "TAKR"}}

QUOTES_PER_SIDE = 10
STRAY_STEPS = 40  # How far the value may wander. A step is about 0.02% of it, or a tick.

_RUN = secrets.token_hex(3)
_ids = count(1)


class SymbolFlow:
    def __init__(self, symbol: str, prior_close: int, rng: random.Random) -> None:
        self._symbol = symbol
        self._prior_close = prior_close
        self._rng = rng
        self._step = max(prior_close // 5000, CENT if prior_close >= DOLLAR else 1)
        # In a cheap stock a tick is a large move, and the demo should not trip the guard.
        self._stray = min(STRAY_STEPS, prior_close // 100 // self._step)
        self._offset = 0
        self._quotes: deque[str] = deque()

    def make(self) -> list[Fields]:
        """Add a quote on each side, or fill an empty book, and withdraw the oldest."""
        moved = self._offset + self._rng.choice([-1, 0, 0, 0, 1])
        self._offset = max(-self._stray, min(moved, self._stray))
        requests = []
        for _ in range(1 if self._quotes else QUOTES_PER_SIDE):
            for side in (Side.BUY, Side.SELL):
                away = -1 - int(self._rng.expovariate(0.3))
                requests.append(self._order(side, away, Tif.DAY, self._rng.randint(1, 5)))
                self._quotes.append(requests[-1]["order"]["id"])
        while len(self._quotes) > 2 * QUOTES_PER_SIDE:
            requests.append({"cancel": {"id": self._quotes.popleft()}})
        return requests

    def take(self) -> Fields:
        side = self._rng.choice([Side.BUY, Side.SELL])
        return self._order(side, 3, Tif.IOC, self._rng.randint(1, 2))

    def _order(self, side: Side, steps_through: int, tif: Tif, lots: int) -> Fields:
        steps = self._offset + (steps_through if side is Side.BUY else -steps_through)
        price = round_down(max(1, min(self._prior_close + steps * self._step, MAX_PRICE)))
        return {
            "order": {
                "id": f"{_RUN}-{next(_ids)}",
                "symbol": self._symbol,
                "side": side,
                "size": lots * ROUND_LOT,
                "price": format_price(price),
                "tif": tif,
            }
        }
