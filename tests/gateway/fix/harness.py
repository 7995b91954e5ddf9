"""FIX requests in, through risk and matching, and reports out, all in one process."""

import sys

import quickfix

from openbell.domain import terms
from openbell.domain.commands import NewOrder
from openbell.domain.orders import OrderTerms
from openbell.gateway.fix.chaining import Chaining
from openbell.gateway.fix.order_tracker import FixOrderTracker
from openbell.gateway.fix.request_handler import RequestHandler
from openbell.gateway.fix.session.message_store import MessageStore
from openbell.infra.config.load import to_config
from openbell.protocols.fix.codec import FixFramer
from openbell.protocols.fix.constants import FixVersion
from openbell.protocols.fix.tolerance import STRICT, TOLERANT
from openbell.protocols.fix.translation import in_version
from openbell.protocols.internal.columns import COMMANDS
from openbell.sdk.client.base_client import BaseClient
from openbell.sdk.embedded.wiring import EmbeddedTransport
from tests.support.fix import decode, framed, message

QUICKFIX_DICTIONARIES = {
    version: quickfix.DataDictionary(f"{sys.prefix}/share/quickfix/{version.replace('.', '')}.xml")
    for version in FixVersion
}
BUY, SELL = 1, 2


class FixHarness:
    def __init__(self, start="10:00", strict=False, as_of=None, version="FIX.4.2", **firm):
        """`version` may be changed at any time, as by logging on again."""
        self.version = version
        self._dictionaries = STRICT if strict else TOLERANT
        accounts = {"DEMO1": {"firm": "AAAA"}, "DEMO2": {"firm": "BBBB", "nasdaq_tags": True}}
        self.config = to_config(
            {
                "symbols": {"WXYZ": {"prior_close": "10"}, "ABCD": {"prior_close": "10"}},
                "clock": {"start": start, "date": "2010-08-02"},
                "accounts": accounts | {"COPY": {"firm": "AAAA", "drop_copy": True}},
                "firms": {"AAAA": firm},
            }
            | ({"as_of": as_of} if as_of else {})
        )
        self.events, self.queued, self._applied, self._submitted = [], [], 0, []
        self.transport = EmbeddedTransport(self.config, self.events)
        self.operator = BaseClient(self.transport)
        self.unread = {user: [] for user in self.config.logins()}
        self.tracker = FixOrderTracker(
            self.config.logins().values(), (0, 0), self.enqueue, lambda *_: None
        )
        self.commands = []  # All that the handlers have submitted.
        self.stores = {user: MessageStore(user, None) for user in self.unread}
        self.handlers = {
            user: RequestHandler(
                account,
                self.stores[user],
                self.tracker,
                lambda *submitted: self._submitted.append(submitted),
                strict,
                Chaining(self.config, []).is_allowed,
            )
            for user, account in self.config.logins().items()
        }
        self.journal()

    def send(self, *requests, user="DEMO1"):
        """Sends them together, as a client that does not wait, and returns the user's reports."""
        for request in requests:
            dictionary = self._dictionaries[self.version]
            tidied = dictionary.tidy(parsed(request, user, self.version))
            assert dictionary.check(tidied) is None
            if not self.handlers[user].is_ready_for(tidied):
                self.journal()
            self.handlers[user].on_request(2, tidied)
        return self.read(user)

    def read(self, user="DEMO1"):
        self.journal()
        reports = self.unread[user].copy()
        self.unread[user].clear()
        return reports

    def journal(self):
        """Runs what has been submitted, and gives the tracker every event that it has not had."""
        for handler in self.handlers.values():
            handler.submit()
        submitted, self._submitted = self._submitted, []
        commands = [command for commands, _ in submitted for command in commands]
        self.commands += COMMANDS.decode(COMMANDS.encode(commands))  # As they were sent.
        self.transport.run(commands)
        self.tracker.apply(self.events[self._applied :])
        self._applied = len(self.events)
        for _, journaled in submitted:
            journaled()
        for user, handler in self.handlers.items():
            while handler.is_behind() and not self.stores[user].has_queued():
                handler.poll()

    def ouch_order(self, token, size=100, replaces="", **more):
        """Enters a sell at $11, as the OUCH port would."""
        side = terms.Side.SELL
        self.transport.run(
            [
                NewOrder(
                    "DEMO1/OUCH",
                    "AAAA",
                    token,
                    "WXYZ",
                    side,
                    size,
                    110_000,
                    OrderTerms(**more),
                    replaces=replaces,
                )
            ]
        )

    def enqueue(self, user, day, body):
        """Stock QuickFIX judges every report of every test, in both versions."""
        self.queued.append((user, day, body))
        reports = {
            each: judged(in_version(body, each), each, user != "DEMO2") for each in FixVersion
        }
        self.unread[user].append(reports[self.version])


def judged(body, version, check_user_defined=True):
    kind, _, rest = body.decode("latin-1").partition("\x01")
    data = framed(f"{kind}|34=1|49=OPENBELL|52=20100802-14:00:00|56=DEMO1|{rest}", version)
    validate(data, check_user_defined)
    return decode(data)


def validate(data, check_user_defined=True):
    dictionary = QUICKFIX_DICTIONARIES[data[2:9].decode()]
    dictionary.checkUserDefinedFields(check_user_defined)
    dictionary.validate(quickfix.Message(data.decode("latin-1"), dictionary, True))


def parsed(request, user="DEMO1", version="FIX.4.2"):
    framer = FixFramer()
    framer.feed(
        request if isinstance(request, bytes) else message(*request, 2, user, version=version)
    )
    return framer.next()


def summarise(reports, *tags):
    """The values of the tags in each report. By default: ClOrdID, ExecType, OrdStatus, OrderQty,
    CumQty, LeavesQty and AvgPx.
    """
    tags = tags or (11, 150, 39, 38, 14, 151, 6)
    return [" ".join(each.get(tag, "-") for tag in tags) for each in reports]
