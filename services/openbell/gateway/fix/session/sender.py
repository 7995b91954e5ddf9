"""A session's outbound half: it numbers each message, and sends messages again when asked."""

from typing import Protocol

from openbell.infra.storage.message_log import PAGE_BYTES, OutboundLog
from openbell.protocols.fix.codec import Fields, encode, format_utc, frame
from openbell.protocols.fix.constants import FixVersion, MsgType
from openbell.protocols.fix.translation import in_version

SentMessage = tuple[int, str, bytes]
"""Its MsgSeqNum, its SendingTime, and its body: MsgType and all that follows the header.

A stored body is in the form that `translation` describes.
"""

_RESENT_TYPES = (MsgType.REJECT, MsgType.BUSINESS_REJECT)  # As well as every report.


class MessageStore(OutboundLog[list[SentMessage]], Protocol):
    """What outlasts a user's connection: sequence numbers, sent messages and queued reports.

    The log has gaps, since messages such as heartbeats take a number but are never sent again.
    """

    epoch: int  # When the numbers last started from 1, in milliseconds since 1970.
    next_in: int
    next_out: int
    first_unjournaled: int | None  # The number of the oldest request not yet in the journal.
    journaled: set[int]  # The numbers of later requests that are, as another shard took them.

    def reset(self) -> None:
        """Starts a new epoch. Queued reports are kept."""

    def has_queued(self) -> bool: ...
    def dequeue(self) -> list[bytes]:
        """The bodies of the next few reports, which have yet to be given a number."""


class FixSender:
    """It takes from the store only as fast as the client reads, so a slow one costs no memory."""

    def __init__(
        self, store: MessageStore, version: FixVersion, us: str, them: str, out: bytearray
    ) -> None:
        self._version = version
        self._store = store
        self._us = encode([(49, us)])
        self._them = encode([(56, them)])
        self._out = out
        self._time = ""
        self._sub_ids: dict[bytes, bytes] = {}  # Each encoded field, by the bytes that start it.
        self._resending = range(0)

    def set_time(self, utc: int) -> None:
        self._time = format_utc(utc)

    def set_sub_ids(self, fields: Fields) -> None:
        """Routing fields for the header of every message that does not have its own."""
        self._sub_ids = {b"\x01%d=" % tag: encode([(tag, value)]) for tag, value in fields}

    def send(self, kind: str, fields: Fields = ()) -> None:
        """Sends a message of the session's own, ahead of any queued reports."""
        self._send_bodies([encode([(35, kind), *fields])], kind in _RESENT_TYPES)

    def send_unstored(self, body: bytes) -> None:
        self._send_bodies([body], False)

    def reset(self) -> None:
        self._store.reset()
        self._resending = range(0)

    def resend(self, first: int, last: int) -> None:
        """Adds to what `catch_up` will send again. A `last` of 0 means all from `first` on."""
        stop = min(last + 1, self._store.next_out) if last else self._store.next_out
        if self._resending:
            first, stop = min(first, self._resending.start), max(stop, self._resending.stop)
        self._resending = range(first, stop)

    def is_behind(self) -> bool:
        return bool(self._resending) or self._store.has_queued()

    def catch_up(self, unsent: int) -> None:
        """Sends what was asked for again, then queued reports, until about a page is unsent."""
        while unsent + len(self._out) < PAGE_BYTES and self.is_behind():
            if self._resending:
                self._resend_page()
            else:
                self._send_bodies(self._store.dequeue(), True)

    def _send_bodies(self, bodies: list[bytes], keep: bool) -> None:
        sent = [(seq, self._time, body) for seq, body in enumerate(bodies, self._store.next_out)]
        self._store.append(sent if keep else [], len(sent))
        for seq, _, body in sent:
            self._write(seq, in_version(body, self._version) if keep else body)

    def _resend_page(self) -> None:
        at, stop = self._resending.start, self._resending.stop
        page, following = self._store.read(at)
        for seq, sent_at, body in page:
            if seq < stop:
                self._fill_gap(at, seq)
                self._write(seq, in_version(body, self._version), sent_at)
                at = seq + 1
        self._fill_gap(at, min(following, stop))
        self._resending = range(following, stop)

    def _fill_gap(self, seq: int, following: int) -> None:
        """Tells the client to skip the numbers, if any, of messages that were not kept."""
        if seq < following:
            gap_fill = encode([(35, MsgType.SEQUENCE_RESET), (36, following), (123, "Y")])
            self._write(seq, gap_fill, self._time)

    def _write(self, seq: int, body: bytes, first_sent_at: str = "") -> None:
        kind, _, rest = body.partition(b"\x01")
        for start, field in self._sub_ids.items():
            if start not in body:
                rest = field + rest
        poss_dup = b"43=Y\x01" if first_sent_at else b""
        original = b"122=%s\x01" % first_sent_at.encode() if first_sent_at else b""
        self._out += frame(
            b"%s\x0134=%d\x01%s%s52=%s\x01%s%s%s"
            % (kind, seq, poss_dup, self._us, self._time.encode(), self._them, original, rest),
            self._version,
        )
