"""Checks a request against `cash` and `max_position`, and reserves what it needs if it passes.

A request that adds nothing always passes, so whoever is over a limit can get back under.
"""

from typing import final

from mypy_extensions import mypyc_attr

from openbell.domain.commands import UNCHANGED, NewOrder, Replace
from openbell.domain.money import MICROS_PER_DOLLAR, MICROS_PER_PRICE_UNIT, format_money
from openbell.domain.prices import NO_PRICE, dollars
from openbell.domain.rejections import Rejection
from openbell.domain.terms import Cause, Peg, RejectReason, Side
from openbell.risk.core import ceilings
from openbell.risk.core.holdings import Holder
from openbell.risk.core.order_versions import LimitedOrder, OrderVersion
from openbell.risk.core.position_tracker import PositionTracker


def target_of(tracker: PositionTracker, request: NewOrder | Replace) -> list[LimitedOrder]:
    """The order that it enters or changes. There is none if no limit applies, or if matching will
    find nothing to replace.
    """
    if isinstance(request, Replace):
        return tracker.find((request.owner or request.account, request.id))
    if request.replaces:
        return tracker.find((request.account, request.replaces))
    order = tracker.new_order(request.account, request.firm, request.symbol, request.side)
    return [] if order is None else [order]


def reserve(
    tracker: PositionTracker,
    reservation_id: int,
    order: LimitedOrder,
    request: NewOrder | Replace,
    reference: int,
) -> Rejection | None:
    """It also gives the request its ceiling, if it needs one."""
    trial = _Trial(tracker, order)
    if isinstance(request, NewOrder):
        terms = request.terms
        if request.replaces and (old := order.versions()[-1].terms).cross:
            terms = terms.changed(tif=old.tif)  # As matching will.
        version = OrderVersion(reservation_id, request.size, request.price, terms.stop, terms)
        rejection = trial.run(version, reference, 0, keeps_price=False)
        if trial.ceiling:
            request.terms = request.terms.with_ceiling(trial.ceiling)
    else:
        rejection = _try_replace(trial, reservation_id, order, request, reference)
    if rejection is None:
        tracker.hold(reservation_id, order, request)
    else:
        trial.undo()
    return rejection


def _try_replace(
    trial: "_Trial", reservation_id: int, order: LimitedOrder, request: Replace, reference: int
) -> Rejection | None:
    """What it leaves alone is taken at the most that it might be."""
    versions = order.versions()
    last, highest = versions[-1], max([each.bound for each in versions])
    total = request.size or max([each.total for each in versions])
    limit, stop = request.price or last.limit, request.stop or last.stop
    version = OrderVersion(reservation_id, total, limit, stop, last.terms)
    keeps_price = all(each.limit == limit and each.stop == stop for each in versions)
    if order.side is Side.SELL and total > min([each.total for each in versions]):
        keeps_price = False  # It enters the book again, under a new ceiling.
    has_pegs = any(each.terms.peg is not Peg.NONE for each in versions)
    is_new_limit = request.price != UNCHANGED and (order.side is Side.BUY or not has_pegs)
    # A peg may keep its place, at a price up to its old ceiling.
    least = 0 if is_new_limit and not keeps_price else highest
    if request.stop and len(versions) == 1 and not keeps_price:
        least = 0
    rejection = trial.run(version, reference, least, keeps_price)
    request.ceiling = trial.ceiling
    if has_pegs and order.side is Side.BUY and request.price and order.holding.has_cash_limit:
        request.ceiling = request.price  # Its cap takes over.
    return rejection


@final
@mypyc_attr(acyclic=True)
class _Trial:
    """Adds a version to an order, to see what that does to its holders' totals."""

    def __init__(self, tracker: PositionTracker, order: LimitedOrder) -> None:
        self.ceiling = NO_PRICE
        self._tracker = tracker
        self._order = order
        self._requested = order.requested
        self._reserved = order.holding.reserved
        self._shares = order.holding.open_shares(order.side).shares

    def run(
        self, version: OrderVersion, reference: int, least: int, keeps_price: bool
    ) -> Rejection | None:
        """`least` is the lowest bound that the version may have."""
        order, holding = self._order, self._order.holding
        price = least
        if not keeps_price:
            price = max(least, ceilings.expected_price(order.side, version, reference))
        total = version.total
        self._try(version, total, price)
        shares = holding.open_shares(order.side).shares
        cost = holding.reserved - self._reserved
        for holder in holding.holders:
            if holder.is_elsewhere and (shares > self._shares or (holder.cash and cost > 0)):
                return _is_elsewhere(holder)
            rejection = _check_position(holder, holding.symbol, order.side, shares - self._shares)
            if rejection is not None:
                return rejection
            if cost > 0 and holder.cash and holder.buying_power() < 0:
                return self._lacks_cash(holder, cost, total - order.done, price)
        if holding.has_cash_limit and not keeps_price and ceilings.needs_one(order.side, version):
            only_closes = shares <= holding.closable(order.side)
            expected = ceilings.expected_price(order.side, version, reference)
            self._add_margin(version, total, expected, price, only_closes)
        return None

    def undo(self) -> None:
        self._order.requested = self._requested
        self._tracker.settle(self._order)

    def _lacks_cash(self, holder: Holder, cost: int, shares: int, price: int) -> Rejection:
        order, side = self._order, self._order.side
        is_new = len(order.versions()) == 1
        need = "1 share at {} needs" if shares == 1 else f"{shares:,} shares at {{}} need"
        spent = f", less {_dollars(holder.spent)} for positions, losses and fees, and"
        if holder.spent < 0:
            spent = f" and {_dollars(-holder.spent)} of net profit, less"
        detail = (
            f"{need.format(dollars(price))} {_dollars(cost)} {'of' if is_new else 'more'} buying "
            f"power, and {holder.name} has {_dollars(holder.buying_power() + cost)}: its cash of "
            f"{_dollars(holder.cash)}{spent} {_dollars(holder.reserved - cost)} for open orders"
        )
        if held := order.holding.closable(side):  # So the need is not simply the order's value.
            state, kind = ("short", "buys") if side is Side.BUY else ("held", "sells")
            detail = f"with {held:,} shares {state} and {self._shares:,} in open {kind}, {detail}"
        return Rejection(RejectReason.RISK, detail, Cause.CASH_LIMIT)

    def _add_margin(
        self, version: OrderVersion, total: int, expected: int, price: int, only_closes: bool
    ) -> None:
        holding = self._order.holding
        spare, is_alone = -1, True
        for holder in holding.holders:
            if holder.cash:
                own = 0 if holder.is_elsewhere else max(holder.buying_power(), 0)
                spare = own if spare < 0 else min(spare, own)
                is_alone = is_alone and not holder.in_flight
        before = holding.reserved
        wanted = ceilings.wanted(
            self._order.side, version, expected, only_closes, spare if is_alone else 0
        )
        wanted = max(price, wanted)
        shares = max(total - self._order.done, 1)
        affordable = min(price + spare // (shares * MICROS_PER_PRICE_UNIT), wanted)
        for attempt in range(3):
            self.ceiling = wanted if attempt == 0 else affordable if attempt == 1 else price
            self._try(version, total, self.ceiling)
            if holding.reserved - before <= spare:
                return

    def _try(self, version: OrderVersion, total: int, bound: int) -> None:
        version.total, version.bound = total, bound
        self._order.requested = self._requested
        self._order.request(version)
        self._tracker.recount(self._order)


def _check_position(holder: Holder, symbol: str, side: Side, added: int) -> Rejection | None:
    limit = holder.limits.position
    if added <= 0 or not limit:
        return None
    totals = holder.symbols[symbol]
    is_buy = side is Side.BUY
    open = totals.buys if is_buy else totals.sells
    worst = open + (totals.size if is_buy else -totals.size)
    if worst <= limit:
        return None
    detail = (
        f"{added:,} more on a position of {totals.size:,}, with {open - added:,} in open "
        f"{'buys' if is_buy else 'sells'}, could leave {holder.name} {worst:,} {symbol} "
        f"{'long' if is_buy else 'short'}, over its max_position of {limit:,}"
    )
    return Rejection(RejectReason.RISK, detail, Cause.POSITION_LIMIT)


def _is_elsewhere(holder: Holder) -> Rejection:
    detail = (
        f"only {holder.name}'s own gateway can check its cash and max_position; "
        "send this from an account there"
    )
    return Rejection(RejectReason.NOT_ALLOWED, detail)


def _dollars(micros: int) -> str:
    fraction = format_money(micros).partition(".")[2]
    return f"{'-' if micros < 0 else ''}${abs(micros) // MICROS_PER_DOLLAR:,}.{fraction}"
