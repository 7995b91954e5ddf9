"""Our session layer and store with an echo application, on a clock that the test moves."""

from datetime import UTC, datetime

from openbell.domain.times import SECOND
from openbell.gateway.fix.session.session import FixSession
from openbell.gateway.fix.store import FixDatabase
from openbell.protocols.fix.dictionary import OUTSIDE_BODY, MessageSpec
from openbell.protocols.fix.field_types import Like
from openbell.protocols.fix.tolerance import STRICT


def for_scripts(dictionary):
    """QuickFIX's scripts also echo a SecurityDefinition, and try a SecurityType that FIX lacks."""
    return type(dictionary)(
        dictionary.version,
        dictionary.types,
        dictionary.tags,
        dictionary.specs | {"d": MessageSpec("320 322", "22 55 58 146 167 323 336 393 454")},
        dictionary.formats,
        dictionary.values | {167: Like("CS|FUT|OPT")},
    )


class EchoAcceptor:
    def __init__(self, folder, comp_id, user, dictionaries=STRICT):
        self.dictionaries = {version: for_scripts(each) for version, each in dictionaries.items()}
        self.store = FixDatabase(folder)
        self.message_store = self.store.stores.of(user)
        self.comp_id, self.user = comp_id, user
        self.now = int(datetime.now(UTC).timestamp()) * SECOND
        self.sessions = []
        self.complaints = []
        self._seen = set()

    def connect(self):
        self.sessions = [each for each in self.sessions if not each.ended]
        self.sessions.append(FixSession(self.comp_id, self.dictionaries, self))
        return self.sessions[-1]

    def poll(self, nanoseconds=0, unsent=0):
        self.now += nanoseconds
        for session in self.sessions:
            session.poll(self.now, self.now, unsent)
        self.store.commit()

    def log_on(self, user, password):
        taken = any(each.user and not each.ended for each in self.sessions)
        return self.message_store if user == self.user and not taken else None

    def is_ready_for(self, message):
        return True

    def on_request(self, seq, message):
        if message.get(97) == "Y" and message.get(11) in self._seen:
            return
        self._seen.add(message.get(11))
        body = sorted(field for field in message.fields if field[0] not in OUTSIDE_BODY)
        fields = [(35, message.kind), (97, message.get(97)), *body]
        self.message_store.enqueue(
            0, "".join(f"{t}={v}\x01" for t, v in fields if v).encode("latin-1")
        )

    def on_bad_message(self, cause):
        self.complaints.append(cause)

    def warn(self, event, **details):
        self.complaints.append(f"{event}: {details}")
