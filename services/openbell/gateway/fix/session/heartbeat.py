"""Notices a silent connection, at either end."""

from openbell.domain.times import SECOND
from openbell.gateway.fix.session.sender import FixSender
from openbell.protocols.fix.constants import MsgType


class HeartbeatTimer:
    """After `interval` of our own silence, it sends a Heartbeat.

    After a little more of the client's, it sends a TestRequest, and gives up if that brings nothing
    within as long again.
    """

    def __init__(self) -> None:
        self.interval = 0  # The Logon's HeartBtInt (108), in nanoseconds. 0 turns all this off.
        self.sent_at = 0
        self._received_at = 0
        self._tested_at: int | None = None  # When an unanswered TestRequest was sent.

    def on_received(self, now: int) -> None:
        self._received_at, self._tested_at = now, None

    def poll(self, now: int, sender: FixSender, unsent: int) -> str:
        """Sends whatever is due. Returns why to cut the client off, or "" to carry on."""
        silence, grace = now - self._received_at, self.interval * 6 // 5
        if self._tested_at is not None:
            if now - self._tested_at >= grace:
                return f"silent for {silence / SECOND:.1f} s, with no answer to a TestRequest"
        elif silence >= grace:
            sender.send(MsgType.TEST_REQUEST, [(112, "TEST")])
            self.sent_at = self._tested_at = now
        elif now - self.sent_at >= self.interval and not unsent:
            sender.send(MsgType.HEARTBEAT)
            self.sent_at = now
        return ""
