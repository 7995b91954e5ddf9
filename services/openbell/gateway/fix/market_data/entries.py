"""The entries of a snapshot (W) or an incremental refresh (X), as text.

They are formatted directly, since a deep book has thousands. No value here comes from a client.
A snapshot's entries have no MDEntryID (278) or Symbol (55).
"""

from typing import NamedTuple

from openbell.domain.terms import Cross, Side
from openbell.gateway.fix.market_data.book_request import BID, IMBALANCE, OFFER, TRADE
from openbell.gateway.fix.timestamps import to_utc
from openbell.protocols.fix.utc import format_utc
from openbell.protocols.native.values import price_text
from openbell.wire.v1.feed_pb2 import BrokenSale, Sale
from openbell.wire.v1.status_pb2 import Imbalance

# MDUpdateAction (279).
NEW, CHANGE, DELETE = "0", "1", "2"

EntryKey = tuple[Side, int, int]
"""A side, a price, and an order's ref, which is 0 for all the orders at that price."""

EntrySize = tuple[int, int]
"""The shares, and the number of orders."""

_BUY = Side.BUY
_MORE_OF = {int(Side.BUY): "277=P\x01", int(Side.SELL): "277=Q\x01"}


class PublicTrade(NamedTuple):
    time: int
    match: int
    price: str
    size: int
    cross: int
    broken: bool


def trade_of(time: int, sale: Sale | BrokenSale) -> PublicTrade:
    broken = isinstance(sale, BrokenSale)
    return PublicTrade(time, sale.match, sale.price, sale.size, sale.cross, broken)


def snapshot_entry(key: EntryKey, size: EntrySize, position: int) -> str:
    side, price, ref = key
    which = f"37={ref}" if ref else f"346={size[1]}"
    return (
        f"269={BID if side is _BUY else OFFER}\x01270={price_text(price)}\x01"
        f"271={size[0]}\x01{which}\x01290={position}\x01"
    )


def book_change(action: str, symbol: str, key: EntryKey, size: EntrySize = (0, 0)) -> str:
    side, price, ref = key
    start = f"279={action}\x01269={BID if side is _BUY else OFFER}\x01"
    middle = f"55={symbol}\x01270={price_text(price)}\x01"
    if action != DELETE:
        middle += f"271={size[0]}\x01" if ref else f"271={size[0]}\x01346={size[1]}\x01"
    return f"{start}278={ref}\x01{middle}37={ref}\x01" if ref else start + middle


def trade_entry(trade: PublicTrade, symbol: str = "") -> str:
    """With no symbol, it is a snapshot's."""
    start = f"269={TRADE}\x01"
    if symbol:
        action = f"279={DELETE}\x01285=1\x01" if trade.broken else f"279={NEW}\x01"
        start = f"{action}{start}278=T{trade.match}\x0155={symbol}\x01"
    date, _, time = format_utc(to_utc(trade.time)).partition("-")
    cross = f"58={_cross_name(trade.cross)}\x01" if trade.cross else ""
    return f"{start}270={trade.price}\x01271={trade.size}\x01272={date}\x01273={time}\x01{cross}"


def imbalance_entry(imbalance: Imbalance, action: str = "", symbol: str = "") -> str:
    start = f"269={IMBALANCE}\x01"
    if action:
        start = f"279={action}\x01{start}55={symbol}\x01"
    if action == DELETE:
        return start
    price = imbalance.reference_price or imbalance.price  # The one at which shares are counted.
    return (
        start
        + (f"270={price}\x01" if price else "")
        + f"271={imbalance.imbalance}\x01{_MORE_OF.get(imbalance.side, '')}"
        + f"58={_cross_name(imbalance.cross)}, {imbalance.paired} paired\x01"
    )


def _cross_name(cross: int) -> str:
    return f"{Cross(cross).name.lower()} cross"
