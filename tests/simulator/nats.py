"""NATS in memory, under the real stream and presence code. No call ever has to wait.

An append can fail before or after it lands, its caller can be killed on either side of it, and the
shard's other process can get a turn just before it. A wait for a quorum is a freeze of the host.
"""

from types import SimpleNamespace

from nats import errors
from nats.js import api
from nats.js.errors import APIError, NotFoundError

from openbell.infra.jetstream.connection import NatsConnection
from openbell.infra.jetstream.presence import ANSWER_SECONDS
from tests.simulator.market import SECOND


class FakeServers:
    """One shard's stream and subjects."""

    def __init__(self):
        self.messages = []
        self.subscribers = {}
        self.hosts = []
        self.cut_until = 0  # Until then, the two processes' questions go unanswered.
        self.is_in_append = False


class FakeNats(NatsConnection):
    """It is also its own client, and its own JetStream."""

    def __init__(self, env, servers):
        self.name, self.last_problem = "openbell", ""
        self.client = self.jetstream = self
        self.is_connected, self.is_closed = True, False
        self.host, self._world, self._servers = env.host, env.world, servers
        self._waited = 0
        env.sockets.append(self)

    def call(self, work):
        try:
            work.send(None)
        except StopIteration as done:
            return done.value
        raise AssertionError("a simulated call waited")

    def call_all(self, works):
        return [self.call(each) for each in works]

    def repeat(self, work, pause_seconds):
        if not self.is_closed:
            self._waited = 0
            if not self.host.is_frozen():
                self.call(work())
                self.host.wake()
            delay = int((pause_seconds + self._waited) * SECOND)
            self._world.later(delay, self.repeat, work, pause_seconds)

    def check(self):
        pass

    async def pause(self, error):
        pass

    def close(self):
        self.is_closed = True

    async def subscribe(self, subject, cb):
        self._servers.subscribers[subject] = self, cb

    async def request(self, subject, data, timeout):
        other, answer_it = self._servers.subscribers.get(subject, (None, None))
        if other is None or other.is_closed:
            raise errors.NoRespondersError
        answers = []

        async def respond(answer):
            answers.append(SimpleNamespace(data=answer))

        if not other.host.is_frozen() and self._world.now >= self._servers.cut_until:
            await answer_it(SimpleNamespace(data=data, respond=respond))
        if not answers:
            self._waited = ANSWER_SECONDS
            raise errors.TimeoutError
        return answers[0]

    async def publish(self, subject, data, headers):
        world, messages = self._world, self._servers.messages
        self._let_the_other_go_first()
        self.host.crash_point("before an append")
        if world.faulty and world.chance(0.03):
            raise errors.TimeoutError
        expected = headers.get(api.Header.EXPECTED_LAST_SEQUENCE.value)
        if expected not in (None, str(len(messages))):
            world.note("an append was fenced")
            raise APIError(err_code=10071)
        messages.append(data)
        world.add_to_digest(data)
        self.host.crash_point("after an append")
        if world.faulty and world.chance(0.03):
            world.note("an append's answer was lost")
            raise errors.TimeoutError
        return SimpleNamespace(seq=len(messages))

    async def get_msg(self, name, seq):
        if seq > len(self._servers.messages):
            raise NotFoundError(err_code=10037)
        return SimpleNamespace(data=self._servers.messages[seq - 1])

    async def stream_info(self, name):
        count = len(self._servers.messages)
        state = SimpleNamespace(messages=count, first_seq=1, last_seq=count)
        return SimpleNamespace(state=state, cluster=None)

    def _let_the_other_go_first(self):
        servers = self._servers
        if self._world.faulty and not servers.is_in_append and self._world.chance(0.3):
            servers.is_in_append = True
            [other] = [host for host in servers.hosts if host is not self.host]
            other.poll_now()
            servers.is_in_append = False
