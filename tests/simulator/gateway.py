"""Stands in for the gateway's shell and its ports, with connections that can break."""

from collections import defaultdict
from functools import partial

from openbell.domain.events import CancelDetail
from openbell.gateway.day_checkpoints import DayCheckpoints
from openbell.gateway.dispatcher import Dispatcher
from openbell.gateway.follower import GatewayFollower
from openbell.gateway.native.report_sequencer import ReportSequencer
from openbell.gateway.native.reports import REPORTED
from openbell.gateway.ouch.reports import OuchWriter
from openbell.gateway.ouch.requests import read_requests
from openbell.infra.bus.market_wide import MarketWideDeduplicator
from tests.simulator.market import OUCH_LINE
from tests.simulator.services import FOLDER, Follower
from tests.simulator.world import MS


class Connection:
    """TCP: in order, until it breaks and loses what was on the way."""

    def __init__(self, gateway, client, session, after):
        self.gateway, self.client = gateway, client
        self.session, self.sent = session, after
        self.broken = False
        self.requests = []
        self._world = gateway.host.world
        self._busy_until = 0

    def is_open(self):
        return not self.broken and self.gateway.host.process is self.gateway

    def to_gateway(self, request):
        self._carry(self.requests.append, request)

    def to_client(self, action, *arguments):
        self._carry(action, *arguments)

    def _carry(self, action, *arguments):
        world = self._world
        self._busy_until = max(self._busy_until, world.now + world.within(3 * MS))
        world.later(self._busy_until - world.now, self._arrive, action, arguments)

    def _arrive(self, action, arguments):
        if not self.broken:
            action(*arguments)
            if self.requests:
                self.gateway.host.wake()


class Gateway(Follower):
    def __init__(self, host, shards):
        self._checkpoints = DayCheckpoints(FOLDER, shards, host.disk)
        cores = [GatewayFollower("gateway", [*REPORTED, CancelDetail])] * shards
        super().__init__(host, cores, True, partial(host.send, "risk"), self._checkpoints.start())
        self.dispatcher = Dispatcher(self.links)
        self._one_market = MarketWideDeduplicator(shards)
        self._switch, self._ouch = ReportSequencer(), OuchWriter([OUCH_LINE])
        self._session = ""  # OUCH's. A native account's numbers run on from day to day.
        self._streams = defaultdict(dict)  # By line and session, each message by its number.
        self._connections = []

    def session_of(self, line):
        return self._session if line == OUCH_LINE else ""

    def last(self, line, session):
        if line == OUCH_LINE:
            return len(self._streams[line, session])
        return self._switch.last_seq[line]

    def connect(self, client, after):
        session = self.session_of(client.line)
        last = self.last(client.line, session)
        assert after <= last, f"{client.line} was sent number {after}, and now the last is {last}"
        lost = last - len(self._streams[client.line, session])
        self._connections.append(Connection(self, client, session, max(after, lost)))
        self.host.wake()
        return self._connections[-1]

    def on_event_batch(self, piece):
        self._checkpoints.check_journal(self.links[0].journal)
        if len(self.links) > 1:
            self.dispatcher.router.learn(piece.shard, piece.events)
        events = self._one_market.filter(piece.events)
        self._switch.apply(events)
        for account, reports in self._switch.number_reports().items():
            self._streams[account, ""].update((report["seq"], report) for report in reports)
        for chunk in self._ouch.write(events):
            self._session, stream = chunk.session, self._streams[chunk.account, chunk.session]
            stream.update(enumerate(chunk.packets, len(stream) + 1))
        self._send_news()
        self.dispatcher.confirm(piece)

    def on_start_of_day(self, morning):
        self._checkpoints.check_journal(self.links[0].journal)
        if morning.first:
            kept = self._checkpoints.state_at(morning.day_starts[0].time)
            self._switch.last_seq.update(kept.get("native", {}))
            self._one_market.load(kept.get("barriers", []))
        carried = {"native": dict(self._switch.last_seq), "barriers": self._one_market.save()}
        self._checkpoints.add(morning, carried)
        if len(self.links) > 1:
            self.dispatcher.router.begin_day()
            for shard, start_of_day in enumerate(morning.day_starts):
                self.dispatcher.router.learn(shard, self.subscription.decode(start_of_day.restated))

    def on_turn(self, now):
        if not self.subscription.live:
            return
        self._connections = [each for each in self._connections if not each.broken]
        self._send_news()
        for connection in () if self.dispatcher.is_full(now) else self._connections:
            while connection.requests:
                self._take(connection, connection.requests.pop(0), now)
        self.dispatcher.flush(now)

    def _take(self, connection, request, now):
        client = connection.client
        if client.line != OUCH_LINE:
            journaled = partial(connection.to_client, client.confirmed, request)
            self.dispatcher.submit(request, journaled, now)
        elif connection.session == self._session:
            commands = []
            assert not read_requests(request, client.line, client.firm, commands)
            self.dispatcher.submit(commands, None, now)

    def _send_news(self):
        for each in self._connections:
            stream = self._streams[each.client.line, each.session]
            while each.sent + 1 in stream:
                each.sent += 1
                each.to_client(each.client.hear, each.session, each.sent, stream[each.sent])
