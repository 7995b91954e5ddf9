"""Broken trades: Rule 11890.

An operator may break a trade of the same day, once. It leaves the last sale and the windows of
recent prices. Its shares do not return to the book, and what it has already set off stands.

Settings: `prints_kept`, which is how far back the tape reaches.
"""

from typing import final

from openbell.domain.commands import (
    BreakTrade,
    Command,
)
from openbell.domain.events import (
    TradeBroken,
)
from openbell.domain.rejections import Rejection
from openbell.domain.terms import (
    Cause,
    RejectReason,
    Session,
)
from openbell.matching.book import tape
from openbell.matching.book.order_book import OrderBook
from openbell.matching.book.tape import Print
from openbell.matching.orders import ops
from openbell.matching.orders.rejections import reject
from openbell.matching.rules.rule import Rule


@final
class BrokenTrades(Rule):
    def on_command(self, command: Command) -> None:
        if not isinstance(command, BreakTrade):
            return
        state = self.state
        if state.session is Session.CLOSED:
            reject(state, command, Rejection(RejectReason.CLOSED))
            return
        found = state.tape.find(command.match)
        if found is None:
            reject(state, command, Rejection(RejectReason.UNKNOWN_ORDER, cause=Cause.UNKNOWN_TRADE))
            return
        trade, names = found
        book = state.books.by_locate[trade.locate]
        if trade.match in state.tape.broken:
            rejection = Rejection(RejectReason.TOO_LATE, cause=Cause.ALREADY_BROKEN)
            reject(state, command, rejection, book.symbol)
        elif trade.kind == tape.AWAY:
            rejection = Rejection(RejectReason.NOT_ALLOWED, cause=Cause.AWAY_TRADE)
            reject(state, command, rejection, book.symbol)
        else:
            self._break(book, trade, names, command.account)

    def _break(self, book: OrderBook, trade: Print, names: list[str], operator: str) -> None:
        state = self.state
        state.tape.broken.add(trade.match)
        book.last_sale, book.last_regular_sale, book.last_execution = state.tape.last_prices(book)
        buy_account, buy_id, sell_account, sell_id = names
        event = TradeBroken(
            state.now, book.symbol, trade.match, trade.size, trade.price, trade.cross(), trade.time,
            buy_account, buy_id, sell_account, sell_id,
            trade.short_sale(), operator, book.last_sale,
        )  # fmt: skip
        ops.break_trade(state, event)
        for rule in state.rules.all:
            rule.on_break(book, trade)
