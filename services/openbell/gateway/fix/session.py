"""One FIX 4.2 connection: bytes and the time in, bytes out.

Nothing in `out` may leave until the mailbox is on disk.
"""

from collections.abc import Mapping
from typing import Protocol

from openbell.domain.times import DAY, MILLISECOND, SECOND
from openbell.gateway.fix.gap import SequenceGap
from openbell.gateway.fix.sender import PAGE_BYTES, FixSender, MessageStore
from openbell.protocols.fix.codec import (
    BEGIN_STRING,
    Fields,
    FixFramer,
    FixMessage,
    Garbled,
    TooLong,
    parse_utc,
)
from openbell.protocols.fix.dictionary import (
    DataDictionary,
    SessionReject,
    SessionRejectReason,
    is_count,
)
from openbell.protocols.fix.routing import SESSION_TAGS, route_back

MAX_CLOCK_SKEW_NS = 120 * SECOND
LOGOUT_WAIT_NS = 2 * SECOND
MAX_UNSENT_BYTES = 4 * PAGE_BYTES
MAX_IGNORED_TAGS = 32  # That one connection's log lines name.


class FixApplication(Protocol):
    def log_on(self, user: str, password: str) -> MessageStore | None:
        """None refuses it."""

    def is_ready_for(self, message: FixMessage) -> bool:
        """If not, it waits with all that is behind it, and does not yet count as received."""

    def take(self, seq: int, message: FixMessage) -> None: ...
    def complain(self, cause: str) -> None: ...
    def note(self, event: str, **details: object) -> None:
        """For the log, where the client's bytes are not at fault."""


class FixSession:
    _message_store: MessageStore
    _sender: FixSender

    def __init__(
        self,
        comp_id: str,
        dictionary: DataDictionary,
        application: FixApplication,
        own_dictionaries: Mapping[str, DataDictionary] | None = None,
    ) -> None:
        """`own_dictionaries` are for the users who do not have the usual one."""
        self.out = bytearray()
        self.claimed_user = ""  # The first message's SenderCompID, in capitals.
        self.user = ""  # Once it has logged on.
        self.ended = False
        self._comp_id = comp_id
        self._dictionary = dictionary
        self._own_dictionaries = own_dictionaries or {}
        self._ignored: set[int] = set()
        self._application = application
        self._framer = FixFramer()
        self._gap = SequenceGap()
        self._waiting: FixMessage | None = None
        self._now = self._utc = self._unsent = 0
        self._interval = self._heard_at = self._spoke_at = 0
        self._heard = False
        self._tested_at: int | None = None  # When an unanswered TestRequest was sent.
        self._hang_up_at: int | None = None

    def feed(self, data: bytes) -> None:
        """With no data, it excuses a silence."""
        self._framer.unread += data
        self._heard = True

    def is_full(self) -> bool:
        return len(self._framer.unread) > PAGE_BYTES

    def memory(self) -> int:
        return len(self._framer.unread) + self._gap.memory()

    def is_behind(self) -> bool:
        return self._is_open() and self._sender.is_behind()

    def poll(self, now: int, utc: int, unsent: int) -> None:
        """`now` is for timers. `unsent` is how many bytes the client has yet to take."""
        self._now, self._utc, self._unsent = now, utc, unsent
        if self._heard:
            self._heard_at, self._heard, self._tested_at = now, False, None
        if self.user:
            self._sender.set_time(utc)
        self._catch_up()
        while not self.ended and unsent + len(self.out) < MAX_UNSENT_BYTES and self._step():
            self._catch_up()
        if self.out:
            self._spoke_at = now
        if self._is_open() and self._interval:
            self._keep_alive()
        elif self._hang_up_at is not None and now >= self._hang_up_at:
            self.ended = True

    def stop(self, why: str) -> None:
        if self._is_open():
            self._sender.send("5", [(58, why)])
        self.ended = True

    def _is_open(self) -> bool:
        return bool(self.user) and not self.ended and self._hang_up_at is None

    def _catch_up(self) -> None:
        if self._is_open():
            self._sender.catch_up(self._unsent)

    def _keep_alive(self) -> None:
        silence, grace = self._now - self._heard_at, self._interval * 6 // 5
        if self._tested_at is not None and self._now - self._tested_at >= grace:
            cause = f"silent for {silence / SECOND:.1f} s, with no answer to a TestRequest"
            self._application.note("cut off a client", cause=cause)
            self.ended = True
        elif self._tested_at is not None:
            return
        elif silence >= grace:
            self._sender.send("1", [(112, "TEST")])
            self._spoke_at = self._tested_at = self._now
        elif self._now - self._spoke_at >= self._interval and not self._unsent:
            self._sender.send("0")
            self._spoke_at = self._now

    def _step(self) -> bool:
        """Deal with one message. Returns whether there may be another."""
        if self._is_open() and (
            due := self._waiting or self._gap.take(self._message_store.next_in)
        ):
            self._waiting = None
            self._in_turn(due)
            return self._waiting is None
        try:
            message = self._framer.next()
        except TooLong as error:
            self._fail(str(error))
        except Garbled as error:
            self._application.complain(f"a garbled message: {error}")
            self.ended = not self.user
        else:
            if message is None:
                return False
            if self.user:
                self._arrive(self._dictionary.tidy(message))
            else:
                self.claimed_user = message.get(49).upper()
                self._dictionary = self._own_dictionaries.get(self.claimed_user, self._dictionary)
                self._first(self._dictionary.tidy(message))
        return True

    def _first(self, logon: FixMessage) -> None:
        """A stranger is told nothing, since any answer would take one of the user's numbers."""
        if objection := self._objection_to(logon):
            return self._fail(f"refused a Logon: {objection}")
        message_store = self._application.log_on(logon.get(49), logon.get(96) or logon.get(554))
        if message_store is None:
            self.ended = True
            return None
        self.user, self._message_store = logon.get(49), message_store
        self._sender = FixSender(message_store, self._comp_id, self.user, self.out)
        self._sender.set_time(self._utc)
        return self._log_on(logon)

    def _objection_to(self, logon: FixMessage) -> str:
        if logon.kind != "A":
            return "the first message must be one"
        if logon.begin != BEGIN_STRING:
            return f"BeginString (8) must be {BEGIN_STRING}"
        if fault := self._dictionary.check(logon):
            return str(fault)
        if logon.get(56) != self._comp_id:
            return f"TargetCompID (56) must be {self._comp_id}"
        if self._is_skewed(logon):
            return f"SendingTime (52) must be within {MAX_CLOCK_SKEW_NS // SECOND} s of UTC"
        if logon.get(141) == "Y" and int(logon.get(34)) != 1:
            return "with ResetSeqNumFlag (141), MsgSeqNum (34) must be 1"
        return ""

    def _log_on(self, logon: FixMessage) -> None:
        seq, reset, interval = int(logon.get(34)), logon.get(141) == "Y", int(logon.get(108))
        # A stock engine starts again from 1 each day, and does not say so.
        new_day = seq == 1 and self._message_store.epoch * MILLISECOND // DAY < self._utc // DAY
        if reset or new_day:
            self._sender.reset()
            self._gap = SequenceGap()
        route = route_back(logon.values).items()
        self._sender.set_sub_ids(field for field in route if field[0] in SESSION_TAGS)
        if seq < self._message_store.next_in:
            return self._too_low(seq)
        following = self._message_store.next_out
        expected = following if reset or new_day else int(logon.get(789) or 0) or following
        if expected > following:
            return self._fail(
                f"NextExpectedMsgSeqNum (789) is {expected}, but we are at {following}"
            )
        self._interval = interval * SECOND
        self._sender.send("A", [*route, (98, 0), (108, interval), (141, "Y" if reset else "")])
        if expected < following:
            self._sender.resend(expected, 0)  # A client that sends 789 will not ask.
        return self._count(seq, logon)

    def _arrive(self, message: FixMessage) -> None:
        if not is_count(message.get(34)):
            return self._fail("MsgSeqNum (34) is missing, or is not a number")
        seq, kind = int(message.get(34)), message.kind
        if self._hang_up_at is not None:
            if kind == "5":
                self._count_if_due(seq)
                self.ended = True
        elif message.begin != BEGIN_STRING:
            self._count_if_due(seq)
            self._application.complain(f"BeginString (8) must be {BEGIN_STRING}")
            self._log_out("Incorrect BeginString")
        elif problem := self._distrust(message):
            self._count_if_due(seq)
            self._reject(message, SessionReject(problem))
            self._log_out()
        elif kind == "A" and message.get(43) != "Y":
            self._log_on_again(message)
        elif kind == "4" and message.get(123) != "Y":
            if self._is_valid(message):
                self._skip(message)
        elif kind == "2":
            # Answered out of turn, or two sides that each had a gap would wait for ever.
            if self._is_valid(message):
                self._sender.resend(int(message.get(7)), int(message.get(16)))
            self._count(seq, message)
        elif kind == "5" or seq == self._message_store.next_in:
            self._in_turn(message)
        elif seq > self._message_store.next_in:
            self._count(seq, message)
        elif message.get(43) != "Y":
            self._too_low(seq)
        elif _lacks_original_time(message):
            self._reject(message, SessionReject(SessionRejectReason.MISSING, 122))
        return None

    def _distrust(self, message: FixMessage) -> SessionRejectReason | None:
        """A field that is missing or malformed is left for the dictionary."""
        if message.get(49) not in ("", self.user) or message.get(56) not in ("", self._comp_id):
            return SessionRejectReason.COMP_ID
        if self._is_skewed(message):
            return SessionRejectReason.SENDING_TIME
        if message.get(43) == "Y":
            first, again = parse_utc(message.get(122)), parse_utc(message.get(52))
            if first is not None and again is not None and first > again:
                return SessionRejectReason.SENDING_TIME
        return None

    def _is_skewed(self, message: FixMessage) -> bool:
        sent_at = parse_utc(message.get(52))
        return sent_at is not None and abs(sent_at - self._utc) > MAX_CLOCK_SKEW_NS

    def _log_on_again(self, logon: FixMessage) -> None:
        if logon.get(141) != "Y":
            self._fail("a second Logon must have ResetSeqNumFlag (141)")
        elif objection := self._objection_to(logon):
            self._fail(f"refused a Logon: {objection}")
        else:
            self._log_on(logon)

    def _in_turn(self, message: FixMessage) -> None:
        seq, kind = int(message.get(34)), message.kind
        # The answer to a Logout comes after every report that is owed.
        owed = kind == "5" and (self._unsent or self._sender.is_behind())
        if owed or not self._application.is_ready_for(message):
            self._waiting = message
            return
        self._count_if_due(seq)
        if kind in ("A", "2") or not self._is_valid(message):
            return  # Those two were answered when they came.
        if _lacks_original_time(message):
            self._reject(message, SessionReject(SessionRejectReason.MISSING, 122))
        elif kind == "1":
            self._sender.send("0", [*route_back(message.values).items(), (112, message.get(112))])
        elif kind == "4":
            self._skip(message)
        elif kind == "5":
            self.stop("")
        elif kind in ("3", "j"):
            self._application.complain(f"the client rejected our message {message.get(45)}")
        elif kind not in self._dictionary.layouts:
            self._application.complain(f"Unsupported Message Type {kind}")
            self._answer(message, "j", [(58, "Unsupported Message Type"), (372, kind), (380, 3)])
        elif kind != "0":
            self._note_ignored(message)
            self._application.take(seq, message)

    def _note_ignored(self, message: FixMessage) -> None:
        if message.ignored:
            new = sorted(set(message.ignored) - self._ignored)
            if new := new[: MAX_IGNORED_TAGS - len(self._ignored)]:
                self._ignored.update(new)
                self._application.note("ignored FIX tags", tags=new)

    def _count(self, seq: int, message: FixMessage) -> None:
        expected = self._message_store.next_in
        self._count_if_due(seq)
        if seq > expected and self._gap.add(seq, message, expected, self._now):
            self._sender.send("2", [(7, expected), (16, 0)])

    def _count_if_due(self, seq: int) -> None:
        if seq == self._message_store.next_in:
            self._message_store.next_in += 1

    def _skip(self, reset: FixMessage) -> None:
        following = int(reset.get(36))
        if following < self._message_store.next_in:
            self._reject(reset, SessionReject(SessionRejectReason.VALUE))
        else:
            self._message_store.next_in = following
            self._gap.skip_to(following)

    def _is_valid(self, message: FixMessage) -> bool:
        fault = self._dictionary.check(message)
        if fault is not None:
            self._reject(message, fault)
        return fault is None

    def _reject(self, message: FixMessage, fault: SessionReject) -> None:
        self._application.complain(f"rejected message {message.get(34)}: {fault}")
        code, text = fault.problem.value
        tag = "" if fault.tag is None else fault.tag
        self._answer(message, "3", [(58, text), (371, tag), (372, message.kind), (373, code)])

    def _answer(self, message: FixMessage, kind: str, fields: Fields) -> None:
        route = route_back(message.values).items()
        self._sender.send(kind, [*route, (45, int(message.get(34))), *fields])

    def _too_low(self, seq: int) -> None:
        self._fail(f"MsgSeqNum too low, expecting {self._message_store.next_in} but received {seq}")

    def _log_out(self, why: str = "") -> None:
        self._sender.send("5", [(58, why)])
        self._hang_up_at = self._now + LOGOUT_WAIT_NS

    def _fail(self, why: str) -> None:
        self._application.complain(why)
        self.stop(why)


def _lacks_original_time(message: FixMessage) -> bool:
    return message.get(43) == "Y" and message.kind != "4" and not message.get(122)
