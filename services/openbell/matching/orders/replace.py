"""Replacing an open order.

A request names the order and gives its new total size, which counts the shares already traded.
There are two outcomes, and the journal has a command for each:

    Replace                   the order keeps its id. It keeps its place too if it only shrinks
    NewOrder with `replaces`  the order is cancelled, and a new one with a new id takes over
"""

from openbell.domain.commands import NewOrder, PreTradeReject, Replace
from openbell.domain.events import CancelDetail
from openbell.domain.rejections import Rejection
from openbell.domain.terms import (
    ATTRIBUTED,
    IMBALANCE_ONLY,
    CancelReason,
    Cause,
    Cross,
    RejectReason,
)
from openbell.matching.book.order import BookOrder
from openbell.matching.book.order_book import OrderBook
from openbell.matching.orders import admission, continuous, ops, order_entry
from openbell.matching.orders.rejections import reject
from openbell.matching.state import EngineState


def replace(state: EngineState, request: Replace | NewOrder | PreTradeReject) -> None:
    """A PreTradeReject stands for a new order with invalid terms. The old one is cancelled."""
    old = _find(state, request)
    if old is None:
        return
    book = state.books.of(old)
    if isinstance(request, PreTradeReject):
        _cancel_for_bad_terms(state, book, old, request.detail)
        return
    if isinstance(request, Replace):
        rejection, context = admission.check_replace(state, old, request), request.gateway_context
    elif _inherit(book, old, request):
        rejection = admission.check_entry(state, book, request, old.account_orders, old.firm)
        context = ""
    else:
        why = "a cross-only order takes no such terms"
        if old.terms.cross is Cross.NONE:
            why = "only an order for the open or close can be imbalance-only"
        _cancel_for_bad_terms(state, book, old, why)
        return
    size, done, filled = request.size or old.size, old.size - old.open, old.filled
    if rejection is not None:
        reject(state, request, rejection, book.symbol)
    elif size <= done:
        detail = CancelDetail(Cause.REPLACED_AWAY, shares=size)
        ops.reduce(state, book, old, old.open, CancelReason.USER, detail, context)
    elif isinstance(request, NewOrder):
        ops.cancel(state, book, old, CancelReason.REPLACED, CancelDetail(party=request.id))
        new = BookOrder(request, old.account_orders, old.firm, book.locate, state.next_ref())
        order_entry.accept(state, book, request, new, done, filled)
    elif not ops.amend(state, book, old, request):
        continuous.enter(state, book, old, in_slices=True)


def _find(state: EngineState, request: Replace | NewOrder | PreTradeReject) -> BookOrder | None:
    """The order to be replaced, if it can be replaced now. If not, the request is rejected."""
    if isinstance(request, Replace):
        old = state.members.account_orders(request.owner or request.account).find(request.id)
    else:
        old = state.members.account_orders(request.account).find(request.replaces)
    if old is None:
        reject(state, request, Rejection(RejectReason.UNKNOWN_ORDER))
    elif not isinstance(request, Replace) and old.account_orders.used_ids.has(request.id):
        reject(state, request, Rejection(RejectReason.DUPLICATE_ID))
    elif rejection := admission.check_change(state, state.books.of(old), old):
        reject(state, request, rejection, state.books.of(old).symbol)
    else:
        return old
    return None


def _inherit(book: OrderBook, old: BookOrder, entry: NewOrder) -> bool:
    """Fill in what a replacement cannot change. Returns whether its own terms go with that."""
    entry.symbol, entry.side, entry.firm = book.symbol, old.side, old.firm.name
    if entry.terms.short_sale is not old.terms.short_sale:
        entry.terms = entry.terms.changed(short_sale=old.terms.short_sale)
    asked = entry.terms
    if old.terms.cross is Cross.NONE:
        return not asked.flags & IMBALANCE_ONLY
    entry.terms = asked.changed(tif=old.terms.tif, lifetime=0)
    allowed = ATTRIBUTED if old.terms.cross is Cross.REFERENCE else ATTRIBUTED | IMBALANCE_ONLY
    return not (asked.flags & ~allowed or asked.min_size or asked.peg or asked.stop)


def _cancel_for_bad_terms(state: EngineState, book: OrderBook, old: BookOrder, why: str) -> None:
    ops.cancel(state, book, old, CancelReason.USER, CancelDetail(Cause.BAD_REPLACEMENT, party=why))
