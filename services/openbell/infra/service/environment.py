"""The world outside a service, gathered in one place so that the simulator can replace it.

Time and random numbers are not here. The services take them only from the standard library's `time`
and `secrets`, whose functions the simulator replaces.
"""

import resource
import signal
from collections.abc import Callable
from typing import TYPE_CHECKING

from openbell.infra.auth.passwords import generated_passwords
from openbell.infra.auth.secrets_folder import redis_url
from openbell.infra.bus import curve
from openbell.infra.config.model import Config
from openbell.infra.net import faults
from openbell.infra.observability.health import Health
from openbell.infra.observability.metrics import Metrics
from openbell.infra.service.processes import ForkedProcess
from openbell.infra.service.worker import WorkerThread
from openbell.infra.storage.disk import DISK

if TYPE_CHECKING:
    from openbell.infra.storage.redis_tables import RedisTables

OPEN_FILES = 8192


class Environment:
    disk = DISK
    new_loop = staticmethod(faults.new_loop)
    fork = ForkedProcess
    new_worker = WorkerThread
    connect_link = staticmethod(curve.connect_link)
    listen_for_links = staticmethod(curve.listen_for_links)
    serve_health = staticmethod(Health.serve)
    passwords = staticmethod(generated_passwords)

    def set_up_process(self, on_stop_signal: Callable[[], None]) -> None:
        for stop in (signal.SIGINT, signal.SIGTERM):
            signal.signal(stop, lambda *_: on_stop_signal())
        # The default limit on open files can be below our own limit on connections.
        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        if 0 <= soft < OPEN_FILES:
            allowed = OPEN_FILES if hard == resource.RLIM_INFINITY else min(OPEN_FILES, hard)
            resource.setrlimit(resource.RLIMIT_NOFILE, (allowed, hard))

    def redis(self, config: Config, metrics: Metrics) -> "RedisTables":
        # The client is slow to import, and neither the gateway nor matching needs it.
        from openbell.infra.storage.redis_tables import RedisTables

        return RedisTables(redis_url(config), metrics)


REAL = Environment()
