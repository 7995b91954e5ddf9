"""One connection's queries. Each waits for the requests and the queries that came before it."""

from collections import deque

from openbell.domain.accounts import Account
from openbell.domain.rejections import Rejection
from openbell.domain.terms import RejectReason
from openbell.gateway.port import PortHost
from openbell.gateway.queries.scopes import rejected
from openbell.gateway.rejections import bad_field
from openbell.infra.net.connection import Connection
from openbell.infra.storage.message_log import PAGE_BYTES
from openbell.protocols.native.frames import framed
from openbell.wire.v1.orders_pb2 import ServerFrame
from openbell.wire.v1.queries_pb2 import Answer, Query

MAX_QUERIES = 1024
MAX_QUERY_BYTES = 256


class QueryQueue:
    def __init__(self, gateway: PortHost, account: Account, connection: Connection) -> None:
        # Each with how many requests came before it. As bytes, or it would keep its whole frame.
        self.waiting: deque[tuple[int, bytes]] = deque()
        self._gateway = gateway
        self._account = account
        self._connection = connection
        self._is_asking = False

    def add(self, query: Query, requests: int) -> None:
        data = query.SerializeToString()
        if len(data) > MAX_QUERY_BYTES:
            self._write(
                rejected(query.id, bad_field(f"a query is at most {MAX_QUERY_BYTES} bytes"))
            )
        elif len(self.waiting) >= MAX_QUERIES:
            detail = f"{MAX_QUERIES:,} queries of this connection are waiting"
            self._write(rejected(query.id, Rejection(RejectReason.TOO_FAST, detail)))
        else:
            self.waiting.append((requests, data))

    def is_due(self, confirmed: int) -> bool:
        """Not while the client has yet to read the last answer."""
        return (
            bool(self.waiting)
            and not self._is_asking
            and self.waiting[0][0] <= confirmed
            and len(self._connection.unsent) <= PAGE_BYTES
        )

    def ask_next(self) -> None:
        self._is_asking = True
        query = Query.FromString(self.waiting.popleft()[1])
        self._gateway.ask(self._account, query, self._on_answer)

    def _on_answer(self, answer: Answer) -> None:
        self._is_asking = not answer.last
        self._write(answer)

    def _write(self, answer: Answer) -> None:
        self._connection.write(framed(ServerFrame(answer=answer)))
