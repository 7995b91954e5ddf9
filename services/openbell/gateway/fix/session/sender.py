"""A session's outbound half: it numbers each message, and sends messages again when asked."""

from typing import Final, final

from librt.strings import BytesWriter
from mypy_extensions import i64

from openbell.gateway.fix.session.message_store import MessageStore
from openbell.protocols.fix.constants import FixVersion, MsgType
from openbell.protocols.fix.message import DELIMITER, next_delimiter
from openbell.protocols.fix.translation import in_version
from openbell.protocols.fix.utc import format_utc
from openbell.protocols.fix.writing import Fields, encode, write_digits, write_with_checksum

_RESENT_TYPES: Final = (MsgType.REJECT, MsgType.BUSINESS_REJECT)  # As well as every report.


@final
class FixSender:
    """It takes from the store only as fast as the client reads, so a slow one costs no memory."""

    def __init__(
        self, store: MessageStore, version: FixVersion, us: str, them: str, out: bytearray
    ) -> None:
        self._version = version
        self._store = store
        self._start = f"8={version}\x019=".encode()
        self._us = encode([(49, us)])
        self._them = encode([(56, them)])
        self._out = out
        self._utc = 0
        self._sub_ids: list[tuple[bytes, bytes]] = []  # The bytes that start each field, and all.
        self._resend_from = self._resend_stop = 0
        self._message = BytesWriter()

    def set_time(self, utc: int) -> None:
        self._utc = utc

    def set_sub_ids(self, fields: Fields) -> None:
        """Routing fields for the header of every message that does not have its own."""
        self._sub_ids = [(b"\x01%d=" % tag, encode([(tag, value)])) for tag, value in fields][::-1]

    def send(self, kind: str, fields: Fields = ()) -> None:
        """Sends a message of the session's own, ahead of any queued reports."""
        self._send_bodies([encode([(35, kind), *fields])], kind in _RESENT_TYPES)

    def send_unstored(self, body: bytes) -> None:
        self._send_bodies([body], False)

    def reset(self) -> None:
        self._store.reset()
        self._resend_from = self._resend_stop = 0

    def resend(self, first: int, last: int) -> None:
        """Adds to what `catch_up` will send again. A `last` of 0 means all from `first` on."""
        stop = min(last + 1, self._store.next_out) if last else self._store.next_out
        if self._is_resending():
            first, stop = min(first, self._resend_from), max(stop, self._resend_stop)
        self._resend_from, self._resend_stop = first, stop

    def is_behind(self) -> bool:
        return self._is_resending() or self._store.has_queued()

    def waits_for_store(self) -> bool:
        """Whether what it must send next is on disk, and cannot be read until a commit ends."""
        return (self._is_resending() or self._store.has_waiting) and self._store.is_busy()

    def catch_up(self, most: int) -> None:
        """Sends what was asked for again, then queued reports, until `out` has about so much."""
        while self.is_behind() and len(self._out) < most and not self.waits_for_store():
            if self._is_resending():
                self._resend_page()
            else:
                self._send_bodies(self._store.dequeue(), True)

    def _is_resending(self) -> bool:
        return self._resend_from < self._resend_stop

    def _send_bodies(self, bodies: list[bytes], keep: bool) -> None:
        now, page = format_utc(self._utc), BytesWriter()
        seq, header = self._store.number(bodies, now, keep), self._header(now, "")
        for body in bodies:
            self._write(page, seq, header, in_version(body, self._version) if keep else body)
            seq += 1
        self._out.extend(page.getvalue())

    def _resend_page(self) -> None:
        at, stop = self._resend_from, self._resend_stop
        now, page = format_utc(self._utc), BytesWriter()
        for first, sent_at, bodies in self._store.read(at):
            header = self._header(now, sent_at)
            for seq in range(max(first, at), min(first + len(bodies), stop)):
                self._fill_gap(page, at, seq, now)
                self._write(page, seq, header, in_version(bodies[seq - first], self._version))
                at = seq + 1
        if at == self._resend_from:  # None of the rest was kept.
            self._fill_gap(page, at, stop, now)
            at = stop
        self._resend_from = at
        self._out.extend(page.getvalue())

    def _fill_gap(self, page: BytesWriter, seq: int, following: int, now: str) -> None:
        """Tells the client to skip the numbers, if any, of messages that were not kept."""
        if seq < following:
            gap_fill = encode([(35, MsgType.SEQUENCE_RESET), (36, following), (123, "Y")])
            self._write(page, seq, self._header(now, now), gap_fill)

    def _header(self, now: str, first_sent_at: str) -> bytes:
        """The fields after MsgSeqNum."""
        header = self._us + f"52={now}\x01".encode() + self._them
        if first_sent_at:
            return b"43=Y\x01" + header + f"122={first_sent_at}\x01".encode()
        return header

    def _write(self, page: BytesWriter, seq: i64, header: bytes, body: bytes) -> None:
        for start, field in self._sub_ids:
            if start not in body:
                header += field
        message, after_kind = self._message, next_delimiter(body, 0) + 1
        message.truncate(0)
        message.write(self._start)
        write_digits(message, len(body) + len("34=\x01") + _digits(seq) + len(header), 1)
        message.append(DELIMITER)
        for at in range(after_kind):
            message.append(body[at])
        message.write(b"34=")
        write_digits(message, seq, 1)
        message.append(DELIMITER)
        message.write(header)
        message.write(body[after_kind:])
        write_with_checksum(page, message.getvalue())


def _digits(number: i64) -> i64:
    return 1 if number < 10 else 1 + _digits(number // 10)
