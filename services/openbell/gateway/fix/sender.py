"""A session's outbound half: numbering what it says, and saying it again."""

from typing import Protocol

from openbell.protocols.fix.codec import Fields, encode, format_utc, frame

PAGE_BYTES = 64 << 10

_NEVER_RESENT = frozenset("01245A")


class MessageStore(Protocol):
    """What outlasts a user's connection. A body is MsgType and all that follows the header."""

    epoch: int  # When the numbers began, in milliseconds since 1970.
    next_in: int
    next_out: int

    def reset(self) -> None: ...
    def keep(self, seq: int, sent_at: str, body: bytes) -> None: ...
    def kept(self, first: int, last: int) -> list[tuple[int, str, bytes]]:
        """The first few in that range."""

    def has_mail(self) -> bool: ...
    def collect(self) -> list[bytes]:
        """The next few bodies that have yet to be given a number."""


class FixSender:
    """It takes from the mailbox only as fast as the client reads, so a slow one costs nothing."""

    def __init__(self, message_store: MessageStore, us: str, them: str, out: bytearray) -> None:
        self.time = ""
        self._message_store = message_store
        self._us = encode([(49, us)])
        self._them = encode([(56, them)])
        self._out = out
        self._sub_ids: dict[bytes, bytes] = {}
        self._resending = range(0)

    def set_time(self, utc: int) -> None:
        self.time = format_utc(utc)

    def set_sub_ids(self, fields: Fields) -> None:
        """For the header of every message that does not have its own."""
        self._sub_ids = {b"\x01%d=" % tag: encode([(tag, value)]) for tag, value in fields}

    def send(self, kind: str, fields: Fields = ()) -> None:
        self._send_body(encode([(35, kind), *fields]), kind not in _NEVER_RESENT)

    def reset(self) -> None:
        self._message_store.reset()
        self._resending = range(0)

    def resend(self, first: int, last: int) -> None:
        """A `last` of 0 means all."""
        stop = min(last + 1, self._message_store.next_out) if last else self._message_store.next_out
        if self._resending:
            first, stop = min(first, self._resending.start), max(stop, self._resending.stop)
        self._resending = range(first, stop)

    def is_behind(self) -> bool:
        return bool(self._resending) or self._message_store.has_mail()

    def catch_up(self, unsent: int) -> None:
        while unsent + len(self._out) < PAGE_BYTES and self.is_behind():
            if self._resending:
                self._resend_some()
            else:
                for body in self._message_store.collect():
                    self._send_body(body, True)

    def _send_body(self, body: bytes, keep: bool) -> None:
        seq = self._message_store.next_out
        self._message_store.next_out += 1
        if keep:
            self._message_store.keep(seq, self.time, body)
        self._write(seq, body)

    def _resend_some(self) -> None:
        at, stop = self._resending.start, self._resending.stop
        kept = self._message_store.kept(at, stop - 1)
        for seq, sent_at, body in kept:
            if seq > at:
                self._fill_gap(at, seq)
            self._write(seq, body, sent_at)
            at = seq + 1
        if not kept:
            self._fill_gap(at, stop)
        self._resending = range(at if kept else stop, stop)

    def _fill_gap(self, seq: int, following: int) -> None:
        self._write(seq, encode([(35, "4"), (36, following), (123, "Y")]), self.time)

    def _write(self, seq: int, body: bytes, first_sent_at: str = "") -> None:
        kind, _, rest = body.partition(b"\x01")
        for start, field in self._sub_ids.items():
            if start not in body:
                rest = field + rest
        again = b"43=Y\x01" if first_sent_at else b""
        original = b"122=%s\x01" % first_sent_at.encode() if first_sent_at else b""
        self._out += frame(
            b"%s\x0134=%d\x01%s%s52=%s\x01%s%s%s"
            % (kind, seq, again, self._us, self.time.encode(), self._them, original, rest)
        )
