"""What is listed, under which rules, and what a listed symbol's book holds."""

from openbell.domain.commands import (
    Command,
    ListSymbol,
    SetCalendar,
    SetFirm,
    SetMark,
    SetRules,
    SetShard,
    ShowBook,
)
from openbell.domain.events import BookEnd, Resting, RulesSet
from openbell.domain.rules import load_settings
from openbell.domain.terms import Action, Mark, RejectReason, SelfTrade, Session
from openbell.matching.book.order import Order
from openbell.matching.book.order_book import OrderBook
from openbell.matching.orders.members import Members
from openbell.matching.schedule import states
from openbell.matching.schedule.scheduler import SessionScheduler
from openbell.matching.schedule.trading_day import Calendar
from openbell.matching.state import EngineState


def set_up(
    state: EngineState, members: Members, scheduler: SessionScheduler, command: Command
) -> None:
    """Take part of the config. Each start sends all of it: rules, calendar, shard, firms, symbols.

    A day that has begun keeps its hours.
    """
    if isinstance(command, SetRules):
        _set_rules(state, command.rules)
        for firm in members.firms():
            firm.self_trade = SelfTrade.NONE
    elif isinstance(command, SetCalendar):
        state.calendar = Calendar(command)
        if scheduler.plans and state.session is Session.CLOSED:
            scheduler.plan()
    elif isinstance(command, SetShard):
        if not scheduler.plans:
            state.shard = command
            state.last_ref = state.last_match = command.index
            scheduler.plan()
    elif isinstance(command, SetFirm):
        members.firm(command.firm).self_trade = command.self_trade
    elif isinstance(command, ListSymbol):
        if not scheduler.plans:
            scheduler.plan()
        known = state.books.by_symbol.get(command.symbol)
        if known is not None and command.account:
            _amend(state, known, command)
        else:
            _list(state, command)


def set_mark(state: EngineState, command: SetMark) -> None:
    book = state.listed(command.symbol, command.account)
    if book is None:
        return
    if command.mark is Mark.OFFICIAL_CLOSE:
        if state.session is Session.CLOSED:
            state.reject(book.symbol, command.account, "", Action.ADMIN, RejectReason.CLOSED)
            return
        book.close_supplied = True
    elif state.session is Session.AFTER_HOURS:
        book.prior_close_supplied = True
    state.mark(book, command.mark, command.price)


def show_book(state: EngineState, show: ShowBook) -> None:
    book = state.listed(show.symbol, show.account)
    if book is None:
        return
    for order in book.bids.slots() + book.asks.slots():
        if isinstance(order, Order):
            price = order.price_now()
            state.events.append(
                Resting(
                    state.now,
                    show.symbol,
                    show.account,
                    order.id,
                    order.ref,
                    order.side,
                    price,
                    order.open,
                )
            )
    state.events.append(BookEnd(state.now, show.symbol, show.account, book.state, state.session))


def _set_rules(state: EngineState, text: str) -> None:
    before = state.rules.revision
    state.rules, state.rules_text = load_settings(text), text
    state.events.append(RulesSet(state.now, text))
    if before == 1 and state.rules.revision > 1:  # Revision 1 did not say where a symbol is listed.
        for book in state.books.by_locate:
            if book.listing.listed_elsewhere:
                state.events.append(book.listed(state.now, state.rules.revision))


def _list(state: EngineState, asked: ListSymbol) -> None:
    # Who asked is for the journal, and no part of the terms.
    listing = ListSymbol(
        asked.symbol,
        asked.prior_close,
        asked.guard,
        asked.sp500,
        asked.halted,
        asked.listed_elsewhere,
    )
    known = state.books.by_symbol.get(listing.symbol)
    if known is not None and known.listing == listing:
        return
    book = known or state.books.add(listing)
    if listing.prior_close != book.listing.prior_close:  # Otherwise the last roll's stands.
        book.prior_close = listing.prior_close
    book.listing = listing
    state.events.append(book.listed(state.now, state.rules.revision))
    if known is None and listing.halted:
        states.change(state, book, states.Trigger.HALT)


def _amend(state: EngineState, book: OrderBook, asked: ListSymbol) -> None:
    """An operator gives two terms. The listing keeps its first close, to match the config's."""
    book.prior_close = asked.prior_close
    book.listing.guard = asked.guard and not book.listing.listed_elsewhere
    state.events.append(book.listed(state.now, state.rules.revision))
