"""Reads a MarketDataRequest (V)."""

from enum import StrEnum
from typing import NamedTuple

from openbell.domain.terms import Side
from openbell.protocols.fix.constants import FixVersion
from openbell.protocols.fix.message import FixMessage

# SubscriptionRequestType (263).
SNAPSHOT, SUBSCRIBE, UNSUBSCRIBE = "0", "1", "2"
# MDEntryType (269).
BID, OFFER, TRADE, IMBALANCE = "0", "1", "2", "A"

_SIDES = {BID: Side.BUY, OFFER: Side.SELL}
_ENTRY_TYPES = {
    FixVersion.FIX_42: (BID, OFFER, TRADE),
    FixVersion.FIX_44: (BID, OFFER, TRADE, IMBALANCE),
}


class MDReqRejReason(StrEnum):
    """Tag 281. It is left out where FIX has no code."""

    NONE = ""
    UNKNOWN_SYMBOL = "0"
    DUPLICATE_ID = "1"
    BANDWIDTH = "2"
    REQUEST_TYPE = "4"
    DEPTH = "5"
    UPDATE_TYPE = "6"
    ENTRY_TYPE = "8"


class MarketDataReject(Exception):
    def __init__(self, reason: MDReqRejReason, why: str) -> None:
        super().__init__(why)
        self.reason = reason


class BookRequest(NamedTuple):
    id: str
    symbols: list[str]
    sides: list[Side]
    trades: bool
    imbalance: bool
    depth: int  # In prices. 0 is all.
    by_order: bool
    updates: bool
    incremental: bool


def read_book_request(message: FixMessage, version: FixVersion) -> BookRequest:
    kind, depth = message.get(263), int(message.get(264) or -1)
    update_type = int(message.get(265) or 1)
    types, known = set(message.all(269)), _ENTRY_TYPES[version]
    symbols = list(dict.fromkeys(message.all(55)))
    if kind not in (SNAPSHOT, SUBSCRIBE):
        why = "SubscriptionRequestType (263) must be 0, 1 or 2"
        raise MarketDataReject(MDReqRejReason.REQUEST_TYPE, why)
    if depth < 0:
        raise MarketDataReject(MDReqRejReason.DEPTH, "MarketDepth (264) must be 0 or more")
    if update_type not in (0, 1):
        raise MarketDataReject(MDReqRejReason.UPDATE_TYPE, "MDUpdateType (265) must be 0 or 1")
    if not types or not types.issubset(known):
        why = f"MDEntryType (269) must be one or more of {', '.join(known)}"
        raise MarketDataReject(MDReqRejReason.ENTRY_TYPE, why)
    if not symbols:
        raise MarketDataReject(MDReqRejReason.UNKNOWN_SYMBOL, "it names no Symbol (55)")
    return BookRequest(
        id=message.get(262),
        symbols=symbols,
        sides=[side for code, side in _SIDES.items() if code in types],
        trades=TRADE in types,
        imbalance=IMBALANCE in types,
        depth=depth,
        by_order=message.get(266) == "N",
        updates=kind == SUBSCRIBE,
        incremental=kind == SUBSCRIBE and update_type == 1,
    )
