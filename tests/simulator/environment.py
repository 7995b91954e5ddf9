"""All that is fake in a simulated service: its Environment, and the time and random numbers."""

import secrets
import time
from types import SimpleNamespace

from openbell.infra.service.environment import Environment
from tests.simulator.market import MS, PASSWORD
from tests.simulator.network import FakeDealer, FakeLoop, FakeRouter, FakeWorker


def standard_library_fakes(world):
    """Each is an object, the name of one of its attributes, and the value to give that."""
    return [
        (time, "monotonic_ns", lambda: world.now),
        (time, "thread_time_ns", lambda: 0),
        (time, "time_ns", world.wall_clock),
        (secrets, "randbits", world.random.getrandbits),
        (secrets, "token_bytes", world.random.randbytes),
    ]


def _link_name(config, service, index):
    is_second = config.standby and config.ports.of(service, 0) == config.standby.port
    return f"{'standby' if is_second else service}-{index}"


class FakeEnvironment(Environment):
    """One process's."""

    def __init__(self, host):
        self.host, self.world, self.disk = host, host.world, host.disk
        self.on_stop_signal = None
        self.sockets = []
        self.closed = False

    def close(self):
        """The process has ended."""
        self.closed = True
        for socket in self.sockets:
            socket.close()

    def set_up_process(self, on_stop_signal):
        self.on_stop_signal = on_stop_signal

    def new_loop(self):
        return FakeLoop(self)

    def new_worker(self, loop):
        return FakeWorker(self, loop)

    def connect_link(self, config, caller, service, index):
        return FakeDealer(self, _link_name(config, service, index))

    def listen_for_links(self, config, service, index, loop, metrics):
        return FakeRouter(self, _link_name(config, service, index))

    def serve_health(self, health, what, host, port):
        pass

    def passwords(self, config, data):
        return dict.fromkeys(config.logins(), PASSWORD)

    def redis(self, config, metrics):
        return FakeRedis(self)

    def fork(self, work, failure):
        """The child does its work at once, or fails before it has begun."""
        failed = self.world.chance(0.3)
        if not failed:
            work()
        return SimpleNamespace(
            pid=1, status=int(failed), processor_ns=MS, has_ended=lambda: True, kill=lambda: None
        )


class FakeRedis:
    def __init__(self, env):
        self._env, self._tables = env, env.world.redis

    def writer(self, owner, tables):
        return self

    def put(self, symbol, values):
        for table, value in values.items():
            self._tables[table][symbol] = value

    def watch(self, tables, take):
        if not self._env.closed:
            take([self._tables[table] for table in tables])
            self._env.world.later(250 * MS, self.watch, tables, take)
