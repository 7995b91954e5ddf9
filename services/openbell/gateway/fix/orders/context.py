"""The gateway context of a FIX command: all that its answer needs of the request.

It is journaled as text and comes back on the command's event, so a restarted gateway can write the
same answer. The text is a released format: VERSION, then FixContext's fields, with tabs between.
"""

from functools import lru_cache
from typing import NamedTuple

from openbell.errors import OpenbellError
from openbell.protocols.fix.codec import FixMessage
from openbell.protocols.fix.constants import MESSAGES_WITH_TERMS, PEGS, MsgType
from openbell.protocols.fix.header import ROUTING_TAGS, routing_of

VERSION = "1"
PROTOCOL = "FIX"

TERM_TAGS = (1, 18, 40, 54, 59, 76, 99, 110, 111, 126, 211, 2964, 9140, 9355, 9770)
"""Account, ExecInst, OrdType, Side, TimeInForce, ExecBroker, StopPx, MinQty, MaxFloor, ExpireTime,
PegDifference, SelfMatchPreventionInstruction, DisplayInst, CrossTradeFlag and CrossTimeInForce."""

_MASS_CANCEL_TAGS = (54, 55, 526, 530)


class FixContext(NamedTuple):
    """The fields' order is stored. The dictionary lets no tab into any of their values."""

    epoch: int  # The message store's, when the request came.
    seq: int  # MsgSeqNum.
    id: str  # ClOrdID.
    original_id: str  # OrigClOrdID.
    size: str  # OrderQty, as the client wrote it.
    price: str  # Likewise.
    terms: str  # From `dump_terms`: the request's terms, and the routing fields.

    def is_replace(self) -> bool:
        """False for a replace from release 0.1.0, which journaled no terms and changed none."""
        return bool(self.original_id) and 54 in load_terms(self.terms)

    def is_mass_cancel(self) -> bool:
        return 530 in load_terms(self.terms)

    def terms_after(self, before: str) -> str:
        """An order's terms with this replace's ExecInst and routing fields. The event has the rest.

        ExecInst (18) is never carried over, and the routing fields only if the replace has none.
        """
        new = load_terms(self.terms)
        lost = {18, *ROUTING_TAGS} if new.keys() & ROUTING_TAGS else {18}
        kept = {tag: value for tag, value in load_terms(before).items() if tag not in lost}
        return dump_terms(kept | {tag: value for tag, value in new.items() if tag in lost})

    def dump(self) -> str:
        return "\t".join([VERSION, *map(str, self)])


def context_of(epoch: int, seq: int, request: FixMessage) -> FixContext:
    get = request.get
    terms = dump_terms(terms_in(request) | routing_of(request.values))
    return FixContext(epoch, seq, get(11), get(41), get(38), get(44), terms)


def terms_in(request: FixMessage) -> dict[int, str]:
    given = request.values
    if request.kind in MESSAGES_WITH_TERMS:
        return {tag: given[tag] for tag in TERM_TAGS if tag in given}
    tags = _MASS_CANCEL_TAGS if request.kind == MsgType.MASS_CANCEL else ()
    return {tag: given[tag] for tag in tags if tag in given}


def pegs_in(exec_inst: str) -> str:
    """ExecInst (18), with only the instructions that name a peg."""
    return exec_inst and " ".join([each for each in exec_inst.split() if each in PEGS])


def dump_terms(terms: dict[int, str]) -> str:
    return "\t".join([f"{tag}={value}" for tag, value in terms.items()])


def load_context(text: str) -> FixContext:
    version, _, rest = text.partition("\t")
    if version != VERSION:
        raise OpenbellError("the journal has FIX orders from a newer release: upgrade this one")
    epoch, seq, id, original_id, size, price, terms = rest.split("\t", 6)
    return FixContext(int(epoch), int(seq), id, original_id, size, price, terms)


@lru_cache(maxsize=256)
def load_terms(terms: str) -> dict[int, str]:
    pairs = (term.partition("=") for term in terms.split("\t") if term)
    return {int(tag): value for tag, _, value in pairs}
