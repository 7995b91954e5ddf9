"""Simulated time and chance, and the machines that the services run on.

Everything that happens is an action on one agenda, ordered by time, and every choice comes from one
seeded generator. So a seed always gives the same run.
"""

import heapq
import itertools
from collections import Counter, defaultdict
from random import Random
from zlib import crc32

from openbell.errors import OpenbellError
from openbell.infra.jetstream.record_stream import Fenced
from openbell.infra.net.loop import IDLE_WAIT_MS
from tests.simulator.disk import FakeDisk
from tests.simulator.environment import FakeEnvironment
from tests.simulator.market import MS, SECOND, has_todays_rules

BOOTED_AT = 1_800_000_000 * SECOND  # Since 1970.


class Killed(BaseException):
    """Unwinds a process from wherever it was."""


class World:
    def __init__(self, seed):
        self.random = random = Random(seed)
        self.seed = seed
        self.today = has_todays_rules(seed)
        self.now = 100 * SECOND
        self.faulty = True  # Until the run lets everything settle.
        self.drops, self.repeats, self.delays = (random.choice([0, 0.02, 0.1]) for _ in range(3))
        self.hosts = {}
        self.link_sockets = {}  # Of the living processes, by address.
        self.listeners = {}  # Likewise, by port.
        self.tcp_in_flight = 0
        self.redis = defaultdict(dict)
        self.clock_is_wrong = False
        self.damage = None  # What has been done to a disk, if anything.
        self.seen = Counter()  # What the run reached.
        self.digest = 0  # Of all that was sent and when, to show that a seed repeats.
        self.trace = lambda text: None
        self.on_kill = lambda host: None
        self._agenda = []
        self._order = itertools.count()

    def wall_clock(self):
        return 1 if self.clock_is_wrong else BOOTED_AT + self.now

    def note(self, what, detail=""):
        self.seen[what] += 1
        self.trace(f"{self.now / SECOND:.4f} {what} {detail}")

    def add_to_digest(self, data):
        self.digest = crc32(b"%d" % self.now + data, self.digest)

    def chance(self, odds):
        return self.random.random() < odds

    def within(self, ns):
        return int(self.random.random() * ns)

    def later(self, delay, action, *arguments):
        heapq.heappush(self._agenda, (self.now + delay, next(self._order), action, arguments))

    def run_for(self, ns):
        end, agenda = self.now + ns, self._agenda
        while agenda and agenda[0][0] <= end:
            self.now, _, action, arguments = heapq.heappop(agenda)
            action(*arguments)
        self.now = end


class Host:
    """A machine with a disk. It starts its service again whenever that ends."""

    def __init__(self, world, name, new_service):
        self.world, self.name = world, name
        self.disk = FakeDisk(world, self.crash_point)
        self.env = self.service = None
        self.address = ""  # Of the process: the host's name, and how many it has started.
        self.stops = 0  # Times that the service has stopped itself, naming damage.
        self._new_service = new_service
        self._starts = 0
        self._crash_in = 0
        self._down_for = 0
        self._frozen_until = 0
        self._woken = False
        self._clock_went_back = False
        world.hosts[name] = self
        world.later(world.within(20 * MS), self._start)

    def kill(self, down_for, at_crash_point=0):
        """Now, or at the given one of its next crash points."""
        self._down_for, self._crash_in = down_for, at_crash_point
        if not at_crash_point and self.service is not None:
            self._end("killed between polls")

    def terminate(self, down_for):
        """As SIGTERM does."""
        if self.service is not None:
            self._down_for = down_for
            self.env.on_stop_signal()
            self.wake()

    def freeze(self, ns):
        self._frozen_until = self.world.now + ns

    def is_frozen(self):
        return self.world.now < self._frozen_until

    def poll_now(self):
        """In the middle of another host's poll."""
        if not self.is_frozen():
            self._run(self._poll)

    def spare(self):
        """Call off a kill that has yet to reach its crash point."""
        self._crash_in = 0

    def crash_point(self, where):
        """A step of a disk operation, or a send. The process may be killed here."""
        self._crash_in -= 1
        if self._crash_in == 0:
            raise Killed(where)

    def wake(self):
        if not self._woken:
            self._woken = True
            self.world.later(max(self._frozen_until - self.world.now, MS), self._run, self._poll)

    def is_busy(self):
        """Whether its loop would go round again without waiting for long."""
        service = self.service
        return service.wait_ms() < IDLE_WAIT_MS or service.loop.has_work()

    def _start(self):
        world = self.world
        self._starts += 1
        self.address = f"{self.name}#{self._starts}"
        world.note("started", self.address)
        if world.faulty and self._starts > 1 and world.chance(0.15):
            self._crash_in = world.random.randint(1, 6)  # It may die in its recovery.
        world.clock_is_wrong = world.faulty and world.chance(0.1)
        self._clock_went_back |= world.clock_is_wrong
        self.env = FakeEnvironment(self)
        self._run(lambda: setattr(self, "service", self._new_service(self.env)))
        world.clock_is_wrong = False
        self._idle(self._starts)

    def _idle(self, start):
        """With nothing to do it polls less often than a real one, which makes a run cheaper."""
        if start == self._starts and self.service is not None:
            self.wake()
            self.world.later(100 * MS + self.world.within(200 * MS), self._idle, start)

    def _poll(self):
        self._woken = False
        if self.service is None:
            return
        if not self.service.run_once():
            self._end("stopped on a signal")
        elif self.is_busy():
            self.wake()

    def _run(self, action):
        try:
            action()
        except Killed as killed:
            self._end(f"killed {killed}")
        except OpenbellError as error:
            if isinstance(error, Fenced):
                self._end("stepped down")
            # With the clock set back, a dead process's late batch outranks the living one.
            elif self._clock_went_back and "has taken over" in str(error):
                self._end("killed by its predecessor")
            elif self.world.damage is not None and self.world.damage.is_named_by(str(error)):
                self.stops += 1
                self.world.note(f"{self.name.rstrip('-0123456789')} named the damage", error)
                self._end("stopped by itself")
            else:
                raise

    def _end(self, how):
        self.world.note(how, self.address)
        if how.startswith("killed"):
            self.world.on_kill(self)
        self.service, self._crash_in = None, 0
        self.env.close()
        self.disk.end_process(power_cut=self.world.chance(0.6))
        self.world.later(self._down_for, self._start)
        self._down_for = self.world.within(200 * MS)
