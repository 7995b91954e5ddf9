"""The commands that set the exchange up, and an operator's commands about one listing."""

import dataclasses

from openbell.domain import commands as do
from openbell.domain.events import BookEnd, RestingOrder, RulesSet
from openbell.domain.rejections import Rejection
from openbell.domain.terms import Mark, RejectReason, SelfTrade, Session
from openbell.matching.auctions import halt_cross
from openbell.matching.book.order import BookOrder
from openbell.matching.book.order_book import OrderBook
from openbell.matching.orders import positions
from openbell.matching.orders.rejections import reject
from openbell.matching.schedule.scheduler import SessionScheduler
from openbell.matching.schedule.trading_day import Calendar
from openbell.matching.state import EngineState


def run(state: EngineState, scheduler: SessionScheduler, command: do.Command) -> bool:
    """Returns False if the command is not part of the config.

    Each start of the service sends the whole config: rules, calendar, shard, firms and symbols. A
    day that has begun keeps its hours.
    """
    is_planned = state.generation > 0
    if isinstance(command, do.SetRules):
        _set_rules(state, command.rules)
    elif isinstance(command, do.SetCalendar):
        state.calendar = Calendar(command)
        if is_planned and state.session is Session.CLOSED:
            scheduler.plan()
    elif isinstance(command, do.SetShard):
        if not is_planned:
            state.shard = command
            state.last_ref = state.last_match = command.index
            scheduler.plan()
    elif isinstance(command, do.ImportPositions):
        positions.import_history(state, command.history)
    elif isinstance(command, do.SetFirm):
        state.members.firm(command.firm).self_trade = command.self_trade
    elif isinstance(command, do.ListSymbol):
        if not is_planned:
            scheduler.plan()
        known = state.books.by_symbol.get(command.symbol)
        if known is not None and command.account:
            _amend(state, known, command)
        else:
            _list(state, command)
    else:
        return False
    return True


def set_mark(state: EngineState, book: OrderBook, command: do.SetMark) -> None:
    if command.mark is Mark.OFFICIAL_CLOSE:
        if state.session is Session.CLOSED:
            reject(state, command, Rejection(RejectReason.CLOSED), book.symbol)
            return
        book.close_supplied = True
    elif state.session is Session.AFTER_HOURS:
        book.prior_close_supplied = True
    state.mark(book, command.mark, command.price)


def show_book(state: EngineState, book: OrderBook, account: str) -> None:
    now, symbol = state.now, book.symbol
    for order in book.bids.slots() + book.asks.slots():
        if isinstance(order, BookOrder):
            price = order.price_now()
            state.events.append(
                RestingOrder(
                    now, symbol, account, order.id, order.ref, order.side, price, order.open
                )
            )
    limits = book.reference, book.lower, book.upper, book.short_sale_test
    state.events.append(BookEnd(now, symbol, account, book.state, state.session, *limits))


def _set_rules(state: EngineState, text: str) -> None:
    before, kept_positions = state.settings.revision, state.settings.positions_on
    state.configure(text)
    state.events.append(RulesSet(state.now, text))
    if state.settings.positions_on and not kept_positions:
        state.events += state.ledger.restated(state.now)
    for firm in state.members.firms():
        firm.self_trade = SelfTrade.NONE  # The SetFirm commands that follow set them again.
    # The events of revision 1 did not say where a symbol is listed.
    if before == 1 and state.settings.revision > 1:
        for book in state.books.by_locate:
            if book.listing.listed_elsewhere:
                state.events.append(book.listed(state.now, state.settings.revision))
    for rule in state.rules.all:
        rule.on_settings()
    state.cascade.all_touched = True


def _list(state: EngineState, asked: do.ListSymbol) -> None:
    listing = dataclasses.replace(asked, account="")  # Who asked is no part of the listing.
    known = state.books.by_symbol.get(listing.symbol)
    if known is not None and known.listing == listing:
        return
    book = known or state.books.add(listing)
    # While the config's close stays the same, the one from the last day's trading is newer.
    if listing.prior_close != book.listing.prior_close:
        book.prior_close = listing.prior_close
    book.listing = listing
    state.events.append(book.listed(state.now, state.settings.revision))
    if known is None and listing.halted:
        halt_cross.halt(state, book)
    state.note_listing(book)


def _amend(state: EngineState, book: OrderBook, asked: do.ListSymbol) -> None:
    """An operator lists a symbol again, which changes only its prior close and its guard.

    `book.listing` keeps the config's close, so that the next start does not take that for new.
    """
    book.prior_close = asked.prior_close
    book.listing.guard = asked.guard and not book.listing.listed_elsewhere
    state.events.append(book.listed(state.now, state.settings.revision))
    state.note_listing(book)
