"""Everything that can affect a book. The same commands always give the same events."""

from dataclasses import dataclass
from typing import Final, final

from mypy_extensions import mypyc_attr

from openbell.domain.message import Message
from openbell.domain.orders import OrderTerms
from openbell.domain.prices import NO_PRICE
from openbell.domain.terms import Action, Cause, Mark, RejectReason, SelfTrade, ShortSale, Side

UNCHANGED: Final = 0


@mypyc_attr(acyclic=True)
class Command(Message):
    pass


class Reaction(Command):
    """A command that a follower sends in answer to events, and not for a client."""


@final
@mypyc_attr(acyclic=True)
class NewOrder(Command):
    """Risk stamps a market order with the collar's width and a reference price. A peg's `price`
    is its cap, if it has one.

    An order that `replaces` another takes that one's symbol, side, short-sale mark and firm, and
    its `size` counts the shares that that one has traded.

    Here and below, `gateway_context` is what the gateway will need to write its answer. Matching
    never reads it, and copies it to the events.
    """

    def __init__(
        self,
        account: str,
        firm: str,
        id: str,
        symbol: str,
        side: Side,
        size: int,
        price: int,
        terms: OrderTerms,
        collar_amount: int = 0,
        collar_bps: int = 0,
        reference: int = NO_PRICE,
        replaces: str = "",
        gateway_context: str = "",
    ) -> None:
        self.account = account
        self.firm = firm
        self.id = id
        self.symbol = symbol
        self.side = side
        self.size = size
        self.price = price
        self.terms = terms
        self.collar_amount = collar_amount
        self.collar_bps = collar_bps
        self.reference = reference
        self.replaces = replaces
        self.gateway_context = gateway_context


@final
@mypyc_attr(acyclic=True)
class Cancel(Command):
    """An operator names the `owner` of another account's order. `keep` shares stay open."""

    def __init__(
        self, account: str, id: str, owner: str = "", keep: int = 0, gateway_context: str = ""
    ) -> None:
        self.account = account
        self.id = id
        self.owner = owner
        self.keep = keep
        self.gateway_context = gateway_context


@final
@mypyc_attr(acyclic=True)
class Replace(Command):
    """`size` is the new total, counting shares already traded. Either may be UNCHANGED.

    `side`, if given, must be the order's, and `short_sale` then becomes its mark. The order loses
    `clear_flags` and then gains `set_flags`. These changes keep its place in the queue.

    A peg's `price` is its cap. `stop` moves the stop price of an order that still waits for it.
    Risk may give the order another `ceiling`.
    """

    def __init__(
        self,
        account: str,
        id: str,
        size: int,
        price: int,
        owner: str = "",
        side: Side = Side.NONE,
        gateway_context: str = "",
        clear_flags: int = 0,
        set_flags: int = 0,
        short_sale: ShortSale = ShortSale.NONE,
        stop: int = UNCHANGED,
        ceiling: int = UNCHANGED,
    ) -> None:
        self.account = account
        self.id = id
        self.size = size
        self.price = price
        self.owner = owner
        self.side = side
        self.gateway_context = gateway_context
        self.clear_flags = clear_flags
        self.set_flags = set_flags
        self.short_sale = short_sale
        self.stop = stop
        self.ceiling = ceiling


@final
@mypyc_attr(acyclic=True)
class MoveClock(Command):
    """With no account it is a gateway's, which brings a shard up to the others' time."""

    def __init__(self, account: str, time: int) -> None:
        self.account = account
        self.time = time


@final
@dataclass
class BeginClockMove(Command):
    """A MoveClock that may take many records, with other commands between them.

    It is over at the first record that has reached `time`, or at a rejection with its context.
    """

    account: str
    time: int
    gateway_context: str = ""


@final
@dataclass
class PreTradeReject(Command):
    """Stands for a request that the gateway or risk rejected, so that it is answered in order."""

    account: str
    id: str
    symbol: str
    action: Action
    reason: RejectReason
    detail: str
    cause: Cause = Cause.NONE
    replaces: str = ""
    gateway_context: str = ""


@final
@dataclass
class GatewayNote(Command):
    """A request that the gateway answers itself. It changes nothing in matching, and is journaled
    so that its answer keeps its place among the account's others, also after a restart.
    """

    account: str
    id: str
    gateway_context: str


@final
@dataclass
class ListSymbol(Command):
    """The flags that belong to a rule are off where it is. `halted` counts only when it is new."""

    symbol: str
    prior_close: int
    guard: bool
    sp500: bool = False
    halted: bool = False
    listed_elsewhere: bool = False
    account: str = ""  # The operator, unless it is the config's.
    tier_1: bool = False
    luld_exempt: bool = False


@final
@dataclass
class SetRules(Command):
    """Settings are journaled, so that old commands replay under the rules of their day."""

    rules: str


@final
@dataclass
class Barrier(Command):
    """Move the clock to `until`, and answer once every service has finished reacting.

    With a negative `until` it is answered at once.
    """

    account: str
    id: str
    until: int


@final
@dataclass
class BarrierAck(Command):
    """A follower has sent all its reactions to the events before this round's BarrierRound."""

    service: str
    round: int


@final
@dataclass
class ShowBook(Command):
    account: str
    symbol: str


@final
@dataclass
class SetFirm(Command):
    firm: str
    self_trade: SelfTrade


@final
@dataclass
class KillSwitch(Command):
    account: str
    firm: str
    on: bool


@final
@dataclass
class MassCancel(Command):
    """Cancels an account's open orders: with no `symbol` or `side`, all of them.

    It spends its `id` as an order does, so that a second copy cannot cancel later orders. An
    operator may name another `owner`. `all_protocols` takes in the user's other session accounts.
    With no `id` it gets no answer of its own.
    """

    account: str
    id: str
    symbol: str = ""
    side: Side = Side.NONE
    owner: str = ""
    all_protocols: bool = False
    gateway_context: str = ""


@final
@dataclass
class Disconnect(Command):
    """An account that asked for cancel-on-disconnect has no connection left."""

    account: str


@final
@mypyc_attr(acyclic=True)
class AwayQuote(Command):
    def __init__(
        self,
        account: str,
        symbol: str,
        venue: str,
        bid: int,
        bid_size: int,
        ask: int,
        ask_size: int,
    ) -> None:
        self.account = account
        self.symbol = symbol
        self.venue = venue
        self.bid = bid
        self.bid_size = bid_size
        self.ask = ask
        self.ask_size = ask_size


@final
@mypyc_attr(acyclic=True)
class AwayPrint(Command):
    def __init__(self, account: str, symbol: str, venue: str, price: int, size: int) -> None:
        self.account = account
        self.symbol = symbol
        self.venue = venue
        self.price = price
        self.size = size


@final
@dataclass
class RouteAnswer(Reaction):
    """What a venue filled, and the size that its quote has left on that side."""

    route: int
    filled: int
    left: int


@final
@dataclass
class LapseQuotes(Command):
    """The away venues have not been heard from for `silent_ns`, so their quotes are dead."""

    silent_ns: int


@final
@dataclass
class SetCalendar(Command):
    """The days are ISO dates separated by spaces. `seed` fixes the Crossing Network's instants."""

    seed: int
    weekends_off: bool = False
    holidays: str = ""
    early_closes: str = ""


@final
@dataclass
class SetSpeed(Command):
    """With no account it comes from the config. An operator's speed holds until that changes."""

    account: str
    speed: int


@final
@dataclass
class Halt(Command):
    account: str
    symbol: str


@final
@dataclass
class Resume(Command):
    account: str
    symbol: str


@final
@dataclass
class Pause(Reaction):
    """The halt-monitor declares a cross-market pause, and names the print that caused it."""

    symbol: str
    print_time: int
    triggering_price: int
    tripping_price: int


@final
@dataclass
class SetIndex(Command):
    """The level of the index that the circuit breakers watch, in the units of a price."""

    account: str
    level: int


@final
@dataclass
class MarketWideHalt(Reaction):
    """The halt-monitor trips a circuit breaker, because the index stood at `index` at `time`."""

    level: int  # 1 to 3.
    time: int
    index: int


@final
@dataclass
class BreakTrade(Command):
    """A match number leaves its shard's index as the remainder, when divided by the shards."""

    account: str
    match: int


@final
@dataclass
class SetMark(Command):
    account: str
    symbol: str
    mark: Mark
    price: int


@final
@dataclass
class ImportPositions(Command):
    """Starts the ledger of a journal that an earlier release wrote, from the trades in it.

    `history` is the JSON that `matching/history/position_import.py` describes.
    """

    history: str


@final
@dataclass
class NextSlice(Command):
    """Matching's own: go on with a long command, or with those that waited for it, for `steps`.

    With `set_aside`, that work has crashed matching twice, and is given up instead.
    """

    steps: int
    set_aside: bool = False


@final
@dataclass
class SetShard(Command):
    """Which shard this is, of how many. That fixes its symbols, so only the first one counts."""

    index: int
    count: int
