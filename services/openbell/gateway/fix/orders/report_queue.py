"""Decides which FIX sessions get a report, and queues a copy for each."""

from collections.abc import Callable, Iterable
from typing import Final, final

from librt.strings import BytesWriter

from openbell.domain.accounts import Account, SessionAccount, session_account
from openbell.gateway.fix.orders.context import PROTOCOL
from openbell.gateway.fix.orders.report_writer import FixReport
from openbell.gateway.fix.orders.terms import load_terms
from openbell.protocols.fix.writing import write_field


@final
class FixReportQueue:
    def __init__(
        self, accounts: Iterable[Account], enqueue: Callable[[str, int, bytes], None]
    ) -> None:
        """`enqueue` takes a report's user, day and body."""
        # This gateway's users, by the name of each one's FIX session account.
        self.owners: Final = {SessionAccount(each.user, PROTOCOL).name: each for each in accounts}
        self.drop_copies: Final[dict[str, list[Account]]] = {}  # By firm.
        for account in self.owners.values():
            if account.drop_copy:
                self.drop_copies.setdefault(account.firm, []).append(account)
        self._firms = {each.user: each.firm for each in self.owners.values()}
        self._enqueue = enqueue
        self._body = BytesWriter()

    def firm_if_heard(self, account: str) -> str | None:
        """A session account's firm, if it or a drop copy gets its reports here."""
        if account not in self.owners and not self.drop_copies:
            return None
        firm = self._firms.get(session_account(account).user)
        return firm if account in self.owners or firm in self.drop_copies else None

    def publish(self, day: int, account: str, firm: str, report: FixReport, terms: str) -> None:
        """The owner's copy goes back by the routing fields in `terms`. A drop copy names it."""
        owner = self.owners.get(account)
        if owner is not None:
            self.send(day, owner, report, load_terms(terms).routing)
        if self.drop_copies:
            for drop_copy in self.drop_copies.get(firm, []):
                if drop_copy is not owner:
                    self.send(day, drop_copy, report, b"", account)

    def send(
        self, day: int, account: Account, report: FixReport, routing: bytes, owner: str = ""
    ) -> None:
        self._body.truncate(0)
        report.write(self._body, routing, account.nasdaq_tags)
        write_field(self._body, 109, owner)
        self._enqueue(account.user, day, self._body.getvalue())
