"""A native request as a command, or as a PreTradeReject."""

from enum import IntEnum

from openbell.domain import commands, terms
from openbell.domain.accounts import Account
from openbell.domain.commands import UNCHANGED, Command, PreTradeReject
from openbell.domain.orders import OrderTerms, shared_terms
from openbell.domain.prices import NO_PRICE
from openbell.domain.rejections import Rejection
from openbell.domain.terms import Action, Mark, Peg, Route, SelfTrade, ShortSale, Side, Tif
from openbell.gateway.native import fields
from openbell.gateway.native.fields import MAX_ID, MAX_SYMBOL
from openbell.gateway.rejections import bad_combination, bad_field, not_allowed
from openbell.wire.v1 import orders_pb2 as wire

MAX_USER = 6
OTHER_PROTOCOLS = ("FIX", "OUCH", "OUCH5")

_SIDES = {int(side): side for side in (Side.BUY, Side.SELL)}
_TIFS = {int(tif): tif for tif in Tif}
_MARKS = {int(mark): mark for mark in Mark}
_ROUTES = {0: 0, int(Route.SCAN): terms.SCAN}


def to_command(account: Account, request: wire.Request) -> Command:
    kind, user = request.WhichOneof("kind"), account.user
    id, symbol, context, action = "", "", "", Action.ADMIN
    try:
        if kind == "order":
            order = request.order
            id, symbol, action = order.id, order.symbol[:MAX_SYMBOL], Action.ORDER
            return _new_order(account, fields.order_id(id), symbol, order)
        if kind == "cancel":
            id, action = request.cancel.id, Action.CANCEL
            context = _context(user, request.cancel)
            id, owner = fields.order_id(id), _owner(account, request.cancel.owner)
            return commands.Cancel(user, id, owner, gateway_context=context)
        if kind == "replace":
            id, action = request.replace.id, Action.REPLACE
            context = _context(user, request.replace)
            return _replace(account, fields.order_id(id), request.replace, context)
        if kind == "cancel_all":
            id, action = request.cancel_all.id, Action.CANCEL
            symbol = request.cancel_all.symbol[:MAX_SYMBOL]
            return _cancel_all(account, fields.order_id(id), symbol, request.cancel_all)
        if kind is None:
            raise bad_field("the request is empty or of an unknown kind")
        id = request.barrier.id
        if request.barrier.at_once:
            if request.barrier.until_ns:
                raise bad_combination("a barrier that is answered at once cannot move the clock")
            return commands.Barrier(user, fields.order_id(id), until=-1)
        if not account.operator:
            raise not_allowed(f"{kind} needs an operator's login")
        symbol = getattr(getattr(request, kind), "symbol", "")[:MAX_SYMBOL]
        return _operation(user, kind, symbol, request)
    except Rejection as rejection:
        why = rejection.reason, rejection.detail
        return PreTradeReject(user, id[:MAX_ID], symbol, action, *why, gateway_context=context)


def _context(user: str, change: wire.Cancel | wire.Replace) -> str:
    """The report of another session's order goes to that session, whose port reads the context."""
    return fields.tag(change.tag) if change.tag and change.owner in ("", user) else ""


def _new_order(account: Account, id: str, symbol: str, order: wire.NewOrder) -> Command:
    side, tif, route = _SIDES.get(order.side), _TIFS.get(order.tif), _ROUTES.get(order.route)
    if side is None:
        raise bad_field("the side must be buy or sell")
    if tif is None:
        raise bad_field("the time in force is missing or unknown")
    if route is None:
        raise bad_field("the routing strategy is unknown")
    has = order.HasField
    firm = _firm(account, order.firm)
    price = fields.price(order.price) if has("price") else NO_PRICE
    order_terms = shared_terms(
        tif,
        route
        | terms.HIDDEN * order.hidden
        | terms.POST_ONLY * order.post_only
        | terms.ISO * order.iso
        | terms.FLASH * order.flash
        | terms.IMBALANCE_ONLY * order.imbalance_only,
        fields.given_size("show", order.show) if has("show") else 0,
        fields.given_size("min_size", order.min_size) if has("min_size") else 0,
        fields.time_of_day(order.until_ns) if has("until_ns") else 0,
    )
    if order.short or order.peg or order.self_match or has("stop") or has("offset"):
        order_terms = _with_rarer_terms(order_terms, order)
    return commands.NewOrder(account.user, firm, id, symbol, side, order.size, price, order_terms)


def _with_rarer_terms(given: OrderTerms, order: wire.NewOrder) -> OrderTerms:
    return given.changed(
        short_sale=_member(ShortSale, order.short, "short sale mark"),
        peg=_member(Peg, order.peg, "peg"),
        offset=fields.amount(order.offset) if order.HasField("offset") else 0,
        stop=fields.stop(order.stop) if order.HasField("stop") else NO_PRICE,
        self_match=_member(SelfTrade, order.self_match, "self-match mode"),
    )


def _member(choices: type[IntEnum], number: int, name: str) -> IntEnum:
    try:
        return choices(number)
    except ValueError:
        raise bad_field(f"the {name} is unknown") from None


def _replace(account: Account, id: str, replace: wire.Replace, context: str) -> Command:
    has_size, has_price = replace.HasField("size"), replace.HasField("price")
    stop = fields.stop(replace.stop) if replace.HasField("stop") else UNCHANGED
    if not has_size and not has_price and not stop:
        raise bad_field("a replace needs a size, a price or a stop price")
    size = fields.given_size("a size", replace.size) if has_size else UNCHANGED
    price = fields.price(replace.price) if has_price else UNCHANGED
    owner = _owner(account, replace.owner)
    return commands.Replace(
        account.user, id, size, price, owner, gateway_context=context, stop=stop
    )


def _cancel_all(account: Account, id: str, symbol: str, request: wire.CancelAll) -> Command:
    side = _member(Side, request.side, "side")
    owner = _owner(account, request.owner)
    return commands.MassCancel(account.user, id, symbol, Side(side), owner, "/" not in owner)


def _operation(user: str, kind: str, symbol: str, request: wire.Request) -> Command:
    if kind == "move_clock":
        return commands.MoveClock(user, fields.time(request.move_clock.time_ns))
    if kind == "barrier":
        barrier = request.barrier
        return commands.Barrier(user, fields.order_id(barrier.id), fields.time(barrier.until_ns))
    if kind == "away_quote":
        quote = request.away_quote
        bid = (fields.price(quote.bid), quote.bid_size) if quote.HasField("bid") else (NO_PRICE, 0)
        ask = (fields.price(quote.ask), quote.ask_size) if quote.HasField("ask") else (NO_PRICE, 0)
        return commands.AwayQuote(user, symbol, fields.venue(quote.venue), *bid, *ask)
    if kind == "away_print":
        away = request.away_print
        venue, price = fields.venue(away.venue), fields.price(away.price)
        return commands.AwayPrint(user, symbol, venue, price, away.size)
    if kind == "kill_switch":
        switch = request.kill_switch
        return commands.KillSwitch(user, fields.firm(switch.firm), switch.on)
    if kind == "halt":
        return commands.Halt(user, symbol)
    if kind == "resume":
        return commands.Resume(user, symbol)
    if kind == "set_speed":
        return commands.SetSpeed(user, fields.speed(request.set_speed.speed))
    if kind == "list_symbol":
        listing = request.list_symbol
        name, close = fields.symbol(listing.symbol), fields.prior_close(listing.prior_close)
        tier_1, exempt = listing.tier_1, listing.luld_exempt
        return commands.ListSymbol(
            name, close, listing.guard, account=user, tier_1=tier_1, luld_exempt=exempt
        )
    if kind == "set_index":
        return commands.SetIndex(user, fields.index_level(request.set_index.level))
    if kind == "break_trade":
        return commands.BreakTrade(user, fields.match(request.break_trade.match))
    if kind == "set_mark":
        if request.set_mark.mark not in _MARKS:
            raise bad_field("the mark is missing or unknown")
        mark = _MARKS[request.set_mark.mark]
        return commands.SetMark(user, symbol, mark, fields.price(request.set_mark.price))
    return commands.ShowBook(user, symbol)


def _firm(account: Account, firm: str) -> str:
    if not firm or firm == account.firm:
        return account.firm
    if not account.operator:
        raise not_allowed(f"{account.user} trades only for {account.firm}")
    return fields.firm(firm)


def _owner(account: Account, owner: str) -> str:
    if not owner or owner == account.user:
        return ""
    user, slash, protocol = owner.partition("/")
    if user != account.user and not account.operator:
        raise not_allowed("only an operator may change another account's order")
    if not 0 < len(user) <= MAX_USER or (slash and protocol not in OTHER_PROTOCOLS):
        endings = ", ".join(f"/{each}" for each in OTHER_PROTOCOLS)
        raise bad_field(f"an owner is a user, alone or followed by one of {endings}")
    return owner
