"""Answers SecurityListRequest (x) and SecurityDefinitionRequest (c), a page at a time."""

from collections.abc import Iterator
from itertools import count

from openbell.gateway.fix.market_data.reply import Reply
from openbell.gateway.fix.market_data.securities import Securities
from openbell.gateway.fix.market_data.status_messages import describe
from openbell.protocols.fix.constants import FixVersion, MsgType
from openbell.protocols.fix.message import FixMessage
from openbell.protocols.fix.writing import Fields, group

PAGE_SYMBOLS = 100
COMMON_STOCK, EQUITY, CURRENCY = "CS", "5", "USD"

# SecurityListRequestType (559), and SecurityRequestResult (560).
_BY_SYMBOL, _BY_TYPE, _BY_PRODUCT = 0, 1, 2
_VALID, _INVALID, _NONE_FOUND = 0, 1, 2
# SecurityRequestType (321), and SecurityResponseType (323).
_LIST_TYPES, _LIST_SECURITIES = 2, 3
_ACCEPTED, _SECURITIES_LISTED, _REJECTED, _NO_MATCH = 1, 4, 5, 6


class SecurityLister:
    def __init__(self, securities: Securities, version: FixVersion) -> None:
        self._securities = securities
        self._version = version
        self._response_ids = count(1)

    def security_list(self, request: FixMessage) -> Iterator[bytes]:
        reply, kind = Reply(request, 320), int(request.get(559))
        needed = {_BY_SYMBOL: 55, _BY_TYPE: 167, _BY_PRODUCT: 460}.get(kind)
        if needed and not request.get(needed):
            yield self._message(reply, MsgType.SECURITY_LIST, [(560, _INVALID), (393, 0)])
        elif symbols := self._matching(request, by_symbol=kind == _BY_SYMBOL):
            yield from self.list_pages(reply, symbols)
        else:
            yield self._message(reply, MsgType.SECURITY_LIST, [(560, _NONE_FOUND), (393, 0)])

    def is_for_all(self, request: FixMessage) -> bool:
        """Whether a SecurityListRequest would match a symbol that is listed later."""
        return int(request.get(559)) != _BY_SYMBOL and _wants_stocks(request)

    def list_pages(self, reply: Reply, symbols: list[str]) -> Iterator[bytes]:
        round_lot = self._securities.round_lot
        for page in _pages(symbols):
            entries: list[Fields] = [
                [(55, symbol), (167, COMMON_STOCK), (15, CURRENCY), (561, round_lot(symbol))]
                for symbol in page
            ]
            last = "Y" if page[-1] == symbols[-1] else "N"
            fields = [(560, _VALID), (393, len(symbols)), (893, last), *group(146, entries)]
            yield self._message(reply, MsgType.SECURITY_LIST, fields)

    def definitions(self, request: FixMessage) -> Iterator[bytes]:
        reply, kind = Reply(request, 320), int(request.get(321))
        if kind == _LIST_TYPES:
            yield self._refusal(reply, _REJECTED, "every security is common stock (CS)")
        elif kind != _LIST_SECURITIES and not request.get(55):
            yield self._refusal(reply, _REJECTED, f"SecurityRequestType {kind} needs a Symbol (55)")
        elif not (symbols := self._matching(request, by_symbol=kind != _LIST_SECURITIES)):
            yield self._refusal(reply, _NO_MATCH, "no listed security matches")
        elif kind == _LIST_SECURITIES and self._is_42():
            for page in _pages(symbols):
                entries: list[Fields] = [
                    [(311, symbol), (310, COMMON_STOCK), (318, CURRENCY)] for symbol in page
                ]
                fields = [(323, _SECURITIES_LISTED), (393, len(symbols)), *group(146, entries)]
                yield self._message(reply, MsgType.SECURITY_DEFINITION, fields)
        else:
            for symbol in symbols:
                yield self._definition(reply, symbol)

    def _is_42(self) -> bool:
        return self._version is FixVersion.FIX_42

    def _matching(self, request: FixMessage, by_symbol: bool) -> list[str]:
        listed = self._securities.statuses
        if not _wants_stocks(request):
            return []
        if by_symbol:
            return [request.get(55)] if request.get(55) in listed else []
        return sorted(listed)

    def _definition(self, reply: Reply, symbol: str) -> bytes:
        fields: Fields = [
            (323, _ACCEPTED),
            (393, 1 if self._is_42() else ""),
            (55, symbol),
            (167, COMMON_STOCK),
            (15, CURRENCY),
            (58, describe(self._securities.statuses[symbol])),
            (561, "" if self._is_42() else self._securities.round_lot(symbol)),
        ]
        return self._message(reply, MsgType.SECURITY_DEFINITION, fields)

    def _refusal(self, reply: Reply, result: int, why: str) -> bytes:
        fields = [(323, result), (393, 0 if self._is_42() else ""), (58, why)]
        return self._message(reply, MsgType.SECURITY_DEFINITION, fields)

    def _message(self, reply: Reply, kind: str, fields: Fields) -> bytes:
        return reply.body(kind, [(322, next(self._response_ids)), *fields])


def _wants_stocks(request: FixMessage) -> bool:
    return request.get(167) in ("", COMMON_STOCK) and request.get(460) in ("", EQUITY)


def _pages(symbols: list[str]) -> Iterator[list[str]]:
    return (symbols[at : at + PAGE_SYMBOLS] for at in range(0, len(symbols), PAGE_SYMBOLS))
