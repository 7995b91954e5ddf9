"""One page's login: its own connection to the gateway, which checks all that it sends."""

from contextlib import closing, suppress

from openbell.errors import InputError, OpenbellError
from openbell.protocols.native.values import Fields
from openbell.sdk.client import operator
from openbell.sdk.client.remote import address, find_login
from openbell.sdk.client.transport import TcpTransport
from openbell.tools.console.discovery import ExchangeLocator
from openbell.tools.console.order_list import OrderList
from openbell.tools.console.symbol_view import View
from openbell.wire.v1.orders_pb2 import Report

TIMEOUT_SECONDS = 10.0
MAX_REPORTS = 5000
_BAD_LOGIN = "wrong user or password"


class UserSession:
    """Its calls block, and must not overlap."""

    def __init__(self, exchange: ExchangeLocator, user: str, password: str | None) -> None:
        self._exchange = exchange
        self._login = find_login(exchange.endpoints(), user, password)
        self.user, self.password = self._login.user, self._login.password
        self._transport: TcpTransport | None = None
        self.orders = OrderList()
        self._connected()
        account = exchange.config.logins().get(self.user)
        self.firm = account.firm if account else ""
        self.operator = bool(account and account.operator)

    def view(self) -> View:
        """Applies the reports that have arrived. It logs in again if the connection was lost."""
        with suppress(OpenbellError):
            transport = self._connected()
            try:
                read = 0
                while read < MAX_REPORTS and (reports := transport.receive(0)):
                    read += len(self._apply(reports))
            except OpenbellError:
                self.close()
        who = {"user": self.user, "firm": self.firm, "operator": self.operator}
        return who | {"connected": self._transport is not None, "orders": self.orders.rows()}

    def send(self, request: Fields) -> list[Report]:
        """Raises on a rejection. It is not resent after a lost connection: it may have arrived."""
        self.view()
        transport = self._connected()
        try:
            reports = self._apply(transport.send([request]))
        except OpenbellError as error:
            self.close()
            raise OpenbellError(f"{error}. The request may or may not have arrived") from None
        id = next(iter(request.values())).get("id", "")[:64]
        for report in reports:
            if report.HasField("rejected") and report.rejected.id == id:
                raise InputError(f"rejected: {report.rejected.detail}")
        return reports

    def settle(self, until: int = 0) -> int:
        """The exchange's time, after moving its clock to `until`."""
        reports: list[Report] = []
        try:
            return operator.settle(self._connected(), reports, until=until)
        finally:
            self._apply(reports)

    def close(self) -> None:
        if self._transport is not None:
            self._transport.close()
        self._transport = None

    def _apply(self, reports: list[Report]) -> list[Report]:
        for report in reports:
            self.orders.apply(report)
        return reports

    def _connected(self) -> TcpTransport:
        """A new connection rebuilds the order list from the account's latest reports."""
        if self._transport is None:
            transport = self._log_in(0)
            if transport.seq_at_login - transport.seq > MAX_REPORTS:
                with closing(transport) as first:
                    transport = self._log_in(first.seq_at_login - MAX_REPORTS)
            self._transport, self.orders = transport, OrderList()
        return self._transport

    def _log_in(self, after: int) -> TcpTransport:
        self._login.after = after
        gateway = address(self._exchange.endpoints(), "orders", self.user)
        try:
            return TcpTransport(gateway, self._login, TIMEOUT_SECONDS)
        except OpenbellError as error:
            if str(error) == _BAD_LOGIN:
                raise InputError(_BAD_LOGIN) from None
            raise
