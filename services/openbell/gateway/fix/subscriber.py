"""What market data may do with a session."""

from typing import Protocol

from openbell.protocols.fix.constants import BusinessRejectReason, FixVersion
from openbell.protocols.fix.dictionary import SessionReject
from openbell.protocols.fix.message import FixMessage
from openbell.protocols.fix.writing import Fields


class FixSubscriber(Protocol):
    """One connection's session. Once it has begun to log out, whatever it is given is dropped."""

    user: str
    version: FixVersion

    def send(self, kind: str, fields: Fields) -> None:
        """The message takes a number but is not stored, so a resend fills its gap."""

    def send_encoded(self, body: bytes) -> None:
        """Likewise, for a body from MsgType on that is encoded once for many sessions."""

    def reject(self, request: FixMessage, reject: SessionReject) -> None: ...
    def business_reject(
        self, request: FixMessage, reason: BusinessRejectReason, why: str, id: str = ""
    ) -> None:
        """`id` is the request's own, for BusinessRejectRefID (379)."""

    def backlog(self) -> int:
        """The bytes that have been written and that the client has yet to take, as of this poll."""

    def has_room(self) -> bool:
        """Whether under a page is unsent, and no report or resend is waiting for its turn."""

    def log_out(self, why: str) -> None: ...
