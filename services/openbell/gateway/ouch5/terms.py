"""An OUCH 5.0 order's letters and options, as its terms. What we cannot honour is refused."""

from typing import Final, final

from openbell.domain import terms as flags
from openbell.domain.orders import OrderTerms
from openbell.domain.terms import RejectReason, SelfTrade, ShortSale, Tif
from openbell.domain.times import SECOND
from openbell.gateway.cache import remember
from openbell.gateway.ouch.requests import not_supported, quoted
from openbell.gateway.ouch5.context import Ouch5Context
from openbell.protocols.ouch.codes import CAPACITIES, CROSSES, LEFT_OUT_CROSSES, SHORT_SALES, SIDES
from openbell.protocols.ouch5 import codes, messages
from openbell.protocols.ouch5 import options as tags
from openbell.protocols.ouch5.options import name_of, number_in, read_options

_NO_TERMS: Final = OrderTerms()
# These are read below, or only label the order.
_ANY_VALUE: Final = (
    tags.FIRM, tags.MIN_QTY, tags.MAX_FLOOR, tags.PEG_OFFSET, tags.EXPIRE_TIME,
    tags.GROUP_ID, tags.LOCATE_BROKER, tags.USER_REF_IDX,
)  # fmt: skip
# The values that we take, and the code for any other. Some clients send every option, with a
# value that asks for nothing.
_CHOICES: Final[dict[int, tuple[list[bytes], int]]] = {
    tags.CUSTOMER_TYPE: ([b"N", b" "], codes.RETAIL_BARRED),
    tags.PRICE_TYPE: ([*codes.PEGS], codes.BAD_PEG_TYPE),
    tags.DISCRETION_PRICE: ([bytes(8)], codes.OTHER),
    tags.DISCRETION_PRICE_TYPE: ([b"L"], codes.OTHER),
    tags.DISCRETION_PEG_OFFSET: ([bytes(4)], codes.OTHER),
    tags.POST_ONLY: ([b"P", b"N"], codes.OTHER),
    tags.RANDOM_RESERVES: ([bytes(4)], codes.BAD_MAX_FLOOR),
    tags.ROUTE: ([codes.SCAN_ROUTE, b"    "], codes.BAD_DESTINATION),
    tags.TRADE_NOW: ([b"N", b" "], codes.OTHER),
    tags.HANDLE_INST: ([b"I", b" "], codes.OTHER),
    tags.SHARES_LOCATED: ([b"Y", b"N"], codes.OTHER),
    tags.AIQ_STRATEGY: ([*codes.AIQ_STRATEGIES], codes.OTHER),
    tags.AIQ_GROUP: ([b"  "], codes.OTHER),
}
_RETAIL_INSTRUCTIONS: Final = (b"O", b"T", b"Q", b"R")


@final
class Refusal:
    """Why the gateway rejects a request. `explain` gives the reason and the detail."""

    def __init__(
        self, code: int, detail: str, reason: RejectReason = RejectReason.BAD_FIELD
    ) -> None:
        self.code = code
        self.detail = detail
        self.reason = reason


@final
class Ouch5Terms:
    """`letters` are an Ouch5Context's fields. A replacement has spaces for those that it lacks.

    `firm_mode` is the firm's anti-internalization mode.
    """

    def __init__(
        self, kind: bytes, letters: bytes, options: bytes, firm: str, firm_mode: SelfTrade
    ) -> None:
        given: dict[int, bytes] = {}
        error = read_options(options, given)
        side, tif, display, capacity, iso, cross = [letters[at : at + 1] for at in range(6)]
        if kind == messages.REPLACE_ORDER.kind:
            side, cross = b"B", b"N"  # Matching puts the old order's in their place.
        self.channel = number_in(given, tags.USER_REF_IDX)
        self.refusal = (
            (Refusal(codes.OTHER, error) if error else None)
            or _check_letters(side, tif, display, iso, cross)
            or _check_options(given, firm_mode)
            or check_firm(given.get(tags.FIRM, b"    "), firm)
            or _check_lifetime(tif, cross, number_in(given, tags.EXPIRE_TIME))
        )
        if cross != b"N":
            tif = codes.IOC  # An order for a cross ends with the cross.
        fields = side + tif + display + (capacity if capacity in CAPACITIES else b"O") + iso + cross
        self.context = Ouch5Context(kind, 0, 0, b"" if self.refusal else options, fields)
        self.terms = _NO_TERMS if self.refusal else _terms_of(self.context)


# Nearly all orders have one of a few sets of terms, so each is read only once.
_SHARED_TERMS: Final[dict[bytes, Ouch5Terms]] = {}


@final
class FirmTerms:
    """Finds the Ouch5Terms of one firm's orders."""

    def __init__(self, firm: str, mode: SelfTrade) -> None:
        self._firm = firm
        self._mode = mode
        self._key_prefix = f"{firm},{mode.name},".encode()

    def of(self, kind: bytes, letters: bytes, options: bytes) -> Ouch5Terms:
        key = b"".join([self._key_prefix, kind, letters, options])
        asked = _SHARED_TERMS.get(key)
        if asked is None:
            asked = Ouch5Terms(kind, letters, options, self._firm, self._mode)
            remember(_SHARED_TERMS, key, asked)
        return asked


def check_firm(given: bytes, firm: str) -> Refusal | None:
    if given == b"    " or given == firm.encode():
        return None
    detail = f"the account trades only for {firm}"
    return Refusal(codes.FIRM_NOT_AUTHORISED, detail, RejectReason.NOT_ALLOWED)


def _check_letters(
    side: bytes, tif: bytes, display: bytes, iso: bytes, cross: bytes
) -> Refusal | None:
    if side not in SIDES:
        return Refusal(codes.BAD_SIDE, "the side must be B, S, T or E")
    if tif not in codes.TIMES_IN_FORCE:
        return Refusal(codes.OTHER, not_supported("time in force", tif, {b"E": "after hours"}))
    if display not in codes.DISPLAYS:
        return Refusal(codes.BAD_DISPLAY, not_supported("display", display, {}))
    if iso != b"N" and iso != b"Y":
        return Refusal(codes.ISO_BARRED, not_supported("intermarket sweep eligibility", iso, {}))
    if cross not in b"NOCH":
        code = codes.RETAIL_BARRED if cross == b"R" else codes.BAD_CROSS_ORDER
        return Refusal(code, not_supported("cross type", cross, LEFT_OUT_CROSSES))
    return None


def _check_options(given: dict[int, bytes], firm_mode: SelfTrade) -> Refusal | None:
    for tag, value in given.items():
        if tag in _CHOICES:
            values, code = _CHOICES[tag]
            if value not in values:
                if tag == tags.HANDLE_INST and value in _RETAIL_INSTRUCTIONS:
                    code = codes.RETAIL_BARRED
                shown = f" {quoted(value)}" if value.isalnum() else ""
                return Refusal(code, f"{name_of(tag)}{shown} is not supported")
        elif tag not in _ANY_VALUE:
            code = codes.BAD_SIDE if tag == tags.SIDE else codes.OTHER
            return Refusal(code, f"{name_of(tag)} is not supported on an order")
    if given.get(tags.AIQ_STRATEGY) == codes.AIQ_OFF and firm_mode is not SelfTrade.NONE:
        return Refusal(codes.OTHER, "an order cannot turn off its firm's anti-internalization")
    return None


def _check_lifetime(tif: bytes, cross: bytes, seconds: int) -> Refusal | None:
    name = name_of(tags.EXPIRE_TIME)
    if tif != codes.UNTIL_EXPIRE_TIME or cross != b"N":
        detail = f"{name} needs the time in force 6, and no cross"
        return Refusal(codes.OTHER, detail, RejectReason.BAD_COMBINATION) if seconds else None
    if not 0 < seconds <= codes.MAX_EXPIRE_SECONDS:
        detail = f"the time in force 6 needs an {name} of 1 to {codes.MAX_EXPIRE_SECONDS:,} seconds"
        return Refusal(codes.OTHER, detail)
    return None


def _terms_of(context: Ouch5Context) -> OrderTerms:
    given = context.by_tag
    asked = {
        flags.ISO: context.iso == b"Y",
        flags.HALT_CROSS_ONLY: context.cross == b"H",
        flags.POST_ONLY: given.get(tags.POST_ONLY) == b"P",
        flags.SCAN: given.get(tags.ROUTE) == codes.SCAN_ROUTE,
        flags.IMBALANCE_ONLY: given.get(tags.HANDLE_INST) == b"I",
    }
    tif: Tif = CROSSES.get(context.cross, codes.TIMES_IN_FORCE[context.tif])
    return OrderTerms(
        tif,
        codes.DISPLAYS[context.display] | sum(flag for flag, is_on in asked.items() if is_on),
        show=number_in(given, tags.MAX_FLOOR),
        min_size=number_in(given, tags.MIN_QTY),
        lifetime=number_in(given, tags.EXPIRE_TIME) * SECOND,
        short_sale=SHORT_SALES.get(context.side, ShortSale.NONE),
        peg=codes.PEGS[given.get(tags.PRICE_TYPE, b"L")],
        offset=number_in(given, tags.PEG_OFFSET),
        self_match=codes.AIQ_STRATEGIES[given.get(tags.AIQ_STRATEGY, b"*")],
    )
