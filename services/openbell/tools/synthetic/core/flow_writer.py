"""Collects a flow's steps, and gives each its arrival time and each order a fresh id."""

from typing import Final, final

from mypy_extensions import i64

from openbell.domain.orders import OrderTerms
from openbell.domain.terms import Side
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
        self.random = RandomSource(seed)
        self.count: i64 = 0
        self.ordered = False  # Given to each away quote and operator's step that is written.
        self._steps: list[FlowStep] = []
        self._gaps = tables.gaps()
        self._first_gap = self.random.below(tables.GAP_COUNT)
        self._at = 0.0
        self._prefix = prefix
        self._stem = prefix
        self._ids: i64 = 0

    def take(self) -> list[FlowStep]:
        """The steps written since the last call."""
        steps = self._steps
        self._steps = []
        return steps

    def enter(self, symbol: str, side: Side, size: i64, price: i64, terms: OrderTerms) -> str:
        id = self.new_id()
        self._steps.append(EnterStep(self._next(), id, symbol, side, size, price, terms))
        return id

    def cancel(self, id: str, may_be_filled: bool = False) -> None:
        self._steps.append(CancelStep(self._next(), id, may_be_filled))

    def replace(self, id: str, size: i64, price: i64) -> None:
        self._steps.append(ReplaceStep(self._next(), id, size, price))

    def quote(self, symbol: str, venue: str, bid: i64, ask: i64, size: i64) -> None:
        self._steps.append(AwayQuoteStep(self._next(), symbol, venue, bid, ask, size, self.ordered))

    def send_as_operator(self, request: Fields, relative: bool = False) -> None:
        self._steps.append(OperatorStep(self._next(), request, self.ordered, relative))

    def idle(self, gaps: i64) -> None:
        """Let time pass with no steps."""
        self._at += int(max(gaps, 0))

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
