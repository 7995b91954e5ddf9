"""An order, a replace or a mass cancel as a command. What we cannot honour raises a Rejection."""

from decimal import Decimal
from typing import Final, TypeVar

from mypy_extensions import i64

from openbell.domain.commands import UNCHANGED, MassCancel, NewOrder, Replace
from openbell.domain.orders import OrderTerms
from openbell.domain.prices import DOLLAR, MAX_PRICE, MAX_SIZE, NO_PRICE, dollars, parse_price
from openbell.domain.rejections import Rejection
from openbell.domain.terms import (
    HALT_CROSS_ONLY,
    HIDDEN,
    ISO,
    SCAN,
    Peg,
    RejectReason,
    ShortSale,
    Side,
    Tif,
)
from openbell.domain.times import DAY, HOUR, date_of
from openbell.gateway.fix.orders.order_state import FixOrderState
from openbell.gateway.fix.orders.terms import TERM_TAGS, FixTerms, load_terms, pegs_in
from openbell.gateway.fix.timestamps import to_utc
from openbell.gateway.rejections import bad_combination, bad_field, bad_price, bad_size
from openbell.protocols.fix import constants, left_out
from openbell.protocols.fix.constants import (
    FIX_COMP_ID,
    HALT_CROSS,
    IN_ALL_SYMBOLS,
    IN_ONE_SYMBOL,
    ON_CLOSE,
    PEGGED,
    STOP_TYPES,
)
from openbell.protocols.fix.dictionary import OUTSIDE_BODY
from openbell.protocols.fix.message import FixMessage, TagSet, message_of
from openbell.protocols.fix.utc import parse_utc

T = TypeVar("T")

# What a tag that is left out is taken to be.
_DEFAULTS: Final = {59: "0", 76: "INET", 110: "0", 211: "0", 2964: "*", 9140: "Y"}
# The terms that a replace may repeat, but not change.
_FIXED_TERMS: Final = {
    1: "Account",
    40: "OrdType",
    59: "TimeInForce",
    76: "ExecBroker",
    110: "MinQty",
    111: "MaxFloor",
    126: "ExpireTime",
    211: "PegDifference",
    2964: "SelfMatchPreventionInstruction",
    9140: "DisplayInst",
    9355: "CrossTradeFlag",
    9770: "CrossTimeInForce",
}
# The tags that we read, then those that say nothing about how an order trades.
_UNDERSTOOD: Final = TagSet(
    {*OUTSIDE_BODY, *TERM_TAGS, 11, 37, 38, 41, 44, 55}
    | {21, 22, 47, 48, 58, 60, 77, 106, 107, 109, 114, 207, 354, 355, 376, 377}
    | {75, 229, 454, 455, 456, 526, 528, 529, 581, 582, 583, 586, 660, 775}  # Of FIX 4.4.
)
_ONLY_VALUES: Final = {
    # Currency, SettlmntTyp, ExDestination and SecurityType may each have only one value.
    15: "USD", 63: "0", 100: FIX_COMP_ID, 167: "CS",
    # Likewise, prices are for each share, of an equity, and quantities are in shares. A peg floats,
    # is offset by a price, may trade at better prices, and follows the national quote.
    423: "2", 460: "5", 854: "0", 835: "0", 836: "0", 837: "0", 840: "2",
}  # fmt: skip
_MASS_SIDES: Final = {"": Side.NONE, "1": Side.BUY, "2": Side.SELL}


def new_order(
    request: FixMessage, asked: FixTerms, account: str, firm: str, midnight: int
) -> NewOrder:
    _check_tags(request)
    side = _choice(request, 54, "Side", constants.SIDES) if asked.side is None else asked.side
    size, price = _size(request), _price(request)
    terms = asked.order_terms
    if terms is None:
        terms = _order_terms(request, size, midnight)
        if request.get(59) != "4" and not request.has(126):  # Those vary with the size and the day.
            asked.order_terms = terms
    return NewOrder(account, firm, request.get(11), request.get(55), side, size, price, terms)


def replace(request: FixMessage, asked: FixTerms, order: FixOrderState) -> Replace:
    """A term that the replace leaves out stays as it was, except ExecInst (18), as FIX requires."""
    _check_tags(request)
    terms, given = _DEFAULTS | load_terms(order.terms).tags, asked.tags
    if terms[40] in ON_CLOSE or terms[59] == "7":
        terms, given = _as_in_fix_44(terms), _as_in_fix_44(given)
    for tag, value in given.items():
        if tag in _FIXED_TERMS and not _is_same(tag, value, terms.get(tag, "")):
            raise bad_field(f"a replace cannot change {_FIXED_TERMS[tag]} ({tag})")
    if terms[59] == "4" and _size(request) != order.size:
        raise bad_field("a replace cannot change the OrderQty (38) of a fill-or-kill order")
    # Matching's total includes broken trades and shares lost to anti-internalization, and OrderQty
    # does not.
    size = _size(request) + order.decremented
    command = Replace(order.account, order.id, size, _price(request))
    command.side = constants.SIDES[request.get(54)]
    command.short_sale = constants.SHORT_SALES.get(request.get(54), ShortSale.NONE)
    if request.get(18) or 18 in terms:
        command.clear_flags, command.set_flags = _changed_flags(request, terms)
    if _peg(request) is not constants.PEGS.get(pegs_in(terms.get(18, "")), Peg.NONE):
        raise bad_field("a replace cannot change the kind of peg in ExecInst (18)")
    if order.cap and command.price == UNCHANGED:
        raise bad_field("a replace cannot take away a peg's cap: it needs a Price (44)")
    if request.get(99) and (stop := _stop(request)) != parse_price(terms[99]):
        command.stop = stop
    return command


def mass_cancel(request: FixMessage, account: str) -> MassCancel:
    symbol, side = mass_scope(request, 530, "MassCancelRequestType")
    return MassCancel(account, request.get(11), symbol, side)


def mass_scope(request: FixMessage, tag: i64, name: str) -> tuple[str, Side]:
    """The symbol and the side that a mass cancel or mass status request is limited to, if any."""
    if request.get(tag) not in (IN_ONE_SYMBOL, IN_ALL_SYMBOLS):
        detail = f"{name} ({tag}) must be 1, for one symbol, or 7, for all"
        raise bad_field(detail)
    if request.get(336) or request.get(625):
        raise _not_supported("TradingSessionID (336, 625)", left_out.TAGS[336])
    if request.get(54) not in _MASS_SIDES:
        raise bad_field("Side (54) must be 1, for buys, or 2, for sells of every kind")
    if request.get(tag) == IN_ALL_SYMBOLS:
        return "", _MASS_SIDES[request.get(54)]
    if not request.get(55):
        raise Rejection(RejectReason.UNKNOWN_SYMBOL, f"{name} ({tag}) 1 needs a Symbol (55)")
    return request.get(55), _MASS_SIDES[request.get(54)]


def _order_terms(request: FixMessage, size: int, midnight: int) -> OrderTerms:
    tif, flags, show = _tif(request), _flags(request), _shares(request, 111, "MaxFloor", 0)
    if request.get(111) and not show:
        if request.get(9140) in ("Y", "A"):
            raise _conflict("MaxFloor (111) of 0", f"DisplayInst (9140) {request.get(9140)}")
        flags |= HIDDEN
    if request.get(9355) == HALT_CROSS:
        if request.get(40) != "1":
            raise bad_combination("CrossTradeFlag (9355) H needs OrdType (40) 1")
        flags |= HALT_CROSS_ONLY
    min_size = _shares(request, 110, "MinQty", 0)
    if request.get(59) == "4":
        if min_size not in (0, size):
            raise _conflict("fill-or-kill", "a MinQty (110) other than its size")
        min_size = size
    short_sale = constants.SHORT_SALES.get(request.get(54), ShortSale.NONE)
    return OrderTerms(
        tif, flags, show, min_size, _until(request, midnight), 0, short_sale,
        _peg(request), _dollars(request, 211, "PegDifference"), _stop(request),
        _choice(request, 2964, _FIXED_TERMS[2964], constants.SELF_MATCH_MODES),
    )  # fmt: skip


def _as_in_fix_44(terms: dict[int, str]) -> dict[int, str]:
    """An order for the close may be entered in one version, and replaced in the other."""
    if terms[40] not in ON_CLOSE or terms.get(59, "0") not in ("0", "7"):
        return terms
    return terms | {40: ON_CLOSE[terms[40]], 59: "7"}


def _changed_flags(request: FixMessage, terms: dict[int, str]) -> tuple[int, int]:
    """The flags that the order loses, and those that it gains."""
    old, new = [
        message_of("", [(35, constants.MsgType.NEW_ORDER), *each.items()])
        for each in [terms, terms | {18: request.get(18)}]
    ]
    had, has = _flags(old), _flags(new)
    gained = has & ~had
    if gained & ISO:
        raise bad_field("a replace cannot make an order an intermarket sweep, with ExecInst (18) f")
    if gained and (had & SCAN or not constants.HAS_LIMIT[terms[40]] or OrderTerms(_tif(old)).cross):
        raise _conflict("ExecInst (18) 6", "a market, routed or cross-only order")
    return had & ~has, gained


def _is_same(tag: int, given: str, was: str) -> bool:
    if was and tag in (110, 111, 211):
        return Decimal(given) == Decimal(was)
    if tag == 2964:
        return constants.SELF_MATCH_MODES.get(given) is constants.SELF_MATCH_MODES[was]
    return parse_utc(given) == parse_utc(was) if tag == 126 else given == was


def _check_tags(request: FixMessage) -> None:
    for at, tag in enumerate(request.tags):
        if _UNDERSTOOD.has(tag):
            continue
        value = request.texts[at]
        if tag in _ONLY_VALUES:
            if value != _ONLY_VALUES[tag]:
                raise bad_field(f"tag {tag} can only be {_ONLY_VALUES[tag]}")
        elif not (tag == 461 and value.startswith("E")):  # An equity.
            raise _not_supported(f"tag {tag}", left_out.TAGS.get(tag))


def _choice(request: FixMessage, tag: i64, name: str, choices: dict[str, T]) -> T:
    value = request.get(tag) or _DEFAULTS.get(tag, "")
    choice = choices.get(value)
    if choice is None:
        if feature := left_out.VALUES.get(tag, {}).get(value):
            raise _not_supported(f"{name} ({tag}) {value}", feature)
        raise bad_field(f"{name} ({tag}) must be one of {', '.join(choices)}")
    return choice


def _size(request: FixMessage) -> int:
    return _shares(request, 38, "OrderQty", 1)


def _shares(request: FixMessage, tag: i64, name: str, least: int) -> int:
    try:
        amount = parse_price(request.get(tag) or "0")  # It is written as a price is.
    except ValueError:
        amount = -1
    if not least * DOLLAR <= amount <= MAX_SIZE * DOLLAR or amount % DOLLAR:
        raise bad_size(f"{name} ({tag}) must be {least} to {MAX_SIZE:,} whole shares")
    return amount // DOLLAR


def _price(request: FixMessage) -> int:
    if not _choice(request, 40, "OrdType", constants.HAS_LIMIT):
        if request.get(44):
            raise _conflict("Price (44)", "a market order")
        return NO_PRICE
    if request.get(40) != PEGGED:
        return _needed_price(request, 44, "Price", "a limit order")
    return _needed_price(request, 44, "Price", "a peg with a cap") if request.get(44) else NO_PRICE


def _stop(request: FixMessage) -> int:
    if request.get(40) in STOP_TYPES:
        return _needed_price(request, 99, "StopPx", "a stop order")
    if request.get(99):
        raise bad_combination("StopPx (99) needs OrdType (40) 3 or 4")
    return NO_PRICE


def _peg(request: FixMessage) -> Peg:
    named = pegs_in(request.get(18))
    if request.get(40) == PEGGED:
        if named not in constants.PEGS:
            raise bad_combination("OrdType (40) P needs just one of R, P and M in ExecInst (18)")
        return constants.PEGS[named]
    if named:
        raise bad_combination(f"ExecInst (18) {named} needs OrdType (40) P")
    if request.get(211) and request.kind == constants.MsgType.NEW_ORDER:
        raise bad_combination("PegDifference (211) needs OrdType (40) P")
    return Peg.NONE


def _needed_price(request: FixMessage, tag: i64, name: str, order: str) -> int:
    price = _dollars(request, tag, name)
    if not 0 < price <= MAX_PRICE:
        raise bad_price(f"{order} needs a {name} ({tag}) of {dollars(1)} to {dollars(MAX_PRICE)}")
    return price


def _dollars(request: FixMessage, tag: i64, name: str) -> int:
    try:
        return parse_price(request.get(tag)) if request.get(tag) else 0
    except ValueError as error:
        raise bad_price(f"{name} ({tag}): {error}") from None


def _tif(request: FixMessage) -> Tif:
    """Three tags can each name a cross. Day is the default, so it gives way to them."""
    named = {_choice(request, 59, "TimeInForce", constants.TIMES_IN_FORCE)}
    if request.get(40) in ON_CLOSE:
        named.add(Tif.CLOSE)
    cross = request.get(9355)
    if cross == "X":
        named.add(_choice(request, 9770, "CrossTimeInForce", constants.CROSSING_NETWORK_TIMES))
    elif request.get(9770):
        raise bad_combination("tag 9770 needs CrossTradeFlag (9355) X")
    elif cross in constants.CROSSES:
        named.add(constants.CROSSES[cross])
    elif feature := left_out.VALUES[9355].get(cross):
        raise _not_supported(f"CrossTradeFlag (9355) {cross}", feature)
    elif cross not in ("", HALT_CROSS):
        raise bad_field("CrossTradeFlag (9355) must be one of O, C, H, X")
    named.discard(Tif.DAY)
    if len(named) > 1:
        raise bad_combination("TimeInForce (59), OrdType (40) and CrossTradeFlag (9355) disagree")
    return named.pop() if named else Tif.DAY


def _flags(request: FixMessage) -> int:
    flags = _choice(request, 76, "ExecBroker", constants.BROKERS)
    flags |= _choice(request, 9140, "DisplayInst", constants.DISPLAYS)
    for instruction in request.get(18).split():
        if instruction in constants.INSTRUCTIONS:
            flags |= constants.INSTRUCTIONS[instruction]
        elif instruction not in constants.PEGS:
            feature = left_out.VALUES[18].get(instruction)
            raise _not_supported(f"ExecInst (18) {instruction}", feature)
    return flags


def _until(request: FixMessage, midnight: int) -> int:
    """ExpireTime (126) as a time of day on the exchange's clock, or 0 if there is none."""
    expiry = parse_utc(request.get(126))
    if expiry is None:
        if request.get(59) == "6":
            raise bad_field("TimeInForce (59) 6 needs an ExpireTime (126)")
        return 0
    # Measured from noon, because daylight saving time starts and ends at night.
    until = expiry - to_utc(midnight + 12 * HOUR) + 12 * HOUR
    if not 0 < until < DAY:
        detail = f"ExpireTime (126) must fall on the exchange's trading day, {date_of(midnight)}"
        raise bad_field(detail)
    return until


def _not_supported(field: str, feature: str | None) -> Rejection:
    return bad_field(f"{field} is not supported" + (f" ({feature})" if feature else ""))


def _conflict(one: str, other: str) -> Rejection:
    return bad_combination(f"{one} does not go with {other}")
