"""A request's path through the five services, as function calls.

The gateway's code turns it into a command, risk checks it, and matching runs it. Its events go to
the gateway, which makes reports, and to the other three followers, whose reactions (a pause, an
away market's fill) are commands that matching runs in turn.
"""

from openbell.domain.accounts import ANONYMOUS_FIRM, Account
from openbell.domain.commands import Command
from openbell.domain.events import EngineEvent
from openbell.domain.rejections import Rejection
from openbell.gateway.native.report_sequencer import ReportSequencer
from openbell.gateway.native.requests import to_command
from openbell.gateway.queries.scopes import rejected, resolve
from openbell.gateway.queries.totals import combine
from openbell.halt_monitor.core.monitor import HaltMonitor
from openbell.infra.config.model import OPERATOR, Config
from openbell.market_data.core.feed_builder import FeedBuilder
from openbell.matching.engine import MatchingEngine
from openbell.matching.queries import QueryResult
from openbell.protocols.native.values import Fields
from openbell.risk.core.engine import RiskEngine
from openbell.wire.v1.orders_pb2 import ClientFrame, Report, ServerFrame
from openbell.wire.v1.queries_pb2 import Answer, Query

SEED = 1  # For the Crossing Network's random timing, so that every run gives the same events.
_RESERVATION_ID = 0  # Each batch is finished before the next begins, so one id is enough.


class EmbeddedTransport:
    """An operator's session that gets every report. The clock stands still until it is moved.

    Matching's own events are appended to `recording`, if there is one.
    """

    def __init__(self, config: Config, recording: list[EngineEvent] | None = None) -> None:
        self._recording = recording
        self.gateway = ReportSequencer()
        self.risk = RiskEngine(config.limits())
        self.matching = MatchingEngine()
        self.halt_monitor = HaltMonitor()
        self.market_data = FeedBuilder()
        self._account = Account(OPERATOR, ANONYMOUS_FIRM, operator=True)
        self._config = config
        self._accounts = config.logins() | {OPERATOR: self._account}
        self._start = config.clock.start_time()
        self._run(config.model_copy(update={"shards": 1}).setup_commands(SEED))

    def send(self, requests: list[Fields], ahead: int = 0) -> list[Report]:
        frame: Fields = {"requests": requests}
        commands = [to_command(self._account, each) for each in ClientFrame(**frame).requests]
        return list(ServerFrame.FromString(self.run(commands)).reports)

    def run(self, commands: list[Command]) -> bytes:
        """Returns the reports, as a serialized ServerFrame."""
        self.risk.check(commands, _RESERVATION_ID)
        reports = self._run(commands)
        self.risk.release(_RESERVATION_ID)
        return reports

    def ask(self, query: Query) -> list[Answer]:
        try:
            query = resolve(self._account, query, self._accounts)
        except Rejection as rejection:
            return [rejected(query.id, rejection)]
        return list(combine(self._config, query, QueryResult(self.matching.state, query).parts()))

    def wait(self) -> list[Report]:
        raise AssertionError("in one process, nothing is ever on its way")

    def _run(self, commands: list[Command]) -> bytes:
        """Runs the commands, then the followers' reactions to them, until nothing is left."""
        frames: list[bytes] = []
        while commands or self.matching.has_backlog():
            events = self.matching.apply(self._start, commands)
            if self._recording is not None:
                self._recording += events
            self.gateway.apply(events)
            frames += self.gateway.watched_by(self._account.user).frames()
            commands = []
            for follower in (self.risk, self.halt_monitor, self.market_data):
                follower.apply(events)
                commands += follower.react()
            self._update_reference_prices()
        return b"".join(frames)  # Protobuf parses joined messages as one.

    def _update_reference_prices(self) -> None:
        """In a running exchange, these go from market-data to risk through Redis."""
        while self.market_data.changed:
            book = self.market_data.books[self.market_data.changed.pop()]
            self.risk.references.latest[book.symbol] = book.last_sale or book.prior_close
