"""A FIX session with everything behind it, down to matching, all in memory."""

from types import SimpleNamespace

from openbell.domain.times import SECOND
from openbell.gateway.fix.market_data.handler import MarketDataHandler
from openbell.gateway.fix.order_tracker import FixOrderTracker
from openbell.gateway.fix.request_handler import RequestHandler
from openbell.gateway.fix.session.message_store import MessageStore
from openbell.gateway.fix.session.session import FixSession
from openbell.infra.config.load import to_config
from openbell.market_data.core.feed_builder import FeedBuilder
from openbell.protocols.fix.codec import FixFramer
from openbell.protocols.fix.constants import MARKET_DATA_REQUESTS, FixVersion
from openbell.protocols.fix.tolerance import TOLERANT
from openbell.protocols.fix.utc import parse_utc
from openbell.protocols.fix.writing import frame
from openbell.protocols.internal.columns import COMMANDS
from openbell.sdk.embedded.wiring import EmbeddedTransport
from tests.gateway.fix.market_data.fake_link import FakeLink

CONFIG = to_config({"symbols": {"WXYZ": {"prior_close": "10"}}, "clock": {"date": "2010-08-02"}})
NOW = "20100802-14:00:00"
UTC = parse_utc(NOW)

_ORDER = f"21=1|55=WXYZ|60={NOW}"
BODIES = [
    f"35={kind}|34={seq}|49=DEMO1|52={NOW}|56=OPENBELL|{rest}".replace("|", "\x01").encode()
    for seq, (kind, rest) in enumerate(
        [
            ("A", "98=0|108=30|95=6|96=SECRET|"),
            ("V", "262=m|263=1|264=0|265=1|266=N|267=3|269=0|269=1|269=2|146=1|55=WXYZ|"),
            ("V", "262=n|263=1|264=1|265=0|267=1|269=0|146=1|55=WXYZ|"),
            ("e", "324=s|55=WXYZ|263=1|"),
            ("g", "335=g|263=1|"),
            ("c", "320=c|321=3|"),
            ("x", "320=x|559=4|263=1|"),
            ("D", f"11=a|{_ORDER}|54=1|38=300|40=2|44=10.00|59=1|111=100|"),
            ("D", f"11=b|{_ORDER}|54=2|38=100|40=1|"),
            ("G", f"11=c|41=a|{_ORDER}|54=1|38=400|40=2|44=10.01|59=1|"),
            ("H", "11=c|55=WXYZ|54=1|"),
            ("F", f"11=d|41=c|55=WXYZ|54=1|60={NOW}|"),
            ("D", f"11=e|453=1|448=SCAN|452=1|802=1|523=x|{_ORDER}|54=1|38=100|40=2|44=9|"),
            ("V", "262=o|263=0|264=0|267=1|269=0|146=1|55=WXYZ|"),
            ("AF", "584=f|585=1|55=WXYZ|54=1|"),
            ("q", f"11=g|530=7|54=1|60={NOW}|"),
            ("V", "262=m|263=2|264=0|267=1|269=0|146=1|55=WXYZ|"),
            ("1", "112=x|"),
            ("2", "7=1|16=0|"),
            ("4", "123=Y|36=21|"),
            ("5", ""),
        ],
        1,
    )
]


class _NoArchive:
    """Nothing is ever committed, so the store still has all that was sent."""

    def is_busy(self):
        return False

    def read_sent(self, store, seq):
        return [run for run in store.sent if run[0] + len(run[2]) > seq]


class _FakePort:
    def __init__(self):
        self.message_store, self.submitted, self.events = (
            MessageStore("DEMO1", _NoArchive()),
            [],
            [],
        )
        self.message_store.epoch = UTC // 10**6
        self.transport = EmbeddedTransport(CONFIG, self.events)
        accounts = CONFIG.logins()
        self.tracker = FixOrderTracker(accounts.values(), (0, 0), self._post, lambda *_: None)
        self.orders = RequestHandler(
            accounts["DEMO1"], self.message_store, self.tracker, self._submit
        )
        self.feed = FakeLink(FeedBuilder())
        self.market_data = MarketDataHandler(SimpleNamespace(config=CONFIG), self.feed)
        self.session = FixSession("OPENBELL", TOLERANT, self)

    def log_on(self, user, password):
        if (user, password) != ("DEMO1", "SECRET"):
            return None
        self.market_data.on_logon(self.session)
        return self.message_store

    def is_ready_for(self, message):
        if message.kind in MARKET_DATA_REQUESTS:
            return self.market_data.is_ready_for(self.session, message)
        return self.orders.is_ready_for(message)

    def on_request(self, seq, message):
        if message.kind in MARKET_DATA_REQUESTS:
            self.market_data.on_request(self.session, message)
        else:
            self.orders.on_request(seq, message)

    def poll(self, now):
        """Returns whether there may be more to do."""
        written = len(self.session.out)
        self.orders.poll()
        self.session.poll(0, UTC, 0)
        self.orders.submit()
        self.market_data.poll(now)
        busy = self.orders.is_behind() or self.market_data.is_behind()
        return self.journal() or busy or len(self.session.out) > written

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
        self.feed.builder.apply(self.events)
        self.market_data.on_events(self.events)
        self.feed.publish()
        self.events.clear()
        for _, journaled in batches:
            if journaled is not None:
                journaled()
        return bool(batches)

    def _submit(self, commands, journaled=None):
        self.submitted.append((commands, journaled))

    def _post(self, user, day, body):
        self.message_store.enqueue(day, body)


def fix_stream(data):
    """Whatever comes in, only whole messages go out. Returns them."""
    port = _FakePort()
    port.journal()
    port.session.feed(data)
    for second in range(1000, 1200):
        if not port.poll(second * SECOND):
            break
    framer = FixFramer()
    framer.feed(bytes(port.session.out))
    answers = list(iter(framer.next, None))
    assert not framer.unread()
    assert not [tag for answer in answers for tag in answer.tags if tag < 0]
    return answers


def fix_messages(data):
    """In each version, sends a Logon and then each line, with a correct length and checksum."""
    bodies = [BODIES[0], *data.split(b"\n")]
    streams = [b"".join(frame(body, version) for body in bodies) for version in FixVersion]
    return [answer for stream in streams for answer in fix_stream(stream)]
