"""A request's terms and routing fields, as text: tag=value, with tabs between.

That text is journaled, and is what an order keeps. A client gives most of its orders the same few,
so all that follows from one is worked out once.
"""

from typing import Final, final

from librt.strings import StringWriter
from librt.vecs import vec
from mypy_extensions import i64

from openbell.domain.orders import OrderTerms
from openbell.domain.terms import SelfTrade
from openbell.protocols.fix.constants import (
    MESSAGES_WITH_TERMS,
    PEGS,
    SELF_MATCH_MODES,
    SIDES,
    MsgType,
)
from openbell.protocols.fix.field_types import is_name
from openbell.protocols.fix.header import REVERSED, ROUTING_TAGS
from openbell.protocols.fix.message import FixMessage
from openbell.protocols.fix.writing import encode

TERM_TAGS: Final = (1, 18, 40, 54, 59, 76, 99, 110, 111, 126, 211, 2964, 9140, 9355, 9770)
"""Account, ExecInst, OrdType, Side, TimeInForce, ExecBroker, StopPx, MinQty, MaxFloor, ExpireTime,
PegDifference, SelfMatchPreventionInstruction, DisplayInst, CrossTradeFlag and CrossTimeInForce."""

UNDISCLOSED_SIDE: Final = "7"
FIRST_NASDAQ_TAG: Final = 9000
"""A stock dictionary rejects the tags from here up, so an account must ask for them."""

MAX_KNOWN: Final = 4096

_ORDER_TAGS: Final = vec[i64](TERM_TAGS)
_MASS_CANCEL_TAGS: Final = vec[i64]([54, 55, 526, 530])
_ROUTING_TAGS: Final = vec[i64](ROUTING_TAGS)
_PREFIXES: Final = {tag: f"{tag}=" for tag in [*TERM_TAGS, *_MASS_CANCEL_TAGS, *ROUTING_TAGS]}
# The terms that each report repeats, besides Side and ExecInst.
_ECHOED: Final = (1, 40, 59, 99, 110, 111, 126, 211, 9140, 9355, 9770)


@final
class FixTerms:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tags: dict[int, str] = {}
        for term in text.split("\t") if text else []:
            tag, _, value = term.partition("=")
            self.tags[int(tag)] = value
        tags, side = self.tags, self.tags.get(54, UNDISCLOSED_SIDE)
        self.side = SIDES.get(side)
        self.has_side = 54 in tags
        # Without ExecInst or StopPx, no replace can change what a later one means.
        self.is_plain = 18 not in tags and 99 not in tags
        self.decrements = SELF_MATCH_MODES.get(tags.get(2964, "")) is SelfTrade.DECREMENT
        self.order_terms: OrderTerms | None = None  # Set once a new order has had these.
        # The rest are encoded, for reports.
        self.side_field = encode([(54, UNDISCLOSED_SIDE if side.isalpha() else side)])
        self.routing = encode([(REVERSED[tag], tags[tag]) for tag in ROUTING_TAGS if tag in tags])
        echoed = _echoed(tags)
        self.echo = encode([field for field in echoed if field[0] < FIRST_NASDAQ_TAG])
        self.nasdaq_echo = encode(echoed)


_KNOWN: Final[dict[str, FixTerms]] = {}


def load_terms(text: str) -> FixTerms:
    terms = _KNOWN.get(text)
    if terms is None:
        if len(_KNOWN) >= MAX_KNOWN:
            _KNOWN.clear()
        terms = _KNOWN[text] = FixTerms(text)
    return terms


def dump_terms(tags: dict[int, str]) -> str:
    """Orders with the same terms share one copy of the text."""
    return load_terms("\t".join([f"{tag}={value}" for tag, value in tags.items()])).text


def terms_of_request(request: FixMessage) -> FixTerms:
    """Routing fields that are long or unprintable are left out, as they would be journaled."""
    out = StringWriter()
    if request.kind in MESSAGES_WITH_TERMS or request.kind == MsgType.MASS_CANCEL:
        for tag in _MASS_CANCEL_TAGS if request.kind == MsgType.MASS_CANCEL else _ORDER_TAGS:
            if request.has(tag):
                _write_term(out, tag, request.get(tag))
    for tag in _ROUTING_TAGS:
        if request.has(tag) and is_name(request.get(tag)):
            _write_term(out, tag, request.get(tag))
    return load_terms(out.getvalue())


def pegs_in(exec_inst: str) -> str:
    """ExecInst (18), with only the instructions that name a peg."""
    return exec_inst and " ".join([each for each in exec_inst.split() if each in PEGS])


def _write_term(out: StringWriter, tag: int, value: str) -> None:
    if len(out):
        out.append(ord("\t"))
    out.write(_PREFIXES[tag])
    out.write(value)


def _echoed(tags: dict[int, str]) -> list[tuple[int, str]]:
    echoed: dict[int, str] = {tag: tags[tag] for tag in _ECHOED if tag in tags}
    echoed[18] = pegs_in(tags.get(18, ""))  # Of the others, `f` is in neither version.
    if 126 in tags:
        echoed[126] = tags[126][: len("YYYYMMDD-HH:MM:SS.sss")]
    # FIX 4.2 lacks these values.
    if tags.get(59) == "7":
        echoed[-59] = echoed.pop(59)
    if tags.get(40, "") in ("J", "K", "L", "M"):
        echoed[-40] = echoed.pop(40)
    if tags.get(54, "").isalpha():
        echoed[-54] = tags[54]
    return list(echoed.items())
