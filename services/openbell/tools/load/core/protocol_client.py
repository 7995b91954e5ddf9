"""What the client's end of each protocol does."""

from typing import Final

from librt.strings import BytesWriter
from mypy_extensions import i64

from openbell.domain.orders import OrderTerms
from openbell.tools.load.core.order_tracker import LoadOrder, LoadOrderTracker
from openbell.tools.synthetic.steps import EnterStep, ReplaceStep

_KEPT_TERMS: Final = 16


class ProtocolClient:
    """Turns steps into bytes to send, and bytes received into calls of its tracker.

    `read` raises BadFrame if the server rejects the login, ends the session or speaks another
    protocol.
    """

    def __init__(self, tracker: LoadOrderTracker) -> None:
        self.tracker = tracker
        self.logged_in = False
        self.is_socket_full = False  # Its connection sets this.
        self.chains_replaces = True  # Whether one may follow another that is unanswered.
        self._ids = tracker.ids
        self._out = BytesWriter()
        self._unread = b""
        self._terms: list[OrderTerms] = []
        self._encoded_terms: list[bytes] = []

    def take(self) -> bytes:
        """The bytes to send."""
        data = self._out.getvalue()
        self._out.truncate(0)
        return data

    def read(self, data: bytes) -> None:
        if self._unread:
            data = self._unread + data
        self._unread = data[self.read_messages(data) :]

    def read_messages(self, data: bytes) -> i64:
        """Handles the whole messages that it starts with, and returns where they end."""
        raise NotImplementedError

    def set_time(self, utc: str) -> None:
        """Gives it the time in FIX's format, as it cannot read a clock itself."""

    def log_in(self, user: str, password: str) -> None:
        raise NotImplementedError

    def heartbeat(self) -> None:
        pass

    def log_out(self) -> None:
        pass

    def enter(self, step: EnterStep, due: i64) -> None:
        raise NotImplementedError

    def cancel(self, order: LoadOrder, due: i64) -> None:
        raise NotImplementedError

    def replace(self, order: LoadOrder, step: ReplaceStep, due: i64) -> None:
        raise NotImplementedError

    def encode_terms(self, terms: OrderTerms) -> bytes:
        """The part of a new order that depends only on its terms."""
        raise NotImplementedError

    def encoded_terms(self, terms: OrderTerms) -> bytes:
        """Most of a flow's orders share a few sets of terms, so their bytes are kept."""
        kept = self._terms
        for at in range(i64(len(kept))):
            if kept[at] is terms:
                return self._encoded_terms[at]
        if len(kept) == _KEPT_TERMS:
            kept.clear()
            self._encoded_terms.clear()
        self._encoded_terms.append(self.encode_terms(terms))
        kept.append(terms)
        return self._encoded_terms[-1]
