"""The open orders in a snapshot: a table of whole numbers, a row for each place in a queue."""

from struct import pack, unpack_from
from typing import Final

from openbell.domain.commands import NewOrder
from openbell.domain.orders import OrderTerms
from openbell.domain.prices import NO_PRICE
from openbell.domain.terms import ShortSale, Side, Tif
from openbell.matching.book import prefetch
from openbell.matching.book.account_orders import AccountOrders
from openbell.matching.book.level import Visibility
from openbell.matching.book.order import Firm, Order, Reserve, Slot
from openbell.matching.state import EngineState

WIDTH: Final = 19
FIRST_WIDTH: Final = 17  # Before a row had the filled shares and the short-sale mark.
_CHUNK_ROWS: Final = 256
_RESERVE: Final = 0  # In place of a time in force: the row is an order's non-displayed part.
_SIDES: Final = {int(side): side for side in Side}
_TIFS: Final = {int(tif): tif for tif in Tif}
_SHORT_SALES: Final = {int(mark): mark for mark in ShortSale}
_DISPLAYS: Final = [Visibility.QUOTED, Visibility.FLASHED, Visibility.DARK]


def save(
    state: EngineState, accounts: list[AccountOrders], firms: list[Firm]
) -> tuple[bytes, list[str]]:
    """The table, and each row's order id. Queues come in order, and then the orders in none."""
    slots: list[Slot] = []
    for book in state.books.by_locate:
        for level in book.bids.levels + book.asks.levels:
            slots += level.slots()
    loose = [order for each in accounts for order in each.orders() if order.level is None]
    slots += sorted(loose, key=lambda order: order.ref)
    account_rows = {account_orders: index for index, account_orders in enumerate(accounts)}
    names = {firm: index for index, firm in enumerate(firms)}
    table, ids = [], []
    for first in range(0, len(slots), _CHUNK_ROWS):
        chunk = slots[first : first + _CHUNK_ROWS]
        prefetch.orders([each.owner() for each in chunk])
        numbers: list[int] = []
        for each in chunk:
            order = each.owner()
            ids.append(order.id)
            numbers += _row(each, order, account_rows[order.account_orders], names[order.firm])
        table.append(pack(f"<{len(numbers)}q", *numbers))
    return b"".join(table), ids


def load(
    state: EngineState,
    accounts: list[AccountOrders],
    firms: list[Firm],
    table: bytes,
    ids: list[str],
    width: int,
) -> None:
    entry = NewOrder("", "", "", "", Side.NONE, 0, NO_PRICE, OrderTerms())
    for first in range(0, len(ids), _CHUNK_ROWS):
        rows = min(_CHUNK_ROWS, len(ids) - first)
        numbers: list[int] = list(unpack_from(f"<{rows * width}q", table, first * width * 8))
        if width == FIRST_WIDTH:
            numbers = _widened(numbers)
        for row in range(rows):
            entry.id = ids[first + row]
            _restore(state, accounts, firms, entry, numbers, row * WIDTH)


def _widened(numbers: list[int]) -> list[int]:
    """All that is no longer open counts as filled, and no sell is short."""
    wide: list[int] = []
    for at in range(0, len(numbers), FIRST_WIDTH):
        wide += numbers[at : at + FIRST_WIDTH]
        wide += [numbers[at + 10] - numbers[at + 11], ShortSale.NONE]
    return wide


def _row(slot: Slot, order: Order, account_orders: int, firm: int) -> list[int]:
    display = 0 if slot.level is None else _DISPLAYS.index(slot.display)
    price = NO_PRICE if slot.level is None else slot.level.price
    tif = order.tif if slot is order else _RESERVE
    return [
        slot.ref, price, slot.queued, display, account_orders, firm, order.locate, order.side, tif,
        order.price, order.size, order.open, order.flags, order.show, order.min_size,
        order.collar, order.route, order.filled, order.short_sale,
    ]  # fmt: skip


def _restore(
    state: EngineState,
    accounts: list[AccountOrders],
    firms: list[Firm],
    entry: NewOrder,
    row: list[int],
    at: int,
) -> None:
    account_orders, book = accounts[row[at + 4]], state.books.by_locate[row[at + 6]]
    slot: Slot
    if row[at + 8] == _RESERVE:
        order = account_orders.find(entry.id)
        assert order is not None
        slot = order.reserve = Reserve(order)
        slot.ref = row[at]
    else:
        entry.side, entry.price, entry.size = _SIDES[row[at + 7]], row[at + 9], row[at + 10]
        entry.terms = OrderTerms(_TIFS[row[at + 8]], row[at + 12], row[at + 13], row[at + 14])
        slot = order = Order(entry, account_orders, firms[row[at + 5]], book.locate, row[at])
        order.open, order.collar, order.route = row[at + 11], row[at + 15], row[at + 16]
        order.filled, order.short_sale = row[at + 17], _SHORT_SALES[row[at + 18]]
        account_orders.add(order)
    if row[at + 1] != NO_PRICE:
        book.book_side(order.side).add(slot, row[at + 1], row[at + 2], _DISPLAYS[row[at + 3]])
    elif not order.route:
        book.auction_queue(order)[order.ref] = order
