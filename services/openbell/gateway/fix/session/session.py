"""FIX's session layer for one connection. It takes bytes and the time, and gives bytes.

The first message must be a Logon, whose BeginString chooses the version. After it, messages are
handled in the order of their MsgSeqNum. One that comes early is held while those before it are
asked for again. One that comes late ends the session, unless it is marked as a possible duplicate.
The session answers its own kinds of message, and hands the rest to its application.

Nothing in `out` may be sent until the message store is on disk. Otherwise a crash could give one
number to two messages.

The session's tags, besides those that an error message names:

    7 BeginSeqNo    16 EndSeqNo       36 NewSeqNo         45 RefSeqNum     49 SenderCompID
    58 Text         96, 554 password  98 EncryptMethod    108 HeartBtInt   112 TestReqID
    123 GapFillFlag                   371 RefTagID        372 RefMsgType   373, 380 reject reason
"""

from collections.abc import Mapping
from typing import Final, Protocol, final

from openbell.domain.times import DAY, MILLISECOND, SECOND
from openbell.gateway.fix.session.gap import SequenceGap
from openbell.gateway.fix.session.heartbeat import HeartbeatTimer
from openbell.gateway.fix.session.message_store import MessageStore
from openbell.gateway.fix.session.sender import FixSender
from openbell.infra.storage.message_log import PAGE_BYTES
from openbell.protocols.fix import header
from openbell.protocols.fix.codec import FixFramer, Garbled, TooLong
from openbell.protocols.fix.constants import BusinessRejectReason, FixVersion, MsgType
from openbell.protocols.fix.dictionary import (
    Dictionaries,
    SessionReject,
    SessionRejectReason,
    business_reject_fields,
)
from openbell.protocols.fix.message import FixMessage
from openbell.protocols.fix.writing import Fields, encode

LOGOUT_WAIT_NS: Final = 2 * SECOND
MAX_WINDOW_BYTES: Final = 8 * PAGE_BYTES
"""The most reports that are written ahead of a client that keeps up. Any other gets one page."""

_ANSWER_BYTES: Final = 3 * PAGE_BYTES  # With so much more than that unsent, no message is handled.
MAX_IGNORED_TAGS: Final = 32
"""The most ignored tags that are logged for one connection."""

_LAST_REJECT_REASON_OF_42: Final = 11
_NO_ORIGINAL_TIME: Final = SessionReject(SessionRejectReason.MISSING, 122)


class FixApplication(Protocol):
    def log_on(self, user: str, password: str) -> MessageStore | None:
        """The user's store, or None to refuse the Logon."""

    def is_ready_for(self, message: FixMessage) -> bool:
        """If not, the message and all behind it wait, and do not yet count as received."""

    def on_request(self, seq: int, message: FixMessage) -> None: ...
    def on_bad_message(self, cause: str) -> None: ...
    def warn(self, event: str, **details: object) -> None:
        """Logs something that is not a breach of the protocol."""


@final
class FixSession:
    """It is also the FixSubscriber that market data sends to."""

    # These two are set by the Logon.
    _store: MessageStore
    _sender: FixSender

    def __init__(
        self,
        comp_id: str,
        dictionaries: Dictionaries,
        application: FixApplication,
        user_dictionaries: Mapping[str, Dictionaries] | None = None,
    ) -> None:
        """A user in `user_dictionaries` is checked against those, in place of `dictionaries`."""
        self.out = bytearray()
        self.claimed_user = ""  # The first message's SenderCompID, in capitals.
        self.user = ""  # Once it has logged on.
        self.ended = False
        self._comp_id = comp_id
        self.version = FixVersion.FIX_42  # Until the Logon says.
        self._begin = ""  # The same, as plain text.
        self._dictionaries = dictionaries
        self._dictionary = dictionaries[self.version]
        self._user_dictionaries = user_dictionaries or {}
        self._ignored_tags: set[int] = set()
        self._application = application
        self._framer = FixFramer()
        self._gap = SequenceGap()
        self._heartbeat = HeartbeatTimer()
        self._postponed: FixMessage | None = None  # It is next, but cannot be handled yet.
        self._now = self._utc = self._unsent = 0
        self._window = PAGE_BYTES
        self._was_fed = False
        self._hang_up_at: int | None = None  # Set while our Logout waits for the client's.

    def feed(self, data: bytes) -> None:
        """Even empty data counts as a sign of life."""
        self._framer.feed(data)
        self._was_fed = True

    def is_full(self) -> bool:
        return self._framer.unread() > PAGE_BYTES

    def memory(self) -> int:
        return self._framer.unread() + self._gap.memory()

    def is_behind(self) -> bool:
        return self._is_open() and self._sender.is_behind()

    def poll(self, now: int, utc: int, unsent: int) -> None:
        """`now` is for timers. `unsent` is how many bytes the client has yet to take."""
        self._now, self._utc, self._unsent = now, utc, unsent
        if self._was_fed:
            self._was_fed = False
            self._heartbeat.on_received(now)
        if self.user:
            self._sender.set_time(utc)
        self._window = PAGE_BYTES if unsent else min(2 * self._window, MAX_WINDOW_BYTES)
        while self._catch_up() and self._step():
            pass
        if self.out:
            self._heartbeat.sent_at = now
        if self._is_open() and self._heartbeat.interval:
            if cause := self._heartbeat.poll(now, self._sender, unsent):
                self._application.warn("cut off a client", cause=cause)
                self.ended = True
        elif self._hang_up_at is not None and now >= self._hang_up_at:
            self.ended = True

    def send(self, kind: str, fields: Fields) -> None:
        self.send_encoded(encode([(35, kind), *fields]))

    def send_encoded(self, body: bytes) -> None:
        if self._is_open():
            self._sender.send_unstored(body)
            self._heartbeat.sent_at = self._now

    def backlog(self) -> int:
        return self._unsent + len(self.out)

    def has_room(self) -> bool:
        return self._is_open() and self.backlog() < PAGE_BYTES and not self._sender.is_behind()

    def stop(self, why: str) -> None:
        if self._is_open():
            self._sender.send(MsgType.LOGOUT, [(58, why)])
        self.ended = True

    def _is_open(self) -> bool:
        return bool(self.user) and not self.ended and self._hang_up_at is None

    def _catch_up(self) -> bool:
        """Sends what the client is owed. Returns whether its next message may be handled."""
        if self._is_open():
            self._sender.catch_up(self._window - self._unsent)
            if self._sender.waits_for_store():
                return False
        return not self.ended and self.backlog() < self._window + _ANSWER_BYTES

    def _step(self) -> bool:
        """Handles one message. Returns whether there may be another."""
        if self._is_open() and (due := self._postponed or self._gap.take(self._store.next_in)):
            self._on_in_sequence(due.seq(), due)
            return self._postponed is None
        try:
            message = self._framer.next()
        except TooLong as too_long:
            self._fail(str(too_long))
        except Garbled as error:
            self._application.on_bad_message(f"a garbled message: {error}")
            self.ended = not self.user
        else:
            if message is None:
                return False
            if self.user:
                self._on_arrival(self._dictionary.tidy(message))
            else:
                self.claimed_user = message.get(49).upper()
                choice = self._user_dictionaries.get(self.claimed_user, self._dictionaries)
                self._dictionary = choice.get(message.begin, self._dictionary)
                self.version = self._dictionary.version
                self._begin = self.version.value
                self._on_first_message(self._dictionary.tidy(message))
        return True

    def _on_first_message(self, logon: FixMessage) -> None:
        """A refused Logon gets no answer, since any would use up one of the user's numbers."""
        if not self._is_good_logon(logon):
            return
        store = self._application.log_on(logon.get(49), header.password_of(logon))
        if store is None:
            self.ended = True
            return
        self.user, self._store = logon.get(49), store
        self._sender = FixSender(store, self.version, self._comp_id, self.user, self.out)
        self._sender.set_time(self._utc)
        self._log_on(logon)

    def _is_good_logon(self, logon: FixMessage) -> bool:
        if why := header.check_logon(logon, self._dictionary, self._comp_id, self._utc):
            self._fail(f"refused a Logon: {why}")
        return not why

    def _log_on(self, logon: FixMessage) -> None:
        seq, reset, interval = logon.seq(), logon.get(141) == "Y", int(logon.get(108))
        # By default a FIX engine starts again from 1 each day, without ResetSeqNumFlag.
        new_day = seq == 1 and self._store.epoch * MILLISECOND // DAY < self._utc // DAY
        if reset or new_day:
            self._sender.reset()
            self._gap = SequenceGap()
        routing = list(header.reply_routing(logon).items())
        self._sender.set_sub_ids([field for field in routing if field[0] in header.SESSION_TAGS])
        if seq < self._store.next_in:
            return self._fail_too_low(seq)
        ours = self._store.next_out
        expected = ours if reset or new_day else int(logon.get(789) or 0) or ours
        if expected > ours:
            return self._fail(f"NextExpectedMsgSeqNum (789) is {expected}, but we are at {ours}")
        self._heartbeat.interval = interval * SECOND
        answer: Fields = [*routing, (98, 0), (108, interval), (141, "Y" if reset else "")]
        self._sender.send(MsgType.LOGON, answer)
        if expected < ours:
            self._sender.resend(expected, 0)  # A client that sends tag 789 will not ask.
        return self._count_or_hold(seq, logon)

    def _on_arrival(self, message: FixMessage) -> None:
        """Deals with a message's header and number, and with the kinds that cannot wait."""
        seq, kind = message.seq(), message.kind
        if seq < 0:
            return self._fail("MsgSeqNum (34) is missing, or is not a number")
        if self._hang_up_at is not None:
            if kind == MsgType.LOGOUT:
                self._count_if_next(seq)
                self.ended = True
        elif message.begin != self._begin:
            self._count_if_next(seq)
            self._application.on_bad_message(f"BeginString (8) must stay {self.version}")
            self.log_out("Incorrect BeginString")
        elif (
            reason := header.check_header(message, self.user, self._comp_id, self._utc)
        ) is not None:
            self._count_if_next(seq)
            self.reject(message, SessionReject(reason))
            self.log_out()
        elif kind == MsgType.LOGON and not message.is_poss_dup():
            if message.get(141) != "Y":
                self._fail("a second Logon must have ResetSeqNumFlag (141)")
            elif self._is_good_logon(message):
                self._log_on(message)
        elif kind == MsgType.SEQUENCE_RESET and message.get(123) != "Y":
            if self._validate(message):
                self._on_sequence_reset(message)
        elif kind == MsgType.RESEND_REQUEST:
            # Answered even if early, or two sides that each had a gap would wait for ever.
            if self._validate(message):
                self._sender.resend(int(message.get(7)), int(message.get(16)))
            self._count_or_hold(seq, message)
        elif kind == MsgType.LOGOUT or seq == self._store.next_in:
            self._on_in_sequence(seq, message)
        elif seq > self._store.next_in:
            self._count_or_hold(seq, message)
        elif not message.is_poss_dup():
            self._fail_too_low(seq)
        elif header.lacks_original_time(message):
            self.reject(message, _NO_ORIGINAL_TIME)
        return None

    def _on_in_sequence(self, seq: int, message: FixMessage) -> None:
        kind = message.kind
        # A Logout is answered only after every report that the client is owed.
        owed = kind == MsgType.LOGOUT and (self._unsent > 0 or self._sender.is_behind())
        if owed or not self._application.is_ready_for(message):
            self._postponed = message
            return
        self._postponed = None
        self._count_if_next(seq)
        if kind in (MsgType.LOGON, MsgType.RESEND_REQUEST) or not self._validate(message):
            return  # Those two kinds were answered on arrival.
        if header.lacks_original_time(message):
            self.reject(message, _NO_ORIGINAL_TIME)
        elif kind == MsgType.TEST_REQUEST:
            self._reply(message, MsgType.HEARTBEAT, [(112, message.get(112))])
        elif kind == MsgType.SEQUENCE_RESET:
            self._on_sequence_reset(message)
        elif kind == MsgType.LOGOUT:
            self.stop("")
        elif kind in (MsgType.REJECT, MsgType.BUSINESS_REJECT):
            self._application.on_bad_message(f"the client rejected our message {message.get(45)}")
        elif kind not in self._dictionary.specs:
            why = "Unsupported Message Type"
            self.business_reject(message, BusinessRejectReason.UNSUPPORTED, why)
        elif kind != MsgType.HEARTBEAT:
            if message.ignored is not None:
                self._log_ignored_tags(message.ignored)
            self._application.on_request(seq, message)

    def _log_ignored_tags(self, tags: list[int]) -> None:
        room = MAX_IGNORED_TAGS - len(self._ignored_tags)
        if new := sorted(set(tags) - self._ignored_tags)[:room]:
            self._ignored_tags.update(new)
            self._application.warn("ignored FIX tags", tags=new)

    def _count_or_hold(self, seq: int, message: FixMessage) -> None:
        """Counts the message as received or, if it is early, asks for those before it."""
        expected = self._store.next_in
        self._count_if_next(seq)
        if seq > expected and self._gap.add(seq, message, expected, self._now):
            self._sender.send(MsgType.RESEND_REQUEST, [(7, expected), (16, 0)])

    def _count_if_next(self, seq: int) -> None:
        if seq == self._store.next_in:
            self._store.next_in += 1

    def _on_sequence_reset(self, reset: FixMessage) -> None:
        following = int(reset.get(36))
        if following < self._store.next_in:
            self.reject(reset, SessionReject(SessionRejectReason.VALUE))
        else:
            self._store.next_in = following
            self._gap.skip_to(following)

    def _validate(self, message: FixMessage) -> bool:
        """Returns whether it fits the dictionary. If not, a Reject has been sent."""
        reject = self._dictionary.check(message)
        if reject is not None:
            self.reject(message, reject)
        return reject is None

    def reject(self, message: FixMessage, reject: SessionReject) -> None:
        self._application.on_bad_message(f"rejected message {message.get(34)}: {reject}")
        reason, text = reject.reason.value
        code_tag = 373 if reason <= _LAST_REJECT_REASON_OF_42 else -373  # See `translation`.
        fields: Fields = [
            (45, message.seq()),
            (58, text),
            (371, "" if reject.tag is None else reject.tag),
            (372, message.kind),
            (code_tag, reason),
        ]
        self._reply(message, MsgType.REJECT, fields)

    def business_reject(
        self, request: FixMessage, reason: BusinessRejectReason, why: str, id: str = ""
    ) -> None:
        self._application.on_bad_message(f"rejected message {request.seq()}: {why} {request.kind}")
        self._reply(
            request,
            MsgType.BUSINESS_REJECT,
            business_reject_fields(request, reason, why, id).items(),
        )

    def _reply(self, message: FixMessage, kind: str, fields: Fields) -> None:
        if self._is_open():
            self._sender.send(kind, [*header.reply_routing(message).items(), *fields])

    def log_out(self, why: str = "") -> None:
        """Sends a Logout, and waits a little for the client's."""
        if self._is_open():
            self._sender.send(MsgType.LOGOUT, [(58, why)])
            self._hang_up_at = self._now + LOGOUT_WAIT_NS

    def _fail_too_low(self, seq: int) -> None:
        self._fail(f"MsgSeqNum too low, expecting {self._store.next_in} but received {seq}")

    def _fail(self, why: str) -> None:
        """Ends the session at once."""
        self._application.on_bad_message(why)
        self.stop(why)
