"""Answers to queries, read from the engine's state between records. Nothing here changes it.

A query comes with its scope already checked by a gateway: `account`, `firm` and `symbol` are each a
filter, and an empty one lets everything through.
"""

from collections.abc import Callable, Iterator
from operator import itemgetter
from typing import Any

from openbell.domain.money import format_money
from openbell.domain.positions import LedgerPosition
from openbell.domain.terms import RejectReason
from openbell.domain.times import SECOND
from openbell.matching.book.order_book import OrderBook
from openbell.matching.state import EngineState
from openbell.protocols.native.values import Fields, price_text
from openbell.wire.v1.link_pb2 import LinkFrame, ShardAnswer, ShardQuery
from openbell.wire.v1.queries_pb2 import Answer, Query, Scope

PART_ROWS = 500
MAX_ROWS = 500_000
"""In one shard's answer. Matching takes no orders while it copies them."""

MAX_KEPT_ROWS = 2 * MAX_ROWS
KEEP_NS = 30 * SECOND

_Row = tuple[Any, ...]


class QueryResult:
    """The rows are copied at once, so they all stand as of one record. Turning them into messages
    takes far longer, and is done a part at a time.
    """

    def __init__(self, state: EngineState, query: Query, time: int = 0) -> None:
        self.rows: list[_Row] = []
        self.scanned = 0  # The orders or positions that were looked at.
        self._head: Fields = {"time_ns": max(time, state.now), "session": state.session}
        self._field = query.WhichOneof("kind")
        self._spell: Callable[[_Row], Fields] = _order if query.HasField("orders") else _position
        scope = query.orders.scope if query.HasField("orders") else query.positions.scope
        if scope.symbol and scope.symbol not in state.books.by_symbol:
            self._reject(RejectReason.UNKNOWN_SYMBOL, f"{scope.symbol} is not listed")
        elif query.HasField("orders"):
            self._copy_orders(state, scope)
        elif query.HasField("positions"):
            self._copy_positions(state, scope)

    def part(self, number: int) -> Answer:
        start = number * PART_ROWS
        fields: Fields = self._head | {"last": start + PART_ROWS >= len(self.rows)}
        if rows := self.rows[start : start + PART_ROWS]:
            fields[str(self._field)] = [self._spell(row) for row in rows]
        return Answer(**fields)

    def parts(self) -> Iterator[Answer]:
        return map(self.part, range(max(-(-len(self.rows) // PART_ROWS), 1)))

    def _copy_orders(self, state: EngineState, scope: Scope) -> None:
        user, firm, symbol, books = scope.account, scope.firm, scope.symbol, state.books
        accounts = [a for a in state.members.accounts.values() if user in ("", a.owner.user)]
        orders = [order for account in accounts for order in account.orders()]
        self.scanned = len(orders)
        if firm:
            orders = [order for order in orders if order.firm.name == firm]
        if symbol:
            locate = books.by_symbol[symbol].locate
            orders = [order for order in orders if order.locate == locate]
        if self._fits(len(orders)):
            self.rows = [
                (o.ref, o, books.of(o).symbol, o.size, o.filled, o.open, o.price, o.terms)
                for o in orders
            ]
            self.rows.sort(key=itemgetter(0))

    def _copy_positions(self, state: EngineState, scope: Scope) -> None:
        ledger, books = state.ledger, state.books.by_symbol
        if not ledger.is_on:
            self._reject(RejectReason.NOT_IN_FORCE, "the config has rules.positions.enabled: false")
            return
        rows = [
            (symbol, user, firm, p.size, p.basis, p.realized, p.fees, ledger.mark(books[symbol]))
            for user, firm, symbol, p in ledger.rows(scope.account, scope.firm, scope.symbol)
        ]
        if not rows and scope.symbol and (scope.account or scope.firm):
            mark = ledger.mark(books[scope.symbol])
            rows = [(scope.symbol, scope.account, scope.firm, 0, 0, 0, 0, mark)]
        self.scanned = len(rows)
        if self._fits(len(rows)):
            self.rows = sorted(rows)

    def _fits(self, rows: int) -> bool:
        if rows > MAX_ROWS:
            detail = f"the answer would have over {MAX_ROWS:,} rows: name a symbol or an account"
            self._reject(RejectReason.BAD_SIZE, detail)
        return rows <= MAX_ROWS

    def _reject(self, reason: RejectReason, detail: str) -> None:
        self._head |= {"reason": reason, "detail": detail}


class QueryResponder:
    """Matching's end of the gateways' queries. A gateway asks for each part in turn, and asks again
    if nothing comes, so a long result is kept for a while.
    """

    def __init__(self, state: EngineState, is_free: Callable[[OrderBook], bool]) -> None:
        """`is_free` says whether a book is untouched by any long command that is under way."""
        self._state = state
        self._is_free = is_free
        # By peer and query: when it was last used, its record and its result. The oldest is first.
        self._kept: dict[tuple[bytes, int], tuple[int, int, QueryResult]] = {}

    def must_wait(self, peer: bytes, asked: ShardQuery) -> bool:
        """Whether its answer could show a long command half done."""
        query = asked.query
        if (
            not self._state.work.is_busy
            or query.HasField("clock")
            or (peer, query.id) in self._kept
        ):
            return False
        symbol = query.orders.scope.symbol or query.positions.scope.symbol
        book = self._state.books.by_symbol.get(symbol)
        return book is None or not self._is_free(book)

    def answer(self, peer: bytes, asked: ShardQuery, record: int, time: int, now: int) -> bytes:
        """The frame to send back. `record` is the last that the state has applied."""
        key, scanned = (peer, asked.query.id), 0
        if key in self._kept:
            _, record, result = self._kept.pop(key)
        else:
            result = QueryResult(self._state, asked.query, time)
            scanned = result.scanned
        if len(result.rows) > PART_ROWS:
            self._kept[key] = (now, record, result)
            self.forget_old(now)
        part = result.part(asked.part)
        part.id = asked.query.id
        answer = ShardAnswer(answer=part, part=asked.part, record=record, scanned=scanned)
        return LinkFrame(answer=answer).SerializeToString()

    def forget_old(self, now: int) -> None:
        while self._kept:
            key, (used_at, _, _) = next(iter(self._kept.items()))
            rows = sum(len(result.rows) for _, _, result in self._kept.values())
            if now - used_at < KEEP_NS and rows <= MAX_KEPT_ROWS:
                return
            del self._kept[key]


def _order(row: _Row) -> Fields:
    ref, order, symbol, size, filled, open, price, terms = row
    return {
        "account": order.account(),  # The gateway parts it into a user and a protocol.
        "firm": order.firm.name,
        "id": order.id,
        "symbol": symbol,
        "ref": ref,
        "side": order.side,
        "size": size,
        "filled": filled,
        "open": open,
        "price": price_text(price),
        "tif": terms.tif,
        "short": terms.short_sale,
        "peg": terms.peg,
        "stop": price_text(terms.stop),
        "hidden": terms.is_hidden,
        "show": terms.show,
    }


def _position(row: _Row) -> Fields:
    symbol, user, firm, size, basis, realized, fees, mark = row
    return {
        "account": user,
        "firm": firm,
        "symbol": symbol,
        "size": size,
        "basis": format_money(basis),
        "realized": format_money(realized),
        "unrealized": format_money(LedgerPosition(size, basis).unrealized(mark)),
        "fees": format_money(fees),
        "mark": price_text(mark),
    }
