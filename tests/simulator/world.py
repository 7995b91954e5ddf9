"""The fake clock and network, and a process that lives on them."""

import heapq
import itertools
from collections import Counter
from random import Random
from zlib import crc32

from openbell.errors import OpenbellError

MS = 1_000_000
SECOND = 1000 * MS


class Killed(BaseException):
    """Unwinds a process from wherever it was."""


class World:
    def __init__(self, seed):
        self.random = random = Random(seed)
        self.now = 100 * SECOND
        self.stormy = True
        self.drops, self.repeats, self.delays = (random.choice([0, 0.02, 0.1]) for _ in range(3))
        self.hosts = {}
        self.damage = None  # What has been done to a disk, if anything.
        self.seen = Counter()  # What the run reached.
        self.digest = 0  # Of every frame and its time, to show that a seed repeats.
        self.trace = lambda text: None
        self._agenda = []
        self._order = itertools.count()

    def note(self, what, detail=""):
        self.seen[what] += 1
        self.trace(f"{self.now / SECOND:.4f} {what} {detail}")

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

    def send(self, sender, address, data):
        """A host's name reaches whichever process runs there, and `name#life` only that one."""
        self.digest = crc32(b"%d" % self.now + data, self.digest)
        if not self.stormy:
            self.later(MS, self._arrive, sender, address, data)
            return
        if self.chance(self.drops):
            self.seen["dropped"] += 1
            return
        repeated = self.chance(self.repeats)
        self.seen["repeated"] += repeated
        for _ in range(1 + repeated):
            delay = self.within(600 * MS if self.chance(self.delays) else 2 * MS)
            self.later(delay, self._arrive, sender, address, data)

    def _arrive(self, sender, address, data):
        host = self.hosts[address.partition("#")[0]]
        if host.process is not None and address in (host.name, host.address):
            host.inbox.append((sender, data))
            host.wake()


class Host:
    """A machine with a disk. It starts its service again whenever that dies."""

    def __init__(self, world, name, disk, service):
        self.world, self.name, self.disk = world, name, disk
        self.process = None
        self.address = ""
        self.inbox = []
        self.stops = 0  # Times that it has stopped itself, naming damage.
        self._service = service
        self._life = 0
        self._steps_left = 0
        self._down_for = 0
        self._frozen_until = 0
        self._woken = False
        self._clock_went_back = False
        disk.step = self._step
        world.hosts[name] = self
        world.later(world.within(20 * MS), self._start)

    def wall_clock(self):
        if self.world.stormy and self.world.chance(0.1):
            self._clock_went_back = True
            return 1
        return self.world.now

    def send(self, address, data):
        self.world.send(self.address, address, data)
        if not self.disk.files:
            self._step("after a send")

    def kill(self, down_for, after_steps=0):
        """Now, or at a later step: part of a disk operation or, for want of a disk, a send."""
        self._down_for, self._steps_left = down_for, after_steps
        if not after_steps and self.process is not None:
            self._die("between turns")

    def freeze(self, ns):
        self._frozen_until = self.world.now + ns

    def wake(self):
        if not self._woken:
            self._woken = True
            self.world.later(max(self._frozen_until - self.world.now, MS), self._turn)

    def _step(self, where):
        self._steps_left -= 1
        if self._steps_left == 0 and self.world.stormy:
            raise Killed(where)

    def _start(self):
        self._life += 1
        self.address = f"{self.name}#{self._life}"
        self.world.note("started", self.address)
        if self.world.stormy and self._life > 1 and self.world.chance(0.15):
            self._steps_left = self.world.random.randint(1, 6)  # It may die in its recovery.
        try:
            self.process = self._service(self)
        except Killed as killed:
            self._die(killed.args[0])
        except OpenbellError as error:
            self._stop(error)
        else:
            self._idle(self._life)

    def _idle(self, life):
        if life == self._life and self.process is not None:
            self.wake()
            self.world.later(100 * MS + self.world.within(200 * MS), self._idle, life)

    def _turn(self):
        self._woken = False
        if self.process is None:
            return
        inbox, self.inbox = self.inbox, []
        try:
            self.process.poll(inbox, self.world.now)
        except Killed as killed:
            self._die(killed.args[0])
        except OpenbellError as error:
            # With the clock set back, a dead process's late batch outranks the living one.
            if self._clock_went_back and "has taken over" in str(error):
                self._die("by its predecessor")
            else:
                self._stop(error)

    def _stop(self, error):
        """It is started again, as `up` would."""
        if self.world.damage is None or not self.world.damage.is_named_by(str(error)):
            raise error
        self.stops += 1
        self.world.note(f"{self.name.rstrip('-0123456789')} named the damage", str(error))
        self._die("by itself")

    def _die(self, where):
        self.world.note(f"killed {where}", self.address)
        self.process, self.inbox, self._steps_left = None, [], 0
        if self.world.chance(0.6):
            self.disk.lose_power()
        self.world.later(self._down_for, self._start)
        self._down_for = self.world.within(200 * MS)
