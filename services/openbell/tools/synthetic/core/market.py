"""The traders of many symbols, of which some are much busier than others."""

from typing import final

from mypy_extensions import i64

from openbell.errors import InputError
from openbell.tools.synthetic.core.flow_writer import FlowWriter
from openbell.tools.synthetic.core.traders import SymbolTraders


def zipf_indexes(symbols: int) -> list[int]:
    """Symbol indexes to draw from, repeated so that the nth is 1/n as likely as the first."""
    first = max(4 * symbols, 256)
    return [index for index in range(symbols) for _ in range(first // (index + 1))]


@final
class SyntheticMarket:
    def __init__(self, symbols: dict[str, int], seed: int, prefix: str) -> None:
        if not symbols:
            raise InputError("a flow needs at least one symbol")
        self.writer = FlowWriter(seed, prefix)
        self.traders = [SymbolTraders(self.writer, name, close) for name, close in symbols.items()]
        self._weighted = [self.traders[index] for index in zipf_indexes(len(symbols))]

    def pick(self) -> SymbolTraders:
        return self._weighted[self.writer.random.below(len(self._weighted))]

    def run(self, steps: i64) -> None:
        """Each symbol that is picked gets a short burst of steps, as in a real feed."""
        while steps > 0:
            traders = self.pick()
            burst = min(self.writer.random.between(1, 6), steps)
            steps -= burst
            for _ in range(burst):
                traders.step()
