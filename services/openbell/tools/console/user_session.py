"""One page's login: a session of its own at the gateway, which judges all that it asks."""

from contextlib import suppress

from openbell.errors import InputError, OpenbellError
from openbell.protocols.native.values import Fields
from openbell.sdk.client import operator
from openbell.sdk.client.remote import address, find_login
from openbell.sdk.client.transport import TcpTransport
from openbell.tools.console.discovery import ExchangeAddress
from openbell.tools.console.order_list import OrderList
from openbell.tools.console.symbol_view import View
from openbell.wire.v1.orders_pb2 import Report

TIMEOUT_SECONDS = 10.0
REPORTS_READ = 5000
_REFUSED = "wrong user or password"


class UserSession:
    """Its calls block, and must not overlap."""

    def __init__(self, where: ExchangeAddress, user: str, password: str | None) -> None:
        self._where = where
        self._login = find_login(where.endpoints(), user, password)
        self.user = self._login.user
        self._line: TcpTransport | None = None
        self.blotter = OrderList()
        self._connected()
        account = where.config.logins().get(self.user)
        self.firm = account.firm if account else ""
        self.operator = bool(account and account.operator)

    def view(self) -> View:
        """It takes in what has arrived, and logs in again if the gateway went away."""
        with suppress(OpenbellError):
            line = self._connected()
            try:
                read = 0
                while read < REPORTS_READ and (reports := line.receive(0)):
                    read += len(self._note(reports))
            except OpenbellError:
                self.close()
        who = {"user": self.user, "firm": self.firm, "operator": self.operator}
        return who | {"connected": self._line is not None, "orders": self.blotter.rows()}

    def ask(self, request: Fields) -> list[Report]:
        """Raises if the exchange refuses. It is never sent twice."""
        self.view()
        line = self._connected()
        try:
            reports = self._note(line.send([request]))
        except OpenbellError as error:
            self.close()
            raise OpenbellError(f"{error}. The request may or may not have arrived") from None
        id = next(iter(request.values())).get("id", "")[:64]
        for report in reports:
            if report.HasField("rejected") and report.rejected.id == id:
                raise InputError(f"rejected: {report.rejected.detail}")
        return reports

    def settle(self, until: int = 0) -> int:
        """The exchange's time, after walking its clock to `until`."""
        reports: list[Report] = []
        try:
            return operator.settle(self._connected(), reports, until=until)
        finally:
            self._note(reports)

    def close(self) -> None:
        if self._line is not None:
            self._line.close()
        self._line = None

    def _note(self, reports: list[Report]) -> list[Report]:
        for report in reports:
            self.blotter.apply(report)
        return reports

    def _connected(self) -> TcpTransport:
        if self._line is None:
            line = self._log_in(0)
            if line.seq_at_login - line.seq > REPORTS_READ:
                first = line
                try:
                    line = self._log_in(first.seq_at_login - REPORTS_READ)
                finally:
                    first.close()
            self._line, self.blotter = line, OrderList()
        return self._line

    def _log_in(self, after: int) -> TcpTransport:
        self._login.after = after
        gateway = address(self._where.endpoints(), "orders", self.user)
        try:
            return TcpTransport(gateway, self._login, TIMEOUT_SECONDS)
        except OpenbellError as error:
            if str(error) == _REFUSED:
                raise InputError(_REFUSED) from None
            raise
