"""Works out the positions in a journal whose release kept none, from the days that it still holds.

Matching does this once, and journals the result as an ImportPositions command. So a replay needs no
record that has since been trimmed. The command holds this JSON:

    version       1
    positions     as they were before the tape's first trade: user, firm, symbol, size, basis and
                  realized profit
    first_match   the first of the tape's trades that `sides` covers
    sides         the buyer's and the seller's firm in each, as places in `firms`
    firms         their names. That of another market is empty

Ignored events: AuctionCollarSet, AwayPrinted, AwayQuoted, BandsChanged, BarrierRound, BookEnd,
BreakerLevelsSet, BreakerTripped, CancelDetail, Crossed, FlashEnded, ImbalanceIndicator,
IndexChanged, KillSwitched, LimitStateChanged, Listed, Marked, MassCancelled, NoteJournaled,
OrderAdded, OrderFlashed, OrderReduced, OrderReplaced, OrderRepriced, OrderRouted, PositionSet,
RequestRejected, ReserveRefilled, RestingOrder, RouteCompleted, RulesSet, SessionChanged, Settled,
ShortSaleTestChanged, StateChanged, StopTriggered.
"""

import json
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import structlog

from openbell.domain.accounts import session_account
from openbell.domain.commands import ImportPositions
from openbell.domain.events import (
    EngineEvent,
    OrderAccepted,
    OrderCancelled,
    StartOfDay,
    TradeBroken,
    Traded,
)
from openbell.domain.positions import LedgerPosition
from openbell.infra.storage.journal import Journal, segments
from openbell.infra.storage.segment import JournalError
from openbell.matching.state import EngineState
from openbell.protocols.internal.columns import EVENTS

FIRST_REVISION_WITH_POSITIONS = 3

Reader = Callable[[set[type[EngineEvent]]], Iterator[EngineEvent]]

log = structlog.get_logger()


def is_due(state: EngineState) -> bool:
    return state.settings.revision < FIRST_REVISION_WITH_POSITIONS and not state.ledger.is_on


def command(journal: Journal, state: EngineState, progress: Callable[[], None]) -> ImportPositions:
    """Damage to an old day never stopped a start, so the count then begins after it."""
    first = journal.first()
    later = [int(path.stem) for path in segments(journal.folder, journal.disk)]

    def read(kinds: set[type[EngineEvent]]) -> Iterator[EngineEvent]:
        for record in journal.read_after(first - 1):
            yield from EVENTS.decode(record.events, kinds)
            progress()

    log.info("working out positions from the journal's trades", first_record=first)
    while True:
        try:
            history = _history(read if first <= journal.head else lambda _: iter(()), state)
            return ImportPositions(json.dumps(history, separators=(",", ":")))
        except JournalError as error:
            first = next((number for number in later if number > first), journal.head + 1)
            log.error("positions leave out the earlier trades", before=first, cause=str(error))


def _history(read: Reader, state: EngineState) -> dict[str, Any]:
    broken = {event.match for event in read({TradeBroken}) if isinstance(event, TradeBroken)}
    after_last = state.last_match + 1
    on_tape, first_match = state.tape.first_match() or after_last, after_last
    positions: dict[tuple[str, str, str], LedgerPosition] = defaultdict(LedgerPosition)
    firms: dict[str, int] = {}
    sides: list[int] = []
    for trade, buy_firm, sell_firm in _trades(read):
        if trade.match >= on_tape:
            first_match = min(first_match, trade.match)
            sides += [firms.setdefault(firm, len(firms)) for firm in (buy_firm, sell_firm)]
        elif trade.match not in broken:
            for account, firm, shares in (
                (trade.buy_account, buy_firm, trade.size),
                (trade.sell_account, sell_firm, -trade.size),
            ):
                if firm:
                    key = (session_account(account).user, firm, trade.symbol)
                    positions[key].fill(shares, trade.price, 0)
    rows = [[*key, each.size, each.basis, each.realized] for key, each in positions.items()]
    return {
        "version": 1,
        "positions": rows,
        "first_match": first_match,
        "sides": sides,
        "firms": list(firms),
    }


def _trades(read: Reader) -> Iterator[tuple[Traded, str, str]]:
    """Each with its buyer's and its seller's firm, which only their orders name."""
    firms: dict[tuple[str, str], str] = {}  # Of the open orders.

    def firm_of(account: str, id: str, still_open: int) -> str:
        return firms.get((account, id), "") if still_open else firms.pop((account, id), "")

    for event in read({StartOfDay, OrderAccepted, OrderCancelled, Traded}):
        if isinstance(event, OrderAccepted):
            firms[event.account, event.id] = event.firm
        elif isinstance(event, OrderCancelled):
            firm_of(event.account, event.id, event.open)
        elif isinstance(event, Traded):
            buyer = firm_of(event.buy_account, event.buy_id, event.buy_open)
            seller = firm_of(event.sell_account, event.sell_id, event.sell_open)
            # If one of our own sides is unknown, counting the other would unbalance the symbol.
            is_whole = bool(buyer) == bool(event.buy_id) and bool(seller) == bool(event.sell_id)
            yield (event, buyer, seller) if is_whole else (event, "", "")
        elif isinstance(event, StartOfDay):
            carried = EVENTS.decode(event.restated, {OrderAccepted})
            firms = {(o.account, o.id): o.firm for o in carried if isinstance(o, OrderAccepted)}
