"""Many symbols' crowds, of uneven activity."""

from typing import final

from openbell.errors import InputError
from openbell.tools.synthetic.core.flow_writer import FlowWriter
from openbell.tools.synthetic.core.traders import SymbolTraders


def lots(symbols: int) -> list[int]:
    """Indexes to draw from. By Zipf's law, the nth symbol has 1/n of the first one's activity."""
    first = max(4 * symbols, 256)
    return [index for index in range(symbols) for _ in range(first // (index + 1))]


@final
class SyntheticMarket:
    def __init__(self, symbols: dict[str, int], seed: int, prefix: str) -> None:
        if not symbols:
            raise InputError("a flow needs at least one symbol")
        self.writer = FlowWriter(seed, prefix)
        self.traders = [
            SymbolTraders(self.writer, symbol, close) for symbol, close in symbols.items()
        ]
        self._lots = [self.traders[index] for index in lots(len(symbols))]

    def pick(self) -> SymbolTraders:
        return self._lots[self.writer.dice.below(len(self._lots))]

    def run(self, turns: int) -> None:
        """A symbol keeps the turn for a few steps, as one piece of news brings several."""
        while turns > 0:
            crowd = self.pick()
            spell = min(self.writer.dice.between(1, 6), turns)
            turns -= spell
            for _ in range(spell):
                crowd.step()
