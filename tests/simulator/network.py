"""Fake sockets: links that lose, repeat and reorder frames, and TCP connections that break."""

from collections import deque

import zmq

from openbell.infra.net.loop import Loop
from tests.simulator.market import MS

_READABLE, _WRITABLE = int(zmq.POLLIN), int(zmq.POLLOUT)


class FakeLoop(Loop):
    """The real loop, with fake ports and a poller that never waits."""

    def __init__(self, env):
        super().__init__()
        self._env, self._poller = env, _Poller()

    def listen(self, what, host, port):
        return _Listener(self._env, port)

    def bind_udp(self, what, host, port):
        """No simulated client uses MoldUDP64."""
        return _Socket(self._env)

    def has_work(self):
        return bool(self._poller.poll(0)) or self.budget.is_behind()


class _Poller:
    def __init__(self):
        self._watched = {}

    def register(self, socket, flags):
        if flags:
            self._watched[socket] = flags
        else:
            self._watched.pop(socket, None)

    def poll(self, wait_ms):
        return [
            (socket, flags if socket.unread else _WRITABLE)
            for socket, flags in self._watched.items()
            if socket.unread or flags & _WRITABLE
        ]


class _Socket:
    """It stands for its own file descriptor, and has no options."""

    def __init__(self, env):
        self.host, self.world = env.host, env.world
        self.socket = self
        self.unread = deque()
        env.sockets.append(self)

    def receive(self, item):
        self.unread.append(item)
        self.host.wake()

    def fileno(self):
        return self

    def getsockname(self):
        return "127.0.0.1", 0

    def getsockopt(self, level, option, size):
        return bytes(size)

    def setsockopt(self, *option):
        pass

    def setblocking(self, flag):
        pass

    def close(self):
        pass


class FakeWorker(_Socket):
    """It does the work as late as it can, so a process may be killed with the work undone."""

    def __init__(self, env, loop):
        super().__init__(env)
        self._work = self._on_done = None
        self._calls = 0
        loop.watch(self, self._report)

    def start(self, work, on_done):
        self._work, self._on_done = work, on_done
        self._calls += 1
        self.world.note("flushed in the background")
        self.world.later(self.world.within(20 * MS), self.receive, self._calls)

    def join(self):
        work, self._work = self._work, None
        work()

    def _report(self):
        if self.unread.popleft() == self._calls and self._work:
            self._on_done()


class _LinkSocket(_Socket):
    def __init__(self, env, address):
        super().__init__(env)
        self.address = address
        self.world.link_sockets[address] = self

    def drain(self):
        while self.unread:
            yield self.unread.popleft()

    def close(self):
        del self.world.link_sockets[self.address]

    def _send(self, address, frame, item):
        world = self.world
        world.add_to_digest(frame)
        if not world.faulty:
            world.later(MS, self._arrive, address, item)
        elif world.chance(world.drops):
            world.seen["dropped"] += 1
        else:
            repeated = world.chance(world.repeats)
            world.seen["repeated"] += repeated
            for _ in range(1 + repeated):
                delay = world.within(600 * MS if world.chance(world.delays) else 2 * MS)
                world.later(delay, self._arrive, address, item)
        # Sends are so many that a service with a disk would seldom be killed at the disk.
        if not self.host.disk.files:
            self.host.crash_point("after a send")

    def _arrive(self, address, item):
        if socket := self.world.link_sockets.get(address):
            socket.receive(item)


class FakeRouter(_LinkSocket):
    """Its address reaches whichever process of the service is running."""

    def send(self, peer, frame):
        self._send(peer, frame, frame)


class FakeDealer(_LinkSocket):
    """Its address reaches only this process."""

    def __init__(self, env, router):
        super().__init__(env, f"{env.host.address} to {router}".encode())
        self._router = router

    def send(self, frame):
        self._send(self._router, frame, (self.address, frame))


class _Listener(_Socket):
    def __init__(self, env, port):
        super().__init__(env)
        self.env, self._port = env, port
        self.world.listeners[port] = self

    def accept(self):
        if not self.unread:
            raise BlockingIOError
        return self.unread.popleft(), ("10.0.0.1", self.world.within(60_000))

    def close(self):
        del self.world.listeners[self._port]


class FakeConnection(_Socket):
    """TCP: bytes arrive in order, until the client breaks it and what is on the way is lost.

    The server calls a socket's methods. The client calls `write` and `abort`, and is called with
    `on_data` and `on_close`.
    """

    def __init__(self, listener, client):
        super().__init__(listener.env)
        self._client = client
        self._busy_until = 0
        self._aborted = self._shut = False
        listener.receive(self)

    def write(self, data):
        self._carry(self.receive, data)

    def abort(self):
        """The server may not learn of it until the client has connected again."""
        self._aborted = True
        self.world.later(self.world.within(60 * MS), self.receive, b"")

    def recv(self, size, peek=0):
        if not self.unread:
            raise BlockingIOError
        return self.unread[0] if peek else self.unread.popleft()

    def send(self, data):
        """Now and then the kernel takes only a part."""
        size = len(data)
        if self.world.faulty and self.world.chance(0.05):
            size = self.world.within(size)
        if size:
            self._carry(self._client.on_data, bytes(data[:size]))
        return size

    def shutdown(self, how=None):
        if not self._shut:
            self._shut = True
            self._carry(self._client.on_close)

    close = shutdown

    def _carry(self, action, *data):
        world = self.world
        world.add_to_digest(b"".join(data))
        world.tcp_in_flight += 1
        self._busy_until = max(self._busy_until, world.now + world.within(3 * MS))
        world.later(self._busy_until - world.now, self._arrive, action, data)

    def _arrive(self, action, data):
        self.world.tcp_in_flight -= 1
        if not self._aborted:
            action(*data)
