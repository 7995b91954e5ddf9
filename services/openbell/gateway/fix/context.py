"""What a FIX request leaves in the journal, so that its answer can be worded again."""

from functools import lru_cache
from typing import NamedTuple

from openbell.errors import OpenbellError
from openbell.protocols.fix.codec import FixMessage
from openbell.protocols.fix.routing import route_of

VERSION = "1"
PROTOCOL = "FIX"

TERM_TAGS = (1, 18, 40, 54, 59, 76, 110, 111, 126, 9140, 9355, 9770)


class FixContext(NamedTuple):
    """The dictionary lets no tab into any of these."""

    epoch: int
    seq: int
    id: str
    original_id: str
    size: str
    price: str
    terms: str  # As tag=value: the routing fields, and an order's or a replace's terms.

    def is_replace(self) -> bool:
        """False for one that release 0.1.0 journaled, which has no terms and changed none."""
        return bool(self.original_id) and 54 in load_terms(self.terms)

    def dump(self) -> str:
        return "\t".join([VERSION, *map(str, self)])


def context_of(epoch: int, seq: int, request: FixMessage) -> FixContext:
    get = request.get
    terms = dump_terms(terms_in(request) | route_of(request.values))
    return FixContext(epoch, seq, get(11), get(41), get(38), get(44), terms)


def terms_in(request: FixMessage) -> dict[int, str]:
    given = request.values if request.kind in ("D", "G") else {}
    return {tag: given[tag] for tag in TERM_TAGS if tag in given}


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
