"""What a trade does to its two positions, and undoing that when it is broken."""

import json

from mypy_extensions import i64

from openbell.domain.accounts import session_account
from openbell.domain.events import Traded
from openbell.domain.fees import fee_per_share
from openbell.domain.positions import LedgerPosition
from openbell.domain.terms import Side
from openbell.matching.book.ledger import LedgerEntry
from openbell.matching.book.order import BookOrder, Slot
from openbell.matching.book.order_book import OrderBook
from openbell.matching.book.tape import Print
from openbell.matching.state import EngineState


def add_fill(
    state: EngineState, book: OrderBook, slot: Slot | None, side: Side, trade: Traded
) -> None:
    """Call it for the buyer and then for the seller, with None for another market."""
    if slot is None or not state.ledger.is_on:
        state.tape.add_side(trade.match, 0, 0, 0)
        return
    entry, rate = (
        _entry(state, book, slot.owner()),
        fee_per_share(state.settings, trade.taker, side),
    )
    size: i64 = trade.size
    state.tape.add_side(trade.match, entry.number, rate, entry.position.basis)
    entry.position.fill(size if side is Side.BUY else -size, trade.price, size * rate)


def undo_trade(state: EngineState, match: int) -> None:
    for number in state.tape.positions_in(match):
        entry, fills = state.ledger.entries[number - 1], state.tape.fills_from(match, number)
        entry.undo(match, fills)
        state.tape.rewrite_bases(fills)
        state.events.append(entry.restated(state.now))


def import_history(state: EngineState, text: str) -> None:
    """Set the positions as they were before the tape's first trade, and run its trades on them.

    Those trades can then be broken like any other. The release that made them charged no fees.
    """
    history, ledger, tape = json.loads(text), state.ledger, state.tape
    for user, firm, symbol, size, basis, realized in history["positions"]:
        ledger.entry(user, firm, symbol).position = LedgerPosition(size, basis, realized)
    firms, sides = history["firms"], iter(history["sides"])

    def add_sides(trade: Print, names: list[str]) -> None:
        symbol = state.books.by_locate[trade.locate].symbol
        for account, shares in (names[0], trade.size), (names[2], -trade.size):
            firm = firms[next(sides)] if trade.match >= history["first_match"] else ""
            if firm and trade.match not in tape.broken:
                entry = ledger.entry(session_account(account).user, firm, symbol)
                tape.add_side(trade.match, entry.number, 0, entry.position.basis)
                entry.position.fill(shares, trade.price, 0)
            else:
                tape.add_side(trade.match, 0, 0, 0)

    tape.rewrite_sides(add_sides)
    ledger.is_on = True


def _entry(state: EngineState, book: OrderBook, order: BookOrder) -> LedgerEntry:
    known, locate = order.account_orders.positions, book.locate
    entry = known[locate] if locate < len(known) else None
    if entry is None or entry.firm != order.firm.name:
        entry = state.ledger.entry(order.account_orders.owner.user, order.firm.name, book.symbol)
        known.extend([None] * (locate + 1 - len(known)))
        known[locate] = entry
    return entry
