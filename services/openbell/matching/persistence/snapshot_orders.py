"""The open orders in a snapshot: a table of whole numbers, with a row for each place in a queue."""

from struct import Struct, pack
from typing import Final

from librt.strings import read_i64_le

from openbell.domain.commands import NewOrder
from openbell.domain.orders import OrderTerms
from openbell.domain.prices import NO_PRICE
from openbell.domain.terms import Side
from openbell.matching.book import prefetch
from openbell.matching.book.account_orders import AccountOrders
from openbell.matching.book.level import Visibility
from openbell.matching.book.order import BookOrder, Firm, Reserve, Slot
from openbell.matching.state import EngineState

_ROW: Final = Struct("<15q")
RESERVE: Final = -1  # In place of the terms' number: the row is an order's non-displayed part.
_ACCOUNT_OFFSET: Final = 32  # In a row.
_CHUNK_ROWS: Final = 256
_SIDES: Final = {int(side): side for side in Side}
_VISIBILITIES: Final = [Visibility.QUOTED, Visibility.FLASHED, Visibility.DARK, Visibility.PEGGED]


def save(
    state: EngineState, accounts: list[AccountOrders], firms: list[Firm]
) -> tuple[bytes, list[str], list[OrderTerms]]:
    """The table, each row's order id, and the terms. A row holds an account, a firm and terms by
    their places in these lists. Queues come in order, and then the orders that are in none.
    """
    slots: list[Slot] = []
    for book in state.books.by_locate:
        for level in book.bids.levels + book.asks.levels:
            slots += level.slots()
    off_book = [order for each in accounts for order in each.orders() if order.level is None]
    slots += sorted(off_book, key=lambda order: order.ref)
    account_at = {account: index for index, account in enumerate(accounts)}
    firm_at = {firm: index for index, firm in enumerate(firms)}
    terms_at: dict[object, int] = {}
    table, ids = [], []
    terms: list[OrderTerms] = []
    for first in range(0, len(slots), _CHUNK_ROWS):
        chunk = slots[first : first + _CHUNK_ROWS]
        prefetch.orders([each.owner() for each in chunk])
        numbers: list[int] = []
        for slot in chunk:
            order = slot.owner()
            ids.append(order.id)
            terms_number = terms_at.get(order.terms.values)
            if terms_number is None:
                terms_number = terms_at[order.terms.values] = len(terms)
                terms.append(order.terms)
            visibility = 0 if slot.level is None else _VISIBILITIES.index(slot.display)
            numbers += [
                slot.ref, NO_PRICE if slot.level is None else slot.level.price, slot.queued,
                visibility, account_at[order.account_orders], firm_at[order.firm], order.locate,
                order.side, terms_number if slot is order else RESERVE,
                order.price, order.size, order.open, order.collar, order.route, order.filled,
            ]  # fmt: skip
        table.append(pack(f"<{len(numbers)}q", *numbers))
    return b"".join(table), ids, terms


def load(
    state: EngineState,
    accounts: list[AccountOrders],
    firms: list[Firm],
    terms: list[OrderTerms],
    table: bytes,
    ids: list[str],
) -> None:
    entry = NewOrder("", "", "", "", Side.NONE, 0, NO_PRICE, OrderTerms())
    for index, id in enumerate(ids):
        if index % _CHUNK_ROWS == 0:
            _prefetch_ids(accounts, table, index, ids[index : index + _CHUNK_ROWS])
        entry.id = id
        row: tuple[int, ...] = _ROW.unpack_from(table, index * _ROW.size)
        ref, level_price, queued, visibility, account, firm, locate, side, terms_number = row[:9]
        orders, book = accounts[account], state.books.by_locate[locate]
        slot: Slot
        if terms_number == RESERVE:
            order = state.members.open_order(orders.account, entry.id)
            slot = order.reserve = Reserve(order)
            slot.ref = ref
        else:
            entry.side, entry.terms = _SIDES[side], terms[terms_number]
            entry.price, entry.size = row[9], row[10]
            slot = order = BookOrder(entry, orders, firms[firm], locate, ref)
            order.open, order.filled = row[11], row[14]
            if row[12] or row[13]:
                order.collar, order.route = row[12], row[13]
            orders.add(order)
        if level_price != NO_PRICE:
            book.book_side(order.side).add(slot, level_price, queued, _VISIBILITIES[visibility])
        elif not (order.route or order.terms.stop or order.is_pegged()):
            book.enqueue(order)
        if slot is order and not order.terms.is_plain:
            for rule in state.rules.hooks.on_restore:
                rule.on_restore(book, order)


def _prefetch_ids(accounts: list[AccountOrders], table: bytes, first: int, ids: list[str]) -> None:
    size: int = _ROW.size
    starts = range(first * size + _ACCOUNT_OFFSET, (first + len(ids)) * size, size)
    prefetch.ids([accounts[read_i64_le(table, start)].used_ids for start in starts], ids)
