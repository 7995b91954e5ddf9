"""A native request as a command. What cannot be put as one becomes a Refusal."""

from functools import lru_cache

from openbell.domain import commands
from openbell.domain.accounts import FIRM, Account
from openbell.domain.commands import UNCHANGED, Command, Refusal
from openbell.domain.prices import MAX_SIZE, NO_PRICE, parse_price
from openbell.domain.terms import Action, RejectReason, Side, Tif
from openbell.domain.times import LAST_TIME
from openbell.wire.v1 import orders_pb2 as wire

MAX_ID = 64
MAX_SYMBOL = 16
MAX_PRICE_TEXT = 64

_SIDES = {int(side): side for side in (Side.BUY, Side.SELL)}
_TIFS = {int(tif): tif for tif in Tif}


class _Refused(Exception):
    def __init__(self, reason: RejectReason, detail: str) -> None:
        self.reason = reason
        self.detail = detail


def to_command(account: Account, request: wire.Request) -> Command:
    kind = request.WhichOneof("kind")
    id, symbol, action = "", "", Action.ADMIN
    try:
        if kind == "order":
            order = request.order
            id, symbol, action = order.id, order.symbol[:MAX_SYMBOL], Action.ORDER
            return _new_order(account, _id(id), symbol, order)
        if kind == "cancel":
            id, action = request.cancel.id, Action.CANCEL
            return commands.Cancel(account.user, _id(id))
        if kind == "replace":
            id, action = request.replace.id, Action.REPLACE
            return _replace(account, _id(id), request.replace)
        if kind is None:
            raise _Refused(RejectReason.BAD_FIELD, "the request is empty or of an unknown kind")
        if not account.operator:
            raise _Refused(RejectReason.NOT_ALLOWED, f"{kind} needs an operator's login")
        return _operation(account, kind, request)
    except _Refused as refused:
        return Refusal(account.user, id[:MAX_ID], symbol, action, refused.reason, refused.detail)


def _new_order(account: Account, id: str, symbol: str, order: wire.NewOrder) -> Command:
    side = _SIDES.get(order.side)
    if side is None:
        raise _Refused(RejectReason.BAD_FIELD, "the side must be buy or sell")
    tif = _TIFS.get(order.tif)
    if tif is None:
        raise _Refused(RejectReason.BAD_FIELD, "the time in force is missing or unknown")
    price = _price(order.price) if order.HasField("price") else NO_PRICE
    firm = _firm(account, order.firm)
    return commands.NewOrder(account.user, firm, id, symbol, side, order.size, price, tif)


def _replace(account: Account, id: str, replace: wire.Replace) -> Command:
    has_size, has_price = replace.HasField("size"), replace.HasField("price")
    if not has_size and not has_price:
        raise _Refused(RejectReason.BAD_FIELD, "a replace needs a size, a price or both")
    if has_size and replace.size == UNCHANGED:
        raise _Refused(RejectReason.BAD_SIZE, f"a size must be 1 to {MAX_SIZE:,} shares")
    price = _price(replace.price) if has_price else UNCHANGED
    return commands.Replace(account.user, id, replace.size, price)


def _operation(account: Account, kind: str, request: wire.Request) -> Command:
    if kind == "move_clock":
        return commands.MoveClock(account.user, _time(request.move_clock.time_ns))
    if kind == "barrier":
        barrier = request.barrier
        return commands.Barrier(account.user, _id(barrier.id), _time(barrier.until_ns))
    return commands.ShowBook(account.user, request.show_book.symbol[:MAX_SYMBOL])


def _id(id: str) -> str:
    if 0 < len(id) <= MAX_ID and id.isascii() and id.isprintable():
        return id
    raise _Refused(RejectReason.BAD_FIELD, f"an id is 1 to {MAX_ID} printable ASCII characters")


def _firm(account: Account, firm: str) -> str:
    if not firm or firm == account.firm:
        return account.firm
    if not account.operator:
        raise _Refused(RejectReason.NOT_ALLOWED, f"{account.user} trades only for {account.firm}")
    if not FIRM.fullmatch(firm):
        raise _Refused(RejectReason.BAD_FIELD, "a firm is four capital letters")
    return firm


def _time(time: int) -> int:
    if 0 <= time <= LAST_TIME:
        return time
    raise _Refused(RejectReason.BAD_FIELD, "the time must be between the years 1970 and 2099")


@lru_cache(maxsize=1 << 16)
def _price(text: str) -> int:
    if len(text) > MAX_PRICE_TEXT:
        raise _Refused(RejectReason.BAD_PRICE, f"a price has at most {MAX_PRICE_TEXT} characters")
    try:
        price = parse_price(text)
    except ValueError as error:
        raise _Refused(RejectReason.BAD_PRICE, str(error)) from None
    if price == NO_PRICE:
        raise _Refused(RejectReason.BAD_PRICE, "a price cannot be 0; a market order has none")
    return price
