"""A message's standard header: who sent it, to whom, on whose behalf, and when."""

from typing import Final

from mypy_extensions import i64

from openbell.domain.times import SECOND
from openbell.protocols.fix.constants import FixVersion, MsgType
from openbell.protocols.fix.dictionary import DataDictionary, SessionRejectReason
from openbell.protocols.fix.field_types import is_name
from openbell.protocols.fix.message import FixMessage
from openbell.protocols.fix.utc import NOT_A_TIME, parse_utc, utc_second

MAX_CLOCK_SKEW_SECONDS: Final = 120

# The routing fields name the people and firms behind a CompID. Each of the sender's has a twin
# for the target, as SenderSubID (50) has TargetSubID (57), and a reply swaps the two.
_TWINS: Final = {50: 57, 142: 143, 115: 128, 116: 129, 144: 145}
REVERSED: Final = _TWINS | {target: sender for sender, target in _TWINS.items()}
ROUTING_TAGS: Final = sorted(REVERSED)
SESSION_TAGS: Final = frozenset({50, 57, 142, 143})
"""The routing fields that a FIX engine takes as part of the session's name."""


def reply_routing(message: FixMessage) -> dict[int, str]:
    """The routing fields for a reply to it, without long or unprintable values."""
    return {REVERSED[tag]: message.get(tag) for tag in ROUTING_TAGS if is_name(message.get(tag))}


def check_logon(logon: FixMessage, dictionary: DataDictionary, comp_id: str, utc: int) -> str:
    """Why the message cannot open a session, or "" if it can. The password is not checked."""
    if logon.kind != MsgType.LOGON:
        return "the first message must be one"
    if logon.begin != dictionary.version:
        return f"BeginString (8) must be {' or '.join(FixVersion)}"
    if (reject := dictionary.check(logon)) is not None:
        return str(reject)
    if logon.get(56) != comp_id:
        return f"TargetCompID (56) must be {comp_id}"
    username = logon.get(553) if logon.begin == FixVersion.FIX_44 else ""
    if username.upper() not in ("", logon.get(49).upper()):
        return "Username (553) must be the SenderCompID (49), or be left out"
    if _is_skewed(logon, utc):
        return f"SendingTime (52) must be within {MAX_CLOCK_SKEW_SECONDS} s of UTC"
    if logon.get(141) == "Y" and logon.seq() != 1:
        return "with ResetSeqNumFlag (141), MsgSeqNum (34) must be 1"
    return ""


def password_of(logon: FixMessage) -> str:
    """Password (554) came with FIX 4.3. Before it there was only RawData (96)."""
    if logon.begin == FixVersion.FIX_42:
        return logon.get(96) or logon.get(554)
    return logon.get(554) or logon.get(96)


def check_header(
    message: FixMessage, user: str, comp_id: str, utc: int
) -> SessionRejectReason | None:
    """Finds the mistakes for which FIX ends a session: a wrong CompID, or an impossible time.

    A field that is missing or malformed is left for the dictionary to reject.
    """
    if message.get(49) not in ("", user) or message.get(56) not in ("", comp_id):
        return SessionRejectReason.COMP_ID
    if _is_skewed(message, utc):
        return SessionRejectReason.SENDING_TIME
    if message.is_poss_dup():
        first_sent, sent_again = parse_utc(message.get(122)), parse_utc(message.get(52))
        if first_sent is not None and sent_again is not None and first_sent > sent_again:
            return SessionRejectReason.SENDING_TIME
    return None


def lacks_original_time(message: FixMessage) -> bool:
    """A message that is sent again must have an OrigSendingTime (122), unless it fills a gap."""
    return message.is_poss_dup() and message.kind != MsgType.SEQUENCE_RESET and not message.get(122)


def _is_skewed(message: FixMessage, utc: i64) -> bool:
    text = message.get(52)
    second = utc_second(text)
    if second == NOT_A_TIME:
        return False
    if -MAX_CLOCK_SKEW_SECONDS < second - utc // SECOND < MAX_CLOCK_SKEW_SECONDS:
        return False  # Whatever its fraction is.
    return abs((parse_utc(text) or 0) - int(utc)) > MAX_CLOCK_SKEW_SECONDS * SECOND
