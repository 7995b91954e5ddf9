"""Everything that the engine knows. Most of its functions take it as their first argument."""

from typing import final

from openbell.domain.commands import Cancel, SetCalendar, SetShard
from openbell.domain.events import EngineEvent, Marked
from openbell.domain.rules import RuleSettings, load_settings
from openbell.domain.terms import CancelReason, Mark, Session
from openbell.matching.book.ledger import Ledger
from openbell.matching.book.members import Members
from openbell.matching.book.order import BookOrder
from openbell.matching.book.order_book import OrderBook, SymbolTable
from openbell.matching.book.tape import Tape
from openbell.matching.rules.cascade import Cascade
from openbell.matching.rules.rulebook import Rulebook
from openbell.matching.schedule.long_work import LongWork
from openbell.matching.schedule.timers import Timers
from openbell.matching.schedule.trading_day import Calendar


@final
class DeferredCancels:
    """What has to wait until an order's shares are back from another market."""

    def __init__(self, requests: list[Cancel], reason: CancelReason | None) -> None:
        self.requests = requests
        self.reason = reason  # Why the exchange itself ends the order, if it does.


@final
class EngineState:
    def __init__(self) -> None:
        self.now = 0
        self.events: list[EngineEvent] = []  # Of the record that is being run.
        self.settings = RuleSettings()
        self.settings_text = self.settings.dump()  # As journaled, without any added since.
        self.rules = Rulebook()
        self.cascade = Cascade(self)
        self.work = LongWork(self)
        self.tape = Tape(self.settings.prints_kept)
        self.ledger = Ledger()
        self._reports_shares = True
        self.calendar = Calendar(SetCalendar(seed=0))
        self.day = self.calendar.day_at(0, self.settings)
        self.generation = 0  # Rises each time that a day is planned, which outdates its timers.
        self.session = Session.CLOSED
        self.regular_hours = False
        self.timers = Timers()
        self.books = SymbolTable()
        self.members = Members()
        self.away_quoted: dict[str, OrderBook] = {}  # The books that another market quotes.
        self.last_quote_version = 0
        self.deferred: dict[int, DeferredCancels] = {}  # By the order's route.
        # Reserve orders whose displayed part has just traded.
        self.to_replenish: list[BookOrder] = []
        self.shard = SetShard(0, 1)
        # These go up by the number of shards, so that no two shards give out the same number.
        self.last_ref = 0
        self.last_match = 0

    def configure(self, settings_text: str) -> None:
        self.settings, self.settings_text = load_settings(settings_text), settings_text
        self._reports_shares = self.settings.revision > 1
        self.ledger.is_on = self.settings.positions_on
        self.rules.refresh()
        self.tape.keep(self.settings.prints_kept, self.books.by_locate)
        for book in self.books.by_locate:
            book.set_round_lot(self.settings)

    def next_ref(self) -> int:
        self.last_ref += self.shard.count
        return self.last_ref

    def reported(self, shares: int) -> int:
        """An order's total or filled shares for an event. Revision 1 of the rules gave none."""
        return shares if self._reports_shares else 0

    def note_sale(self, book: OrderBook, price: int) -> None:
        book.last_sale = price
        if self.regular_hours:
            book.last_regular_sale = price

    def mark(self, book: OrderBook, mark: Mark, price: int) -> None:
        if mark is Mark.PRIOR_CLOSE:
            book.prior_close = price
        else:
            book.official_close = price
        self.events.append(Marked(self.now, book.symbol, mark, price))
        if mark is Mark.PRIOR_CLOSE:
            self.note_listing(book)

    def note_listing(self, book: OrderBook) -> None:
        """The symbol is new, or its listing or prior close has changed."""
        book.set_round_lot(self.settings)
        for rule in self.rules.all:
            rule.on_listing(book)
