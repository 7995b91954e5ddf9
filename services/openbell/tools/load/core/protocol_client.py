"""What the client's end of each protocol does."""

from openbell.tools.load.core.order_tracker import LoadOrder, LoadOrderTracker
from openbell.tools.synthetic.steps import EnterStep, ReplaceStep


class ProtocolClient:
    """Turns steps into bytes to send, and bytes received into calls of its tracker.

    `read` raises BadFrame if the server rejects the login, ends the session or speaks another
    protocol.
    """

    def __init__(self, tracker: LoadOrderTracker) -> None:
        self.tracker = tracker
        self.logged_in = False
        self._out: list[bytes] = []
        self._unread = b""

    def take(self) -> bytes:
        """The bytes to send."""
        data = b"".join(self._out)
        self._out.clear()
        return data

    def set_time(self, utc: str) -> None:
        """Gives it the time in FIX's format, as it cannot read a clock itself."""

    def log_in(self, user: str, password: str) -> None:
        raise NotImplementedError

    def heartbeat(self) -> None:
        pass

    def log_out(self) -> None:
        pass

    def enter(self, step: EnterStep, due: int) -> None:
        raise NotImplementedError

    def cancel(self, order: LoadOrder, due: int) -> None:
        raise NotImplementedError

    def can_replace(self, order: LoadOrder) -> bool:
        """False if a replace must wait for the answer to an earlier request."""
        return True

    def replace(self, order: LoadOrder, step: ReplaceStep, due: int) -> None:
        raise NotImplementedError

    def read(self, data: bytes) -> None:
        raise NotImplementedError
