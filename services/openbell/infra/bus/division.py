"""Divides each record's events among the gateways, so that none pays for another's orders.

A gateway and its risk read one *part*. It has the events of that gateway's traders, and all that
concerns no single trader. A trade between two gateways' firms is in both parts.

Some orders are in every part:

    an operator's, and any other that is for a firm of another gateway
    a FIX GTC order, whose FIX terms a gateway must have if the firm is ever moved to it
    a short sale that can be triggered, flashed or routed, whose mark a later watch must know

A part also says how many native reports it leaves out for each account. So every gateway knows each
account's report number, and the numbers go on unchanged if a firm is moved to it.

Ignored events: AuctionCollarSet, BandsChanged, BarrierRound, BookEnd, BreakerLevelsSet,
BreakerTripped, Crossed, ImbalanceIndicator, IndexChanged, KillSwitched, LimitStateChanged, Listed,
Marked, MassCancelled, PositionSet, RestingOrder, RulesSet, SessionChanged, Settled,
ShortSaleTestChanged, StateChanged, TradeBroken.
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
    StartOfDay,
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

    def __init__(self, account: str, part: int, protocol: str) -> None:
        self.account = account
        self.part: i64 = part
        self.is_fix = protocol == "FIX"
        self.is_native = not protocol
        self.firm = ""  # That of its last order, so that it need not be hashed again.
        self.part_of_firm: i64 = EVERY_PART
        self.shared: set[str] = set()  # The ids of its open orders that are in every part.
        self.reports: i64 = 0  # Its native reports from this record that not every part has.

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
        self._nobody = _Home("", EVERY_PART, "")

    def home(self, account: str) -> _Home:
        home = self._homes.get(account)
        if home is None:
            owner = session_account(account)
            part = self._traders.get(owner.user, EVERY_PART)
            if part == EVERY_PART and len(self._homes) >= MAX_ACCOUNTS:
                return self._nobody
            home = self._homes[account] = _Home(account, part, owner.protocol)
        return home

    def part_of_order(self, order: OrderAccepted, home: _Home) -> i64:
        if self._part_of_firm(order.firm, home) != home.part:
            return EVERY_PART
        terms = order.terms
        if home.is_fix and terms.tif is Tif.GTC:
            return EVERY_PART
        if terms.short_sale is not ShortSale.NONE and (terms.stop or terms.flags & (FLASH | SCAN)):
            return EVERY_PART
        return home.part

    def without_other_orders(self, events: list[EngineEvent], part: int) -> list[EngineEvent]:
        """The events, less the acceptances of orders that are neither by this part's traders nor
        for its firms. Even one that is in every part may be replaced by one that is not.
        """
        kept: list[EngineEvent] = []
        for event in events:
            if isinstance(event, OrderAccepted):
                home = self.home(event.account)
                if home.part != part and self._part_of_firm(event.firm, home) != part:
                    continue
            kept.append(event)
        return kept

    def _part_of_firm(self, firm: str, home: _Home) -> i64:
        if firm != home.firm:
            home.firm, home.part_of_firm = firm, place_of(firm, self.parts)
        return home.part_of_firm


@final
class Part:
    def __init__(self) -> None:
        self.events: list[EngineEvent] = []
        # These three are as in a Record.
        self.omitted: list[int] = []
        self.omitted_accounts: list[str] = []
        self.omitted_reports: list[int] = []
        self.counterparts: dict[str, int] = {}  # Other parts' accounts, and their trades in this.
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

    def add_counterpart(self, home: _Home) -> None:
        if home.is_native:
            self.counterparts[home.account] = self.counterparts.get(home.account, 0) + 1

    def omit_reports(self, home: _Home) -> None:
        if count := home.reports - self.counterparts.get(home.account, 0):
            self.omitted_accounts.append(home.account)
            self.omitted_reports.append(count)


@final
class EventDivider:
    """It must be given every record, since only an order's acceptance shows that it is shared."""

    def __init__(self, division: Division, open_orders: list[EngineEvent]) -> None:
        """`open_orders` restates what came before the first record."""
        self.division = division
        self._reported: list[_Home] = []  # Those that have `reports`.
        for event in open_orders:
            if isinstance(event, OrderAccepted):
                self._accept(event, division.home(event.account))

    def divide(self, events: list[EngineEvent]) -> list[Part]:
        """Empty if the parts would all be alike, or if a day starts among the events: a gateway
        stores its report numbers at that point, and a part's counts are for the whole record.
        """
        division = self.division
        parts = [Part() for _ in range(division.parts)]
        count: i64 = 0
        steps: i64 = 0
        differ = shares_cancel = starts_day = False
        for at in range(i64(len(events))):
            event = events[at]
            part: i64 = EVERY_PART
            own_steps: i64 = 1
            if isinstance(event, OrderAccepted):
                home = division.home(event.account)
                part = self._report(home, self._accept(event, home))
            elif isinstance(event, OrderCancelled):
                home = division.home(event.account)
                part = home.part_of(event.id, event.open > 0)
                part = EVERY_PART if shares_cancel else self._report(home, part)
                shares_cancel = False
            elif isinstance(event, Traded):
                part, own_steps = self._trade(event, parts, count, steps), 2
            elif isinstance(event, CancelDetail):
                # OUCH tells the two sides of a decrement apart by counting them.
                shares_cancel, own_steps = event.cause is Cause.DECREMENT, 0
                part = EVERY_PART if shares_cancel else self._next_cancelled(events, at)
            elif isinstance(event, (OrderReplaced, OrderRepriced, StopTriggered)):
                part = self._report_on_order(event.account, event.id)
            elif isinstance(event, RequestRejected):
                if not _may_be_merged(event):
                    part = self._report_on_order(event.account, event.id)
            elif isinstance(event, (OrderFlashed, OrderRouted)):
                part, own_steps = self._report_on_order(event.account, event.id), 0
            elif isinstance(event, (ReserveRefilled, NoteJournaled)):  # No native report.
                part, own_steps = division.home(event.account).part_of(event.id, True), 0
            elif isinstance(event, StartOfDay):
                starts_day = True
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
        self._omit_reports(parts)
        return parts if differ and not starts_day else []

    def _accept(self, order: OrderAccepted, home: _Home) -> i64:
        part = self.division.part_of_order(order, home)
        if part != home.part:
            home.shared.add(order.id)
        return part

    def _trade(self, trade: Traded, parts: list[Part], count: i64, steps: i64) -> i64:
        """Returns the buyer's part or EVERY_PART. If the seller has another, it is added there."""
        # A routed fill's other side has no account, and so goes where the first does.
        buyer = self.division.home(trade.buy_account or trade.sell_account)
        seller = self.division.home(trade.sell_account or trade.buy_account)
        buyers_part = buyer.part_of(trade.buy_id, trade.buy_open > 0)
        sellers_part = seller.part_of(trade.sell_id, trade.sell_open > 0)
        if buyers_part == EVERY_PART or sellers_part == EVERY_PART:
            return EVERY_PART
        if seller is not buyer:
            self._report(seller, sellers_part)
        if sellers_part != buyers_part:
            parts[sellers_part].add(trade, count, steps, 2)
            parts[sellers_part].add_counterpart(buyer)
            parts[buyers_part].add_counterpart(seller)
        return self._report(buyer, buyers_part)

    def _report_on_order(self, account: str, id: str) -> i64:
        home = self.division.home(account)
        return self._report(home, home.part_of(id, True))

    def _report(self, home: _Home, part: i64) -> i64:
        """Counts an event that a native account has a report of. Returns `part`."""
        if home.is_native and part != EVERY_PART:
            if not home.reports:
                self._reported.append(home)
            home.reports += 1
        return part

    def _omit_reports(self, parts: list[Part]) -> None:
        for home in self._reported:
            for at in range(i64(len(parts))):
                if at != home.part:
                    parts[at].omit_reports(home)
            home.reports = 0
        self._reported.clear()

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
