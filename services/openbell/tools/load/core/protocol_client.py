"""What the client's end of each protocol does."""

from openbell.tools.load.core.order_tracker import LoadOrder, LoadOrderTracker
from openbell.tools.synthetic.steps import EnterStep, ReplaceStep


class ProtocolClient:
    """Its methods raise BadFrame for a refusal, or for bytes that are not of its protocol."""

    def __init__(self, blotter: LoadOrderTracker) -> None:
        self.blotter = blotter
        self.logged_in = False
        self._out: list[bytes] = []
        self._unread = b""

    def take(self) -> bytes:
        """The bytes to send."""
        data = b"".join(self._out)
        self._out.clear()
        return data

    def set_time(self, utc: str) -> None:
        """As FIX writes it."""

    def log_in(self, user: str, password: str) -> None:
        raise NotImplementedError

    def heartbeat(self) -> None:
        pass

    def log_out(self) -> None:
        pass

    def enter(self, step: EnterStep, due: int) -> None:
        raise NotImplementedError

    def withdraw(self, ticket: LoadOrder, due: int) -> None:
        raise NotImplementedError

    def can_amend(self, ticket: LoadOrder) -> bool:
        """If not, it can once an answer has come."""
        return True

    def amend(self, ticket: LoadOrder, step: ReplaceStep, due: int) -> None:
        raise NotImplementedError

    def read(self, data: bytes) -> None:
        raise NotImplementedError
