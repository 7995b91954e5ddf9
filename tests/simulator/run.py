"""One seed: orders and faults for a few seconds, then no faults until all has settled, then checks.

The five services are the real classes. Only their Environment is fake.
"""

from contextlib import ExitStack, contextmanager
from functools import partial
from unittest.mock import patch

import structlog

from openbell.domain.shards import instance_name, place_of
from openbell.domain.times import DAY
from openbell.gateway import dispatcher
from openbell.gateway.service import GatewayService
from openbell.halt_monitor.service import HaltMonitorService
from openbell.infra.bus import event_subscriber, outbox, publisher, shard_link
from openbell.infra.net.budget import ConnectionBudget
from openbell.infra.storage.journal import Journal
from openbell.market_data.service import MarketDataService
from openbell.matching import sequencer
from openbell.matching.persistence import snapshotter
from openbell.matching.sequencer import Sequencer
from openbell.matching.service import MatchingService
from openbell.risk.service import RiskService
from tests.simulator import checker, market, positions
from tests.simulator.clients import (
    NativeTrader,
    Observer,
    Operator,
    Ouch5Trader,
    OuchTrader,
    SoupClient,
)
from tests.simulator.damage import Damage
from tests.simulator.disk import FOLDER
from tests.simulator.environment import standard_library_fakes
from tests.simulator.episodes import Episodes
from tests.simulator.fix_client import FixTrader
from tests.simulator.journal_model import JournalModel, read_records
from tests.simulator.market import MS, SECOND
from tests.simulator.world import Host, World
from tests.support import ouch, ouch5

PATIENCE = 30 * SECOND
STOPS_FOR_GOOD = 5
# Among the counts in `World.seen`, those that show that today's rules and order types were at work.
TODAYS_EVENTS = [
    "StopTriggered",
    "TradeBroken",
    "OrderRepriced PEG",
    "OrderRepriced BAND",
    "OrderRepriced SHORT_SALE_TEST",
    "OrderCancelled NO_QUOTE",
    "ShortSaleTestChanged",
    "LimitStateChanged",
    "StateChanged LULD",
    "BreakerTripped",
]


class Failure(Exception):
    pass


class _Stopped(Exception):
    """A service names the damage each time that it starts, so the exchange is down."""


def simulate(seed, trace=None, damage=False, gateways=1, kind=None):
    """Returns the world as it ended. With `damage`, a stored file is spoilt or lost on the way.

    `kind` is a subclass of Run.
    """
    world = World(seed)
    world.trace = trace or world.trace
    try:
        with running(world, gateways=gateways, kind=kind) as run:
            run.trade_through_faults(damage)
            run.settle()
            run.check()
    except _Stopped:
        world.note("ended in a stop")
    except Exception as error:
        how = " with damage" * damage + f" with --gateways {gateways}" * (gateways > 1)
        how += " with --standby" * (kind is not None)
        raise Failure(f"seed {seed} failed{how}: {type(error).__name__}: {error}") from error
    return world


@contextmanager
def running(world, shards=None, gateways=1, kind=None):
    """An exchange and its clients, which do nothing until the world's time runs."""
    with ExitStack() as stack:
        for target, name, value in standard_library_fakes(world) + _small_bounds(world):
            stack.enter_context(patch.object(target, name, value))
        stack.callback(structlog.configure, **structlog.get_config())
        structlog.configure(
            processors=[partial(_on_log_line, world)],
            wrapper_class=structlog.make_filtering_bound_logger("warning"),
        )
        yield (kind or Run)(world, shards or world.random.choice([1, 2]), gateways)


def _small_bounds(world):
    """Small enough for a short run to reach."""
    pick = world.random.choice
    window = pick([8, publisher.WINDOW_RECORDS])
    as_if_flooded = [
        (publisher, "FULL_BATCH_BYTES", 1),
        (dispatcher, "BATCH_COMMANDS", 3),
        (ConnectionBudget, "has_more_to_read", lambda _: world.random.random() < 0.8),
    ]
    return [
        *(as_if_flooded if world.seed % 3 == 2 else []),
        (publisher, "WINDOW_RECORDS", window),
        (shard_link, "WINDOW_RECORDS", window),
        (publisher, "RECENT_RECORDS", pick([3, publisher.RECENT_RECORDS])),
        (outbox, "WINDOW_BATCHES", pick([3, outbox.WINDOW_BATCHES])),
        (event_subscriber, "MAX_WAITING_BATCHES", pick([4, event_subscriber.MAX_WAITING_BATCHES])),
        (snapshotter, "EVERY_COMMANDS", pick([3, 12, snapshotter.EVERY_COMMANDS])),
        (snapshotter, "EVERY_RUN_NS", 0),
        (sequencer, "RECORD_COMMANDS", pick([1, 3, sequencer.RECORD_COMMANDS])),
    ]


def _on_log_line(world, logger, level, line):
    """The halt monitor's alarms are among the errors. No client or service sends a bad frame."""
    event, cause = line.pop("event"), line.get("cause", "")
    world.note(event, line)
    if level == "error" or event == "dropped a bad frame":
        # A FIX client may be back before the gateway has seen its last connection end.
        expected = "already logged on" in cause or (world.damage and "cannot read a" in event)
        assert expected, f"a service logged {event!r}: {line}"
    raise structlog.DropEvent


class Run:
    def __init__(self, world, shards, gateways=1):
        self.world, self.shards = world, shards
        self.cascade_limit = world.random.choice([1, 1, 3, None]) if world.today else None
        self.slice_size = market.slice_size_of(world.seed)
        config = market.config(
            self.shards, world.today, self.cascade_limit, self.slice_size, gateways
        )
        self.config = config = self._changed(config)
        self._journals = [None] * shards
        self._kills = []  # Each one's service, and every shard's last record at the time.
        world.on_kill = self._note_kill
        self.segment_bytes = world.random.choice([600, 1 << 20])
        self.matching = [
            Host(world, f"matching-{shard}", partial(self._start_matching, shard))
            for shard in range(self.shards)
        ]
        followers = {}
        for index in range(gateways):
            followers[instance_name("gateway", index)] = partial(
                GatewayService, config, FOLDER, index
            )
            followers[instance_name("risk", index)] = partial(RiskService, config, index)
        followers |= {
            "halt-monitor": partial(HaltMonitorService, config),
            "market-data": partial(MarketDataService, config, FOLDER),
        }
        self.followers = [
            Host(world, name, partial(self._start_follower, name, new_service))
            for name, new_service in followers.items()
        ]
        self.hosts = [*self.matching, *self.followers]

        def client(kind, port, user):
            return kind(world, config.ports.of(port, self._gateway_of(user)), user)

        self.native = [client(NativeTrader, "orders", user) for user in ("ALICE", "BOB")]
        self.ouch = client(OuchTrader, "ouch", "CAROL")
        self.ouch5 = client(Ouch5Trader, "ouch5", "BOB")  # One user's limit on two protocols.
        self.fix = client(FixTrader, "fix", "DAVE")
        self.operator = client(Operator, "orders", "ADMIN")
        self.operator.traders = self.native
        self.itch = SoupClient(world, config.ports.itch_flash, "ALICE")
        self.observer = client(Observer, "orders", market.OBSERVER)
        self.observer.trader = self.native[0]
        self.senders = [*self.native, self.ouch, self.ouch5, self.fix, self.operator]

    def trade_through_faults(self, damage):
        world, pick = self.world, self.world.random.choice
        length = 3 * SECOND
        if self.shards > 1 and world.chance(0.2):  # Long enough for a shard to count as down.
            length = 8 * SECOND
            world.later(SECOND, pick(self.matching).kill, 6 * SECOND)
        plan = [pick([*self.senders, *self.native]).act for _ in range(31)]
        plan += [self._kill] * pick([0, 1, 4] if world.today else [1, 3, 6])  # Episodes add theirs.
        plan += [self._terminate] * pick([0, 0, 1])
        plan += [self._freeze] * pick([0, 2])
        plan += [pick([*self.senders, self.itch]).hang_up for _ in range(4)]
        plan += [self.observer.hang_up] * pick([0, 1])
        plan += [self.native[0].ask_positions] * 3  # Its user trades on no other protocol.
        plan += [pick(self.native).cancel_all for _ in range(pick([0, 1, 2]))]
        plan += [self.operator.jolt] * pick([0, 0, 1])
        plan += [self.operator.end_the_day] * pick([0, 0, 0, 1, 2, 3])
        if world.today:
            plan += [self.operator.break_a_trade] * pick([1, 3])
            Episodes(self).plan(length)
        for action in plan:
            world.later(world.within(length), action)
        if damage:
            Damage(world, self.matching, self.followers).plan(length)
        world.run_for(length)
        world.faulty = False
        for host in self.hosts:
            host.spare()

    def settle(self):
        self.wait_until_quiet()
        self.native[0].sweep()
        self.wait_until_quiet()
        self.operator.raise_barrier()
        self.wait_until_quiet()

    def check(self):
        journals = [read_records(host.disk.durable(".journal")) for host in self.matching]
        model = JournalModel(journals)
        assert len(set(model.days)) == 1, "the shards ended on different days"
        assert not model.routes, f"routes {model.routes} never came back"
        for client in self.native:
            received = client.received[""]
            checker.check_native(model, client.user, received, client.copies, client.last_lost)
            checker.check_cancel_alls(model, client.user, client.reports(), client.copies)
            if client.token:
                checker.check_token(client.user, client.reports())
        watcher = self.observer
        checker.check_watch(model, watcher.received[""], watcher.trader.user, watcher.ids_before)
        checker.check_ouch(model, "CAROL/OUCH", self.ouch.received)
        checker.check_ouch5(model, "BOB/OUCH5", self.ouch5.received)
        checker.check_fix(model, "DAVE/FIX", self.fix.reports(), self.fix.orders)
        checker.check_itch(model, self.itch.received)
        checker.check_itch_status(model, self.itch.received)
        self._check_positions(model)
        gateways = [host.service for host in self.followers if host.name.startswith("gateway")]
        assert len({each.event_number for each in gateways}) == 1, "the gateways count differently"
        exposure = self.world.hosts[instance_name("risk", self._gateway_of("BOB"))].service.exposure
        checker.check_exposure(model, market.LIMITED_FIRM, exposure.exposure(market.LIMITED_FIRM))
        clocks = {each: journals[place_of(each, self.shards)][-1].time for each in market.SYMBOLS}
        if self.world.today:
            ends = [records[-1].time for records in journals]
            checker.check_breakers(model, ends, market.PAUSE, market.BREAKER_CUTOFF % DAY)
            checker.check_stops(model)
        else:
            checker.check_pauses(model, market.PRICE * 5 // 4, clocks)
        for host, records in zip(self.matching, journals, strict=True):
            unbroken = Sequencer()
            for record in records:
                unbroken.replay(record)
            same = unbroken.save() == host.service.shard.sequencer.save()
            assert same, f"{host.name}'s state is not what its journal replays to"
        if self.world.damage is not None:
            self.world.damage.check_a_reader_names_it()
            self.world.note("ended with nothing lost")
        else:  # Damage may have taken the records that were last at a kill.
            self._count_kills(model)
        for _, kind, event in model.events:
            why = event.cause if kind == "OrderRepriced" else getattr(event, "reason", None)
            self.world.seen[f"{kind} {why.name}" if why else kind] += 1
            if kind == "RequestRejected" and event.cause:
                self.world.seen[f"rejected for {event.cause.name}"] += 1
        return model

    def _changed(self, config):
        return config

    def _gateway_of(self, user):
        return self.config.gateway_of(self.config.logins()[user])

    def _check_positions(self, model):
        answers = []
        for kind in ("positions", "orders"):
            self.observer.query(answers.append, **{kind: {"scope": {"everyone": True}}})
        self.wait_until_quiet()
        held, open_orders = answers
        fills = {each.user: positions.native_fills(each.reports()) for each in self.native}
        fills["CAROL/OUCH"] = positions.ouch_fills(self.ouch.received, ouch.decode, "token")
        fills["BOB/OUCH5"] = positions.ouch_fills(self.ouch5.received, ouch5.decode, "ref")
        fills["DAVE/FIX"] = positions.fix_fills(self.fix.reports())
        whole = positions.check_positions(model, held, {k: list(v) for k, v in fills.items()})
        self.world.seen["positions from whole reports"] += whole
        positions.check_limits(model, held)
        positions.check_open_orders(model, open_orders)

    def _note_kill(self, host):
        heads = [journal.head if journal else 0 for journal in self._journals]
        if host in self.matching:  # Only its own shard's situation counts.
            heads = [head * (each is host) for each, head in zip(self.matching, heads, strict=True)]
        self._kills.append((host.name.rstrip("-0123456789"), heads))

    def _count_kills(self, model):
        for service, heads in self._kills:
            shards = zip(model.situations, heads, strict=True)
            for situation in sorted({name for each, head in shards for name in each.at(head)}):
                self.world.note(f"{service} killed in {situation}")

    def _start_matching(self, shard, env):
        journal = Journal(FOLDER, self.segment_bytes, env.disk)
        service = MatchingService(self.config, journal, shard, env)
        self._journals[shard] = journal
        if env.disk.list(FOLDER, "*.snapshot"):
            self.world.note("recovered from a snapshot")
        return service

    def _start_follower(self, name, new_service, env):
        def note_where_it_began(start):
            if start.first:
                self.world.note(f"{name} began at a start of day")
            on_start_of_day(start)

        service = new_service(env)
        on_start_of_day, service.on_start_of_day = service.on_start_of_day, note_where_it_began
        return service

    def _kill(self):
        world, pick = self.world, self.world.random.choice
        likelier = [*self.matching, world.hosts["gateway"]]  # They have the most to recover.
        for host in self.hosts if world.chance(0.08) else [pick(self.hosts + likelier)]:
            host.kill(world.within(400 * MS), pick([0, world.random.randint(1, 7)]))

    def _terminate(self):
        self.world.random.choice(self.hosts).terminate(self.world.within(400 * MS))

    def _freeze(self):
        self.world.random.choice(self.hosts).freeze(self.world.within(SECOND))

    def wait_until_quiet(self):
        deadline = self.world.now + PATIENCE
        stops = {host: host.stops for host in self.hosts}
        while unsettled := self._unsettled():
            if any(host.stops >= before + STOPS_FOR_GOOD for host, before in stops.items()):
                raise _Stopped
            assert self.world.now < deadline, f"{unsettled} did not settle once the faults stopped"
            self.world.run_for(50 * MS)

    def _unsettled(self):
        for host in self.hosts:
            if host.service is None or host.service.stopping or host.is_busy():
                return host.name
        heads = [host.service.shard.sequencer.head for host in self.matching]
        for host in self.followers:
            subscription = host.service.subscription
            if not subscription.live or not subscription.is_drained():
                return host.name
            for link, head in zip(subscription.links, heads, strict=True):
                if link.position != head or link.outbox.unacknowledged_commands:
                    return host.name
        for client in [*self.senders, self.itch, self.observer]:
            if not client.is_settled():
                return f"{client.user}'s {type(client).__name__}"
        return "a connection" if self.world.tcp_in_flight else ""
