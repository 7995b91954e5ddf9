"""What one client is told of listings, halts and sessions: on request, and as they change."""

from collections import Counter, OrderedDict
from collections.abc import Callable, Iterable

from openbell.domain.terms import State
from openbell.gateway.fix.market_data import status_messages as messages
from openbell.gateway.fix.market_data.book_request import SNAPSHOT, SUBSCRIBE, UNSUBSCRIBE
from openbell.gateway.fix.market_data.reply import Reply
from openbell.gateway.fix.market_data.securities import (
    Securities,
    SecurityStatus,
    TradingSessionStatus,
)
from openbell.gateway.fix.market_data.security_list import SecurityLister
from openbell.gateway.fix.subscriber import FixSubscriber
from openbell.protocols.fix.constants import BusinessRejectReason, MsgType
from openbell.protocols.fix.dictionary import SessionReject, SessionRejectReason
from openbell.protocols.fix.message import FixMessage

MAX_UNSENT_CHANGES = 8
"""For each symbol, and for the session. A client that is further behind misses the oldest."""

_MARKET = ""  # In place of a symbol.
_UNASKED = Reply()

_Change = tuple[SecurityStatus | TradingSessionStatus, bool]
"""A new status, and whether it ends a halt."""


class ClientStatus:
    """With `tell_all` it is told of every halt and session. `answer` queues messages for it."""

    def __init__(
        self,
        client: FixSubscriber,
        securities: Securities,
        tell_all: bool,
        answer: Callable[[Iterable[bytes]], None],
    ) -> None:
        self._client = client
        self._securities = securities
        self._tell_all = tell_all
        self._answer = answer
        self._lister = SecurityLister(securities, client.version)
        self._subscriptions: dict[str, Reply] = {}  # By symbol.
        self._list_subscription: Reply | None = None
        self._new_listings: list[str] = []
        self._books: Counter[str] = Counter()  # Its market data subscriptions, by symbol.
        self._unsent: OrderedDict[str, list[_Change]] = OrderedDict()  # By symbol.

    def is_listed(self, symbol: str) -> bool:
        return symbol in self._securities.statuses

    def follow_book(self, symbol: str) -> None:
        """A client that subscribes to a book hears of its halts, and of one under way."""
        status = self._securities.statuses[symbol]
        if status.state is not State.TRADING and not self._books[symbol]:
            self._push(symbol, (status, False))
        self._books[symbol] += 1

    def leave_book(self, symbol: str) -> None:
        self._books[symbol] -= 1
        if not self._books[symbol]:
            del self._books[symbol]

    def on_request(self, request: FixMessage) -> None:
        if request.get(263) not in ("", SNAPSHOT, SUBSCRIBE, UNSUBSCRIBE):
            self._client.reject(request, SessionReject(SessionRejectReason.VALUE, 263))
        elif request.kind == MsgType.SECURITY_STATUS_REQUEST:
            self._on_status_request(request, request.get(55), Reply(request, 324))
        elif request.kind == MsgType.SESSION_STATUS_REQUEST:
            self._on_status_request(request, _MARKET, Reply(request, 335))
        elif request.kind == MsgType.SECURITY_LIST_REQUEST:
            self._on_list_request(request)
        elif request.get(263) != UNSUBSCRIBE:
            self._answer(self._lister.definitions(request))

    def on_listed(self, symbol: str) -> None:
        if self._list_subscription is not None:
            self._new_listings.append(symbol)

    def on_security_status(self, status: SecurityStatus, before: SecurityStatus) -> None:
        """Only a SecurityStatusRequest asks for changes of the bands or the short sale test."""
        symbol = status.symbol
        is_halt_news = (status.state, status.reason) != (before.state, before.reason)
        follows = self._tell_all or symbol in self._books
        if symbol in self._subscriptions or (is_halt_news and follows):
            self._push(symbol, (status, before.state is not State.TRADING))

    def on_market_status(self, status: TradingSessionStatus) -> None:
        if self._tell_all or self._books or _MARKET in self._subscriptions:
            self._push(_MARKET, (status, False))

    def has_unsent(self) -> bool:
        return bool(self._unsent or self._new_listings)

    def take(self) -> list[bytes]:
        if self._unsent:
            return self._take_changes(next(iter(self._unsent)))
        symbols, self._new_listings = self._new_listings, []
        assert self._list_subscription is not None
        return list(self._lister.list_pages(self._list_subscription, symbols))

    def _on_status_request(self, request: FixMessage, symbol: str, reply: Reply) -> None:
        if request.get(263) == UNSUBSCRIBE:
            if self._subscriptions.pop(symbol, None) is None:
                self._reject_unsubscribe(request, reply)
            return
        if symbol == _MARKET:
            fields = messages.session_status(self._securities.market, pushed=False)
            body = reply.body(MsgType.SESSION_STATUS, fields)
        elif status := self._securities.statuses.get(symbol):
            fields = messages.security_status(status, self._client.version, pushed=False)
            body = reply.body(MsgType.SECURITY_STATUS, fields)
        else:
            fields = [(55, symbol), (325, "N"), (326, messages.UNKNOWN_SECURITY)]
            self._answer([reply.body(MsgType.SECURITY_STATUS, fields)])
            return
        self._answer([*self._take_changes(symbol), body])  # It must not overtake older news.
        if request.get(263) == SUBSCRIBE:
            self._subscriptions[symbol] = reply

    def _on_list_request(self, request: FixMessage) -> None:
        reply = Reply(request, 320)
        if request.get(263) != UNSUBSCRIBE:
            self._answer(self._lister.security_list(request))
            if request.get(263) == SUBSCRIBE and self._lister.is_for_all(request):
                self._list_subscription = reply
        elif self._list_subscription is None:
            self._reject_unsubscribe(request, reply)
        else:
            self._list_subscription, self._new_listings = None, []

    def _reject_unsubscribe(self, request: FixMessage, reply: Reply) -> None:
        reason = BusinessRejectReason.UNKNOWN_ID
        self._client.business_reject(request, reason, "there is no such subscription", reply.id)

    def _push(self, symbol: str, change: _Change) -> None:
        changes = self._unsent.setdefault(symbol, [])
        changes.append(change)
        del changes[:-MAX_UNSENT_CHANGES]

    def _take_changes(self, symbol: str) -> list[bytes]:
        reply, version = self._subscriptions.get(symbol, _UNASKED), self._client.version
        return [
            reply.body(MsgType.SESSION_STATUS, messages.session_status(status, pushed=True))
            if isinstance(status, TradingSessionStatus)
            else reply.body(
                MsgType.SECURITY_STATUS, messages.security_status(status, version, True, reopened)
            )
            for status, reopened in self._unsent.pop(symbol, ())
        ]
