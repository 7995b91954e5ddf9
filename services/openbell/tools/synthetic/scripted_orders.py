"""Orders that a script places around one symbol's prior close, and later cancels."""

from openbell.domain.orders import OrderTerms
from openbell.domain.terms import Side, Tif
from openbell.tools.synthetic.core.flow_writer import FlowWriter
from openbell.tools.synthetic.core.traders import SymbolTraders
from openbell.tools.synthetic.steps import DAY_ORDER


class ScriptedOrders:
    def __init__(self, writer: FlowWriter, traders: SymbolTraders) -> None:
        self.traders = traders
        self.symbol = traders.symbol
        self.price = traders.grid.off_close
        self._writer = writer
        self._resting: list[str] = []

    def enter(self, side: Side, size: int, price: int, terms: OrderTerms = DAY_ORDER) -> None:
        id = self._writer.enter(self.symbol, side, size, price, terms)
        if terms.tif is not Tif.IOC:
            self._resting.append(id)

    def cancel_all(self) -> None:
        for id in self._resting:
            self._writer.cancel(id, may_be_filled=True)
        self._resting = []
