"""The terms of a NewOrderSingle or a replace, as a command's."""

from decimal import Decimal
from typing import TypeVar

from openbell.domain.accounts import FIX_COMP_ID
from openbell.domain.commands import NewOrder, Replace
from openbell.domain.orders import OrderTerms
from openbell.domain.prices import MAX_PRICE, MAX_SIZE, NO_PRICE, dollars, parse_price
from openbell.domain.rejections import Rejection
from openbell.domain.terms import (
    ATTRIBUTED,
    FLASH,
    HIDDEN,
    ISO,
    POST_ONLY,
    SCAN,
    RejectReason,
    ShortSale,
    Side,
    Tif,
)
from openbell.domain.times import DAY, HOUR, date_of
from openbell.gateway.fix.context import TERM_TAGS, load_terms, terms_in
from openbell.gateway.fix.order_state import FixOrderState
from openbell.gateway.fix.timestamps import to_utc
from openbell.protocols.fix.codec import FixMessage, parse_utc
from openbell.protocols.fix.dictionary import body_of

T = TypeVar("T")

SIDES = {"1": Side.BUY, "2": Side.SELL, "5": Side.SELL, "6": Side.SELL}
_SHORT_SALES = {"5": ShortSale.SHORT, "6": ShortSale.EXEMPT}

_IS_LIMIT = {"1": False, "2": True, "5": False, "B": True}
_TIMES_IN_FORCE = {
    "0": Tif.DAY,
    "1": Tif.GTC,
    "2": Tif.OPEN,
    "3": Tif.IOC,
    "4": Tif.IOC,
    "5": Tif.EXTENDED,
    "6": Tif.EXTENDED,
    "7": Tif.CLOSE,
}
_CROSSES = {"O": Tif.OPEN, "C": Tif.CLOSE}
_NETWORK = {"NXT": Tif.NXT, "REG": Tif.REG, "ALX": Tif.ALX}
_INSTRUCTIONS = {"f": ISO, "6": POST_ONLY}
_BROKERS = {"INET": 0, "SCAN": SCAN}
_DISPLAYS = {"Y": 0, "A": ATTRIBUTED, "N": HIDDEN, "P": POST_ONLY, "F": FLASH}
_DEFAULTS = {59: "0", 76: "INET", 110: "0", 9140: "Y"}
# Those that we read, and those that say nothing about how an order trades.
_UNDERSTOOD = {*TERM_TAGS, 11, 37, 38, 41, 44, 55}
_UNDERSTOOD |= {21, 22, 47, 48, 58, 60, 77, 106, 107, 109, 114, 207, 354, 355, 376, 377}
_ONLY_VALUES = {15: "USD", 63: "0", 100: FIX_COMP_ID, 167: "CS"}


def new_order(request: FixMessage, line: str, firm: str, midnight: int) -> NewOrder:
    _check_tags(request)
    side = _choice(request, 54, "Side", SIDES)
    size, price = _size(request), _price(request)
    tif, flags, show = _tif(request), _flags(request), _shares(request, 111, "MaxFloor", 0)
    if request.get(111) and not show:
        if request.get(9140) in ("Y", "A"):
            raise _clash("MaxFloor (111) of 0", f"DisplayInst (9140) {request.get(9140)}")
        flags |= HIDDEN
    min_size = _shares(request, 110, "MinQty", 0)
    if request.get(59) == "4":
        if min_size not in (0, size):
            raise _clash("fill-or-kill", "a MinQty (110) other than its size")
        min_size = size
    short_sale = _SHORT_SALES.get(request.get(54), ShortSale.NONE)
    terms = OrderTerms(tif, flags, show, min_size, _until(request, midnight), 0, short_sale)
    return NewOrder(line, firm, request.get(11), request.get(55), side, size, price, terms)


def replace(request: FixMessage, ticket: FixOrderState) -> Replace:
    """ExecInst is not carried over, as FIX has it. Other terms that are left out stay."""
    _check_tags(request)
    terms = _DEFAULTS | load_terms(ticket.terms)
    for tag, value in terms_in(request).items():
        if tag not in (18, 54) and not _same(tag, value, terms.get(tag, "")):
            detail = f"a replace can change only OrderQty, Price and ExecInst, not tag {tag}"
            raise Rejection(RejectReason.BAD_FIELD, detail)
    # Matching's total counts decremented shares, and OrderQty does not.
    size = _size(request) + ticket.decremented
    command = Replace(ticket.account, ticket.id, size, _price(request))
    command.side = SIDES[request.get(54)]
    command.short_sale = _SHORT_SALES.get(request.get(54), ShortSale.NONE)
    if request.get(18) or 18 in terms:
        command.clear_flags, command.set_flags = _changed_flags(request, terms)
    return command


def _changed_flags(request: FixMessage, terms: dict[int, str]) -> tuple[int, int]:
    """Those that the order loses, and those that it gains."""
    old, new = (
        FixMessage("", [(35, "D"), *(terms | more).items()], 0)
        for more in ({}, {18: request.get(18)})
    )
    had, has = _flags(old), _flags(new)
    gained = has & ~had
    if gained & ISO:
        detail = "a replace cannot make an order an intermarket sweep, with ExecInst (18) f"
        raise Rejection(RejectReason.BAD_FIELD, detail)
    if gained and (had & SCAN or not _IS_LIMIT[terms[40]] or OrderTerms(_tif(old)).cross):
        raise _clash("ExecInst (18) 6", "a market, routed or cross-only order")
    return had & ~has, gained


def _same(tag: int, given: str, was: str) -> bool:
    if was and tag in (110, 111):
        return Decimal(given) == Decimal(was)
    return parse_utc(given) == parse_utc(was) if tag == 126 else given == was


def _check_tags(request: FixMessage) -> None:
    for tag, value in body_of(request):
        if tag in _ONLY_VALUES:
            if value != _ONLY_VALUES[tag]:
                raise Rejection(
                    RejectReason.BAD_FIELD, f"tag {tag} can only be {_ONLY_VALUES[tag]}"
                )
        elif tag not in _UNDERSTOOD:
            raise Rejection(RejectReason.BAD_FIELD, f"tag {tag} is not supported")


def _choice(request: FixMessage, tag: int, name: str, choices: dict[str, T]) -> T:
    value = request.get(tag) or _DEFAULTS.get(tag, "")
    if value not in choices:
        raise Rejection(
            RejectReason.BAD_FIELD, f"{name} ({tag}) must be one of {', '.join(choices)}"
        )
    return choices[value]


def _size(request: FixMessage) -> int:
    return _shares(request, 38, "OrderQty", 1)


def _shares(request: FixMessage, tag: int, name: str, least: int) -> int:
    shares = Decimal(request.get(tag) or 0)
    if not least <= shares <= MAX_SIZE or shares != int(shares):
        detail = f"{name} ({tag}) must be {least} to {MAX_SIZE:,} whole shares"
        raise Rejection(RejectReason.BAD_SIZE, detail)
    return int(shares)


def _price(request: FixMessage) -> int:
    if not _choice(request, 40, "OrdType", _IS_LIMIT):
        if request.get(44):
            raise _clash("Price (44)", "a market order")
        return NO_PRICE
    try:
        price = parse_price(request.get(44) or "0")
    except ValueError as error:
        raise Rejection(RejectReason.BAD_PRICE, str(error)) from None
    if not 0 < price <= MAX_PRICE:
        detail = f"a limit order needs a Price (44) of {dollars(1)} to {dollars(MAX_PRICE)}"
        raise Rejection(RejectReason.BAD_PRICE, detail)
    return price


def _tif(request: FixMessage) -> Tif:
    """Three tags can each name a cross. Day is the default, so it gives way to them."""
    named = {_choice(request, 59, "TimeInForce", _TIMES_IN_FORCE)}
    if request.get(40) in ("5", "B"):
        named.add(Tif.CLOSE)
    cross = request.get(9355)
    if cross == "X":
        named.add(_choice(request, 9770, "CrossTimeInForce", _NETWORK))
    elif request.get(9770):
        raise Rejection(RejectReason.BAD_COMBINATION, "tag 9770 needs CrossTradeFlag (9355) X")
    elif cross in _CROSSES:
        named.add(_CROSSES[cross])
    elif cross:
        raise Rejection(RejectReason.BAD_FIELD, "CrossTradeFlag (9355) must be one of O, C, X")
    named.discard(Tif.DAY)
    if len(named) > 1:
        detail = "TimeInForce (59), OrdType (40) and CrossTradeFlag (9355) disagree"
        raise Rejection(RejectReason.BAD_COMBINATION, detail)
    return named.pop() if named else Tif.DAY


def _flags(request: FixMessage) -> int:
    flags = _choice(request, 76, "ExecBroker", _BROKERS)
    flags |= _choice(request, 9140, "DisplayInst", _DISPLAYS)
    for instruction in request.get(18).split():
        if instruction not in _INSTRUCTIONS:
            raise Rejection(RejectReason.BAD_FIELD, f"ExecInst (18) {instruction} is not supported")
        flags |= _INSTRUCTIONS[instruction]
    return flags


def _until(request: FixMessage, midnight: int) -> int:
    expiry = parse_utc(request.get(126))
    if expiry is None:
        if request.get(59) == "6":
            raise Rejection(RejectReason.BAD_FIELD, "TimeInForce (59) 6 needs an ExpireTime (126)")
        return 0
    # Measured from noon, because the clocks change at night.
    until = expiry - to_utc(midnight + 12 * HOUR) + 12 * HOUR
    if not 0 < until < DAY:
        detail = f"ExpireTime (126) must fall on the exchange's trading day, {date_of(midnight)}"
        raise Rejection(RejectReason.BAD_FIELD, detail)
    return until


def _clash(one: str, other: str) -> Rejection:
    return Rejection(RejectReason.BAD_COMBINATION, f"{one} does not go with {other}")
