"""Divides each record's events among the gateways, so that none pays for another's orders.

A gateway and its risk read one *part*. It has the events of that gateway's traders, and all that
concerns no single trader. A trade between two gateways' firms is in both parts.

Some orders are in every part:

    an operator's, and any other that is for a firm of another gateway
    a FIX GTC order, whose FIX terms a gateway must have if the firm is ever moved to it
    a short sale that can be triggered, flashed or routed, whose mark a later watch must know

Ignored events: AuctionCollarSet, BandsChanged, BarrierRound, BookEnd, BreakerLevelsSet,
BreakerTripped, Crossed, ImbalanceIndicator, IndexChanged, KillSwitched, LimitStateChanged, Listed,
Marked, MassCancelled, PositionSet, RestingOrder, RulesSet, SessionChanged, Settled,
ShortSaleTestChanged, StartOfDay, StateChanged, TradeBroken.
"""

from typing import Final, final

from mypy_extensions import i64

from openbell.domain.accounts import session_account
from openbell.domain.events import (
    AwayPrinted,
    AwayQuoted,
    CancelDetail,
    EngineEvent,
    FlashEnded,
    NoteJournaled,
    OrderAccepted,
    OrderAdded,
    OrderCancelled,
    OrderFlashed,
    OrderReduced,
    OrderReplaced,
    OrderRepriced,
    OrderRouted,
    RequestRejected,
    ReserveRefilled,
    RouteCompleted,
    StopTriggered,
    Traded,
)
from openbell.domain.omitted import OmittedEvents
from openbell.domain.shards import place_of
from openbell.domain.terms import FLASH, SCAN, Action, Cause, RejectReason, ShortSale, Tif
from openbell.infra.bus.chain import record_hash
from openbell.wire.v1.events_pb2 import Events

EVERY_PART: Final = -1
MAX_ACCOUNTS: Final = 100_000
"""How many accounts' parts are remembered. An operator can name accounts that do not exist."""


@final
class _Home:
    """Where one session account's events go."""

    def __init__(self, part: int, is_fix: bool) -> None:
        self.part: i64 = part
        self.is_fix = is_fix
        self.firm = ""  # The last that was found to belong to the same gateway.
        self.shared: set[str] = set()  # The ids of its open orders that are in every part.

    def part_of(self, id: str, is_open: bool) -> i64:
        if not self.shared or id not in self.shared:
            return self.part
        if not is_open:
            self.shared.remove(id)
        return EVERY_PART


@final
class Division:
    """Which gateway each trader uses. Matching sends parts only to a follower with the same `id`,
    so while a new config or release is rolled out, the others get whole records.
    """

    def __init__(self, traders: dict[str, int], parts: int) -> None:
        self.parts = parts
        kinds = [field.name for field in Events.DESCRIPTOR.fields]
        self.id = record_hash(repr((parts, sorted(traders.items()), kinds)).encode())
        self._traders = traders
        self._homes: dict[str, _Home] = {}
        self._nobody = _Home(EVERY_PART, False)

    def home(self, account: str) -> _Home:
        home = self._homes.get(account)
        if home is None:
            owner = session_account(account)
            part = self._traders.get(owner.user, EVERY_PART)
            if part == EVERY_PART and len(self._homes) >= MAX_ACCOUNTS:
                return self._nobody
            home = self._homes[account] = _Home(part, owner.protocol == "FIX")
        return home

    def part_of_order(self, order: OrderAccepted, home: _Home) -> i64:
        if order.firm != home.firm:
            if place_of(order.firm, self.parts) != home.part:
                return EVERY_PART
            home.firm = order.firm
        terms = order.terms
        if home.is_fix and terms.tif is Tif.GTC:
            return EVERY_PART
        if terms.short_sale is not ShortSale.NONE and (terms.stop or terms.flags & (FLASH | SCAN)):
            return EVERY_PART
        return home.part

    def without_other_orders(self, events: list[EngineEvent], part: int) -> list[EngineEvent]:
        """Whole events, less the acceptances of orders whose ends will not be in this part."""
        kept: list[EngineEvent] = []
        for event in events:
            if isinstance(event, OrderAccepted):
                found = self.part_of_order(event, self.home(event.account))
                if found not in (part, EVERY_PART):
                    continue
            kept.append(event)
        return kept


@final
class Part:
    def __init__(self) -> None:
        self.events: list[EngineEvent] = []
        self.omitted: list[int] = []  # As in a Record.
        self._count: i64 = 0
        self._steps: i64 = 0

    def add(self, event: EngineEvent, count: i64, steps: i64, own_steps: i64) -> None:
        """`count` and `steps` are those of all the parts' events before this one."""
        self.omit_up_to(count, steps)
        self.events.append(event)
        self._count, self._steps = count + 1, steps + own_steps

    def omit_up_to(self, count: i64, steps: i64) -> None:
        if count > self._count:
            self.omitted.append(len(self.events))
            self.omitted.append(count - self._count)
            self.omitted.append(steps - self._steps)


@final
class EventDivider:
    """It must be given every record, since only an order's acceptance shows that it is shared."""

    def __init__(self, division: Division, open_orders: list[EngineEvent]) -> None:
        """`open_orders` restates what came before the first record."""
        self.division = division
        for event in open_orders:
            if isinstance(event, OrderAccepted):
                self._accept(event)

    def divide(self, events: list[EngineEvent]) -> list[Part]:
        """Empty if the parts would all be alike."""
        division = self.division
        parts = [Part() for _ in range(division.parts)]
        count: i64 = 0
        steps: i64 = 0
        differ = shares_cancel = False
        for at in range(i64(len(events))):
            event = events[at]
            part: i64 = EVERY_PART
            own_steps: i64 = 1
            if isinstance(event, OrderAccepted):
                part = self._accept(event)
            elif isinstance(event, OrderCancelled):
                part = division.home(event.account).part_of(event.id, event.open > 0)
                if shares_cancel:
                    part, shares_cancel = EVERY_PART, False
            elif isinstance(event, Traded):
                part, own_steps = self._buyer(event), 2
                seller = self._seller(event)
                if seller == EVERY_PART:
                    part = EVERY_PART
                elif part not in (seller, EVERY_PART):
                    parts[seller].add(event, count, steps, own_steps)
            elif isinstance(event, CancelDetail):
                # OUCH tells the two sides of a decrement apart by counting them.
                shares_cancel, own_steps = event.cause is Cause.DECREMENT, 0
                part = EVERY_PART if shares_cancel else self._next_cancelled(events, at)
            elif isinstance(event, (OrderReplaced, OrderRepriced, StopTriggered)):
                part = division.home(event.account).part_of(event.id, True)
            elif isinstance(event, RequestRejected):
                if not _may_be_merged(event):
                    part = division.home(event.account).part_of(event.id, True)
            elif isinstance(event, (OrderFlashed, OrderRouted, ReserveRefilled, NoteJournaled)):
                part, own_steps = division.home(event.account).part_of(event.id, True), 0
            elif isinstance(
                event,
                (OrderAdded, OrderReduced, AwayQuoted, AwayPrinted, FlashEnded, RouteCompleted),
            ):
                continue  # Neither a gateway nor risk follows these.
            if part == EVERY_PART:
                for each in parts:
                    each.add(event, count, steps, own_steps)
            else:
                parts[part].add(event, count, steps, own_steps)
                differ = True
            count += 1
            steps += own_steps
        for each in parts:
            each.omit_up_to(count, steps)
        return parts if differ else []

    def _accept(self, order: OrderAccepted) -> i64:
        home = self.division.home(order.account)
        part = self.division.part_of_order(order, home)
        if part != home.part:
            home.shared.add(order.id)
        return part

    def _buyer(self, trade: Traded) -> i64:
        """A routed fill's other side has no account, and so goes where the first does."""
        account = trade.buy_account or trade.sell_account
        return self.division.home(account).part_of(trade.buy_id, trade.buy_open > 0)

    def _seller(self, trade: Traded) -> i64:
        account = trade.sell_account or trade.buy_account
        return self.division.home(account).part_of(trade.sell_id, trade.sell_open > 0)

    def _next_cancelled(self, events: list[EngineEvent], after: i64) -> i64:
        for at in range(after + 1, i64(len(events))):
            event = events[at]
            if isinstance(event, OrderCancelled):
                return self.division.home(event.account).part_of(event.id, True)
        return EVERY_PART


def _may_be_merged(event: RequestRejected) -> bool:
    """Whether `market_wide.py` may make one event of several shards'. Counting them takes all."""
    is_duplicate = event.action is Action.CANCEL and event.reason is RejectReason.DUPLICATE_ID
    return is_duplicate or event.action is Action.ADMIN


def with_omitted(events: list[EngineEvent], omitted: list[int]) -> list[EngineEvent]:
    """A part's events, with an OmittedEvents wherever some were left out."""
    joined: list[EngineEvent] = []
    taken = 0
    for at in range(0, len(omitted) - 2, 3):
        for index in range(taken, min(omitted[at], len(events))):
            joined.append(events[index])
        taken = omitted[at]
        joined.append(OmittedEvents(omitted[at + 1], omitted[at + 2]))
    joined.extend(events[taken:])
    return joined
