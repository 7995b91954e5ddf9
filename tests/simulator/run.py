"""One seed: a storm of orders and faults, a calm in which all must settle, and then the checks."""

from contextlib import ExitStack
from functools import partial
from types import SimpleNamespace
from unittest.mock import patch

from openbell.domain.shards import place_of
from openbell.infra.bus import event_subscriber, outbox, publisher, shard_link
from openbell.infra.storage import journal
from openbell.matching.sequencer import Sequencer
from tests.simulator import checker, market
from tests.simulator.books import Books, read_records
from tests.simulator.clients import Listener, Operator, OuchTrader, Trader
from tests.simulator.damage import Damage
from tests.simulator.disk import FakeDisk
from tests.simulator.gateway import Gateway
from tests.simulator.services import HaltMonitorHost, MarketData, Matching, Risk
from tests.simulator.world import MS, SECOND, Host, World

PATIENCE = 30 * SECOND
STOPS_FOR_GOOD = 5


class Failure(Exception):
    pass


class _Stopped(Exception):
    """A service names the damage each time that it starts, so the exchange is down."""


def simulate(seed, trace=None, damage=False):
    """Returns the world as it ended. With `damage`, a stored file is spoilt or lost on the way."""
    world = World(seed)
    world.trace = trace or world.trace
    with ExitStack() as stack:
        for module, name, value in _stand_ins(world):
            stack.enter_context(patch.object(module, name, value))
        try:
            run = _Run(world)
            run.storm(damage)
            run.settle()
            run.check()
        except _Stopped:
            world.note("ended in a stop")
        except Exception as error:
            how = " with damage" if damage else ""
            raise Failure(f"seed {seed} failed{how}: {type(error).__name__}: {error}") from error
    return world


def _stand_ins(world):
    """The journal's id and log, and bounds small enough for a short run to reach."""
    pick = world.random.choice
    window = pick([8, publisher.WINDOW_RECORDS])
    return [
        (journal, "secrets", SimpleNamespace(randbits=world.random.getrandbits)),
        (journal, "log", SimpleNamespace(warning=lambda text, **_: world.note(text))),
        (publisher, "WINDOW_RECORDS", window),
        (shard_link, "WINDOW_RECORDS", window),
        (publisher, "RECENT_RECORDS", pick([3, publisher.RECENT_RECORDS])),
        (outbox, "WINDOW_BATCHES", pick([3, outbox.WINDOW_BATCHES])),
        (event_subscriber, "MAX_WAITING_BATCHES", pick([4, event_subscriber.MAX_WAITING_BATCHES])),
    ]


class _Run:
    def __init__(self, world):
        self.world, pick = world, world.random.choice
        self.shards = shards = pick([1, 2])
        self.itch = Listener("ITCH")
        storage = {"segment_bytes": pick([600, 1 << 20]), "snapshot_odds": pick([0, 0.1, 0.4])}

        def host(name, service, **more):
            return Host(world, name, FakeDisk(world), partial(service, shards=shards, **more))

        self.matching = [
            host(f"matching-{shard}", Matching, shard=shard, **storage) for shard in range(shards)
        ]
        self.followers = [
            host("gateway", Gateway),
            host("risk", Risk),
            host("halt-monitor", HaltMonitorHost),
            host("market-data", MarketData, subscriber=self.itch),
        ]
        self.native = [Trader(world, "ALICE", "AAAA"), Trader(world, "BOB", market.LIMITED_FIRM)]
        self.ouch = OuchTrader(world, market.OUCH_LINE, "CCCC")
        self.operator = Operator(world, "ADMIN", "ANON")
        self.clients = [*self.native, self.ouch, self.operator]

    def storm(self, damage):
        world, pick = self.world, self.world.random.choice
        length = 3 * SECOND
        if self.shards > 1 and world.chance(0.2):  # Long enough to be given up for down.
            length = 8 * SECOND
            world.later(SECOND, pick(self.matching).kill, 6 * SECOND)
        plan = [pick([*self.clients, *self.native]).act for _ in range(24)]
        plan += [self._kill] * pick([1, 3, 6])
        plan += [self._freeze] * pick([0, 2])
        plan += [pick(self.clients).hang_up for _ in range(3)]
        plan += [self.operator.jolt] * pick([0, 0, 1])
        plan += [self.operator.end_the_day] * pick([0, 0, 0, 1, 2, 3])
        for action in plan:
            world.later(world.within(length), action)
        if damage:
            Damage(world, self.matching, self.followers).plan(length)
        world.run_for(length)
        world.stormy = False

    def settle(self):
        self._wait()
        self.native[0].sweep()
        self._wait()
        self.operator.raise_barrier()
        self._wait()

    def check(self):
        journals = [read_records(host.disk.durable(".journal")) for host in self.matching]
        books = Books(journals)
        assert len(set(books.days)) == 1, "the shards ended on different days"
        assert not books.routes, f"routes {books.routes} never came back"
        for client in self.native:
            checker.check_native(books, client.line, client.told[""], client.copies)
        checker.check_ouch(books, self.ouch.line, self.ouch.told)
        checker.check_itch(books, self.itch.told)
        exposure = self.world.hosts["risk"].process.exposure
        checker.check_exposure(books, market.LIMITED_FIRM, exposure.exposure(market.LIMITED_FIRM))
        clocks = {each: journals[place_of(each, self.shards)][-1].time for each in market.SYMBOLS}
        checker.check_pauses(books, market.PRICE * 5 // 4, clocks)
        for monitor in self.world.hosts["halt-monitor"].process.cores:
            assert not monitor.audit.disagreements, "the halt-monitor disagrees with matching"
        for host, records in zip(self.matching, journals, strict=True):
            unbroken = Sequencer()
            for record in records:
                unbroken.replay(record)
            same = unbroken.save() == host.process.node.sequencer.save()
            assert same, f"{host.name}'s state is not what its journal replays to"
        if self.world.damage is not None:
            self.world.damage.check_a_reader_names_it()
            self.world.note("ended with nothing lost")
        for _, kind, event in books.events:
            reason = getattr(event, "reason", None)
            self.world.seen[f"{kind} {reason.name}" if reason else kind] += 1

    def _kill(self):
        world, pick = self.world, self.world.random.choice
        everything = [*self.matching, *self.followers]
        likelier = [*self.matching, world.hosts["gateway"]]  # They have the most to recover.
        for host in everything if world.chance(0.08) else [pick(everything + likelier)]:
            host.kill(world.within(400 * MS), pick([0, world.random.randint(1, 7)]))

    def _freeze(self):
        host = self.world.random.choice([*self.matching, *self.followers])
        host.freeze(self.world.within(SECOND))

    def _wait(self):
        deadline = self.world.now + PATIENCE
        stops = {host: host.stops for host in self.world.hosts.values()}
        while unsettled := self._unsettled():
            if any(host.stops >= before + STOPS_FOR_GOOD for host, before in stops.items()):
                raise _Stopped
            assert self.world.now < deadline, f"{unsettled} did not settle once the faults stopped"
            self.world.run_for(50 * MS)

    def _unsettled(self):
        for host in [*self.matching, *self.followers]:
            if host.process is None:
                return host.name
        nodes = [host.process.node for host in self.matching]
        for host in self.followers:
            links = host.process.subscription
            if not links.live or not links.is_drained():
                return host.name
            for link, node in zip(links.links, nodes, strict=True):
                if link.position != node.journal.head or link.outbox.unacknowledged_commands:
                    return host.name
        return next((client.line for client in self.clients if not client.is_settled()), "")
