"""The gateway context of a FIX command: all that its answer needs of the request.

It is journaled as text and comes back on the command's event, so a restarted gateway can write the
same answer. The text is a released format: these values, with tabs between. The dictionary lets no
tab into any of them.

    VERSION
    epoch         the message store's, when the request came
    seq           MsgSeqNum
    id            ClOrdID
    original_id   OrigClOrdID
    size, price   OrderQty and Price, as the client wrote them
    terms         the request's terms and routing fields: see `terms`
"""

from typing import Final, final

from librt.strings import StringWriter
from librt.vecs import vec
from mypy_extensions import i64, mypyc_attr

from openbell.errors import OpenbellError
from openbell.gateway.fix.orders.terms import FixTerms, dump_terms, load_terms
from openbell.protocols.fix.header import ROUTING_TAGS
from openbell.protocols.fix.message import FixMessage, count_in

VERSION: Final = "1"
PROTOCOL: Final = "FIX"

_START: Final = VERSION + "\t"
_TAB: Final = 9
_TAGS: Final = vec[i64]([11, 41, 38, 44])


@final
@mypyc_attr(acyclic=True)
class FixContext:
    """Most answers need only some of the values, so each is cut out only when it is asked for."""

    def __init__(self, text: str) -> None:
        if not text.startswith(_START):
            raise OpenbellError("the journal has FIX orders from a newer release: upgrade this one")
        seq_at = _after_tab(text, len(_START))
        id_at = _after_tab(text, seq_at)
        original_at = _after_tab(text, id_at)
        size_at = _after_tab(text, original_at)
        price_at = _after_tab(text, size_at)
        terms_at = _after_tab(text, price_at)
        self.epoch: int = count_in(text, len(_START), seq_at - 1)
        self.seq: int = count_in(text, seq_at, id_at - 1)
        self.terms = load_terms(text[terms_at : len(text)])
        self._text = text
        self._id_at = id_at
        self._original_at = original_at
        self._size_at = size_at
        self._price_at = price_at
        self._terms_at = terms_at

    @property
    def id(self) -> str:
        return self._text[self._id_at : self._original_at - 1]

    @property
    def original_id(self) -> str:
        return self._text[self._original_at : self._size_at - 1]

    @property
    def size(self) -> str:
        return self._text[self._size_at : self._price_at - 1]

    @property
    def price(self) -> str:
        return self._text[self._price_at : self._terms_at - 1]

    def is_replace(self) -> bool:
        """False for a replace from release 0.1.0, which journaled no terms and changed none."""
        return self.terms.has_side and bool(self.original_id)

    def is_mass_cancel(self) -> bool:
        return 530 in self.terms.tags

    def terms_after(self, before: str) -> str:
        """An order's terms with this replace's ExecInst and routing fields. The event has the rest.

        ExecInst (18) is never carried over, and the routing fields only if the replace has none.
        """
        new, old = self.terms, load_terms(before)
        if not new.routing and 18 not in new.tags and 18 not in old.tags:
            return before
        lost = {18, *ROUTING_TAGS} if new.routing else {18}
        kept = {tag: value for tag, value in old.tags.items() if tag not in lost}
        return dump_terms(kept | {tag: value for tag, value in new.tags.items() if tag in lost})


def dump_context(epoch: int, seq: int, request: FixMessage, terms: FixTerms) -> str:
    out = StringWriter()
    out.write(_START)
    _write_count(out, epoch)
    out.append(_TAB)
    _write_count(out, seq)
    for tag in _TAGS:
        out.append(_TAB)
        out.write(request.get(tag))
    out.append(_TAB)
    out.write(terms.text)
    return out.getvalue()


def _write_count(out: StringWriter, count: i64) -> None:
    if count > 9:
        _write_count(out, count // 10)
    out.append(48 + int(count % 10))


def _after_tab(text: str, at: i64) -> i64:
    return text.index("\t", at) + 1
