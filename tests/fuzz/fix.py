"""A FIX session with everything behind it, down to matching, all in memory."""

from openbell.gateway.fix.order_tracker import FixOrderTracker
from openbell.gateway.fix.request_handler import RequestHandler
from openbell.gateway.fix.session.session import FixSession
from openbell.infra.config.load import to_config
from openbell.protocols.fix.codec import FixFramer, frame, parse_utc
from openbell.protocols.fix.tolerance import TOLERANT
from openbell.protocols.internal.columns import COMMANDS
from openbell.sdk.embedded.wiring import EmbeddedTransport

CONFIG = to_config({"symbols": {"WXYZ": {"prior_close": "10"}}, "clock": {"date": "2010-08-02"}})
NOW = "20100802-14:00:00"
UTC = parse_utc(NOW)

_ORDER = f"21=1|55=WXYZ|60={NOW}"
BODIES = [
    f"35={kind}|34={seq}|49=DEMO1|52={NOW}|56=OPENBELL|{rest}".replace("|", "\x01").encode()
    for seq, (kind, rest) in enumerate(
        [
            ("A", "98=0|108=30|95=6|96=SECRET|"),
            ("D", f"11=a|{_ORDER}|54=1|38=300|40=2|44=10.00|59=1|111=100|"),
            ("D", f"11=b|{_ORDER}|54=2|38=100|40=1|"),
            ("G", f"11=c|41=a|{_ORDER}|54=1|38=400|40=2|44=10.01|59=1|"),
            ("H", "11=c|55=WXYZ|54=1|"),
            ("F", f"11=d|41=c|55=WXYZ|54=1|60={NOW}|"),
            ("1", "112=x|"),
            ("2", "7=1|16=0|"),
            ("4", "123=Y|36=10|"),
            ("5", ""),
        ],
        1,
    )
]


class _MemoryMessageStore:
    epoch, next_in, next_out, first_unjournaled = UTC // 10**6, 1, 1, None
    journaled = frozenset()

    def __init__(self):
        self.waiting, self.sent = [], []

    def reset(self):
        self.epoch, self.next_in, self.next_out, self.sent = self.epoch + 1, 1, 1, []

    def append(self, messages, count):
        self.sent += messages
        self.next_out += count

    def read(self, seq):
        return [row for row in self.sent if row[0] >= seq], self.next_out

    def has_queued(self):
        return bool(self.waiting)

    def dequeue(self):
        page, self.waiting = self.waiting, []
        return page


class _FakePort:
    def __init__(self):
        self.message_store, self.submitted, self.events = _MemoryMessageStore(), [], []
        self.transport = EmbeddedTransport(CONFIG, self.events)
        accounts = CONFIG.logins()
        self.tracker = FixOrderTracker(accounts.values(), (0, 0), self._post, lambda *_: None)
        handler = RequestHandler(accounts["DEMO1"], self.message_store, self.tracker, self._submit)
        self.is_ready_for, self.on_request = handler.is_ready_for, handler.on_request

    def log_on(self, user, password):
        return self.message_store if (user, password) == ("DEMO1", "SECRET") else None

    def on_bad_message(self, cause):
        pass

    def warn(self, event, **details):
        pass

    def journal(self):
        """Runs what has been submitted, and returns whether there was any."""
        batches, self.submitted = self.submitted, []
        for commands, _ in batches:
            self.transport.run(COMMANDS.decode(COMMANDS.encode(commands)))
        self.tracker.apply(self.events)
        self.events.clear()
        for _, journaled in batches:
            if journaled is not None:
                journaled()
        return bool(batches)

    def _submit(self, commands, journaled=None):
        self.submitted.append((commands, journaled))

    def _post(self, user, day, body):
        self.message_store.waiting.append(body)


def fix_stream(data):
    """Whatever comes in, only whole messages go out. Returns them."""
    port = _FakePort()
    port.journal()
    session, framer = FixSession("OPENBELL", TOLERANT, port), FixFramer()
    session.feed(data)
    session.poll(0, UTC, 0)
    while port.journal():
        session.poll(0, UTC, 0)
    framer.unread += session.out
    answers = list(iter(framer.next, None))
    assert not framer.unread
    return answers


def fix_messages(data):
    """Sends a Logon and then each line as a message, with a correct length and checksum."""
    return fix_stream(b"".join(map(frame, [BODIES[0], *data.split(b"\n")])))
