"""What the kernel does for a client's socket: notice a lost peer, and queue little for it."""

import socket
import struct
import sys
from contextlib import suppress

IDLE_SECONDS = 10
PROBE_SECONDS = 5
PROBES = 3
LOST_SECONDS = IDLE_SECONDS + PROBES * PROBE_SECONDS
KERNEL_UNSENT_BYTES = 128 << 10

_TCP_OPTIONS = {
    "TCP_NODELAY": 1,
    "TCP_KEEPIDLE": IDLE_SECONDS,
    "TCP_KEEPALIVE": IDLE_SECONDS,  # The same, on macOS.
    "TCP_KEEPINTVL": PROBE_SECONDS,
    "TCP_KEEPCNT": PROBES,
    # Otherwise the kernel holds up to 4 MiB, charged to the container, for each stalled client.
    "TCP_NOTSENT_LOWAT": KERNEL_UNSENT_BYTES,
}
_TCP_INFO = struct.Struct("2xBB52xI")  # Linux's retransmits, probes and last_ack_recv.


def prepare(sock: socket.socket) -> None:
    sock.setblocking(False)
    with suppress(OSError):  # The peer may have gone already.
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for name, value in _TCP_OPTIONS.items():
        with suppress(AttributeError, OSError):  # No system has them all.
            sock.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)


def is_lost(sock: socket.socket) -> bool:
    """Whether the peer's machine has stopped acknowledging what we send.

    Keep-alive pauses while data is on its way, and TCP tries that for 15 minutes. TCP_USER_TIMEOUT
    would also end a live client that has only let its window fill.
    """
    if sys.platform == "linux":
        with suppress(OSError, struct.error):
            info = sock.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, _TCP_INFO.size)
            retransmits, probes, quiet_ms = _TCP_INFO.unpack(info)
            return bool(max(retransmits, probes) > 1 and quiet_ms > LOST_SECONDS * 1000)
    return False


def close(sock: socket.socket, reset: bool) -> None:
    """With `reset`, the kernel drops what it has yet to send."""
    if reset:
        with suppress(OSError):
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    sock.close()
