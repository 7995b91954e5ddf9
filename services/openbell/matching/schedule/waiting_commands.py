"""The commands that wait for a long one to finish, and then run in the order that they came.

A command waits if a job holds its book, or if an earlier command of its user, or for its book, is
still unfinished. So no user's requests and no symbol's commands ever change places. A command for
the whole market waits for everything before it, and everything after it waits in turn.
"""

from collections import deque
from typing import Final, final

from openbell.domain import commands as do
from openbell.domain.accounts import session_account
from openbell.domain.commands import Command
from openbell.matching.book.order_book import OrderBook
from openbell.matching.state import EngineState

EARLY_SLICES: Final = 4
"""How many slices' worth of work one record may do early, to free the books that commands want."""

_IN_NO_BOOK: Final = (do.Barrier, do.GatewayNote, do.SetIndex)


@final
class WaitingCommands:
    def __init__(self, state: EngineState) -> None:
        self._state = state
        self.queue: deque[Command] = deque()
        self.added = 0  # Since the last slice.
        # These three only grow, until all the work is done.
        self.users: set[str] = set()  # Those with an unfinished command.
        self._locates: set[int] = set()
        self._whole_market = False
        self._searched: set[str] = set()  # The users whose orders' books are all in `_locates`.
        self._early_steps = 0  # In this record.

    def begin_record(self) -> None:
        self._early_steps = 0

    def clear(self) -> None:
        self.users, self._locates, self._searched = set(), set(), set()
        self._whole_market, self.added = False, 0

    def note_unfinished(self, command: Command) -> None:
        self.users.update(_users(command))

    def is_free(self, book: OrderBook) -> bool:
        """Whether it stands as it would if nothing were done in slices."""
        locate = book.locate
        return not (
            self._whole_market or locate in self._locates or locate in self._state.work.held
        )

    def takes(self, command: Command) -> bool:
        """Queue the command if it must wait."""
        if not self._whole_market:
            books = self._books(command)
            if books is None:
                self._whole_market = True
            elif self._may_run(command, books):
                return False
            else:
                self._locates.update([book.locate for book in books])
                if _takes_all_orders(command):
                    self._searched.add(_owner(command))
        self.note_unfinished(command)
        self.queue.append(command)
        self.added += 1
        return True

    def _may_run(self, command: Command, books: list[OrderBook]) -> bool:
        if _is_for_the_clock(command):
            return False
        if any(user and user in self.users for user in _users(command)):
            return False
        return all(self._make_free(book) for book in books)

    def _make_free(self, book: OrderBook) -> bool:
        """A job over many symbols, such as the close, may have little to do in this one."""
        state = self._state
        job = state.work.held.get(book.locate)
        if job is not None and book.locate not in self._locates:
            spare = EARLY_SLICES * state.work.slice_size() - self._early_steps
            self._early_steps += job.finish_book(book, spare)
            if state.cascade.watchers:
                state.cascade.run()
        return self.is_free(book)

    def _books(self, command: Command) -> list[OrderBook] | None:
        """The books that it may read or change, or None if it is for the whole market."""
        if isinstance(command, do.Cancel | do.Replace):
            return self._book_of_order(command.owner or command.account, command.id)
        if isinstance(command, do.NewOrder | do.PreTradeReject) and command.replaces:
            return self._book_of_order(command.account, command.replaces)
        if _takes_all_orders(command):
            return self._books_of_user(_owner(command))
        if _is_for_the_clock(command) or isinstance(command, _IN_NO_BOOK):
            return []
        if isinstance(command, do.RouteAnswer):
            named = [rule.book_of(command) for rule in self._state.rules.all]
            return [book for book in named if book is not None]
        symbol: str | None = getattr(command, "symbol", None)
        if symbol is None or isinstance(command, do.ListSymbol):
            return None
        book = self._state.books.by_symbol.get(symbol)
        return [] if book is None else [book]

    def _book_of_order(self, account: str, id: str) -> list[OrderBook]:
        order = self._state.members.account_orders(account).find(id)
        return [] if order is None else [self._state.books.of(order)]

    def _books_of_user(self, user: str) -> list[OrderBook]:
        if user in self._searched:
            return []
        state, locates = self._state, set[int]()
        for account in state.members.accounts_of(user):
            for order in account.orders():
                locates.add(order.locate)
        return [state.books.by_locate[locate] for locate in sorted(locates)]


def user_of(command: Command) -> str:
    """Who sent it. A service's own command has no user."""
    return session_account(getattr(command, "account", "")).user


def _owner(command: Command) -> str:
    """The user whose orders it is about."""
    return session_account(getattr(command, "owner", "")).user or user_of(command)


def _users(command: Command) -> list[str]:
    return [user_of(command), _owner(command)]


def _takes_all_orders(command: Command) -> bool:
    is_mass_cancel = isinstance(command, do.MassCancel) and not command.symbol
    return is_mass_cancel or isinstance(command, do.Disconnect)


def _is_for_the_clock(command: Command) -> bool:
    """These wait until the clock may run again. Other commands may pass them, as they may pass
    any move of the clock that takes several records.
    """
    if isinstance(command, do.Barrier):
        return command.until >= 0
    return isinstance(command, do.BarrierAck | do.BeginClockMove | do.SetSpeed)
