"""Where a flow's steps are written down, each with its arrival time and a fresh id."""

from typing import Final, final

from openbell.domain.terms import Side, Tif
from openbell.errors import InputError
from openbell.protocols.native.values import Fields
from openbell.tools.synthetic.core import tables
from openbell.tools.synthetic.core.random_source import RandomSource
from openbell.tools.synthetic.steps import (
    AwayQuoteStep,
    CancelStep,
    EnterStep,
    FlowStep,
    OperatorStep,
    ReplaceStep,
)

MAX_PREFIX: Final = 8

_DIGITS: Final = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ"
_PAIRS: Final = [first + second for first in _DIGITS for second in _DIGITS]
_PAIR_COUNT: Final = 36 * 36


@final
class FlowWriter:
    """An id is the prefix and six characters, so flows with different prefixes share none."""

    def __init__(self, seed: int, prefix: str) -> None:
        if len(prefix) > MAX_PREFIX:
            raise InputError(f"an id prefix has at most {MAX_PREFIX} characters: {prefix[:40]!r}")
        self.dice = RandomSource(seed)
        self.count = 0
        self.in_order = False  # For the operator's steps that are written from now on.
        self._steps: list[FlowStep] = []
        self._gaps = tables.gaps()
        self._first_gap = self.dice.below(tables.GAP_COUNT)
        self._at = 0.0
        self._prefix = prefix
        self._stem = prefix
        self._ids = 0

    def take(self) -> list[FlowStep]:
        """What has been written since the last time."""
        steps = self._steps
        self._steps = []
        return steps

    def enter(
        self,
        symbol: str,
        side: Side,
        size: int,
        price: int,
        tif: Tif,
        flags: int = 0,
        show: int = 0,
        min_size: int = 0,
    ) -> str:
        id = self.new_id()
        step = EnterStep(self._next(), id, symbol, side, size, price, tif, flags, show, min_size)
        self._steps.append(step)
        return id

    def withdraw(self, id: str, in_doubt: bool = False) -> None:
        self._steps.append(CancelStep(self._next(), id, in_doubt))

    def amend(self, id: str, size: int, price: int) -> None:
        self._steps.append(ReplaceStep(self._next(), id, size, price))

    def quote(self, symbol: str, venue: str, bid: int, ask: int, size: int) -> None:
        self._steps.append(
            AwayQuoteStep(self._next(), symbol, venue, bid, size, ask, size, self.in_order)
        )

    def operate(self, request: Fields) -> None:
        self._steps.append(OperatorStep(self._next(), request, self.in_order))

    def idle(self, gaps: int) -> None:
        """Let time pass with no steps."""
        self._at += max(gaps, 0)

    def new_id(self) -> str:
        last = self._ids % _PAIR_COUNT
        if last == 0:
            rest = self._ids // _PAIR_COUNT
            first = rest // _PAIR_COUNT % _PAIR_COUNT
            self._stem = self._prefix + _PAIRS[first] + _PAIRS[rest % _PAIR_COUNT]
        self._ids += 1
        return self._stem + _PAIRS[last]

    def _next(self) -> float:
        self._at += self._gaps[(self._first_gap + self.count) % tables.GAP_COUNT]
        self.count += 1
        return self._at
