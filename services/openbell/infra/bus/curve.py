"""CURVE on the links: each service's keys, and which may connect to which."""

import struct
import time
from contextlib import suppress
from pathlib import Path

import structlog
import zmq
from prometheus_client import Counter
from zmq.utils import z85

from openbell.errors import InputError
from openbell.infra.auth import secrets_folder
from openbell.infra.auth.secrets_folder import ADVICE, ALLOW_LIST, VERSION, key_name
from openbell.infra.bus.sockets import CurveOptions, DealerSocket, RouterSocket
from openbell.infra.config.model import Config
from openbell.infra.config.network import is_loopback
from openbell.infra.files.json_file import read_edited_json
from openbell.infra.net.loop import Loop
from openbell.infra.observability.metrics import Metrics

CALLERS = {"matching": ["gateway", "risk", "halt-monitor", "market-data"], "risk": ["gateway"]}
LOG_EVERY_SECONDS = 1.0

log = structlog.get_logger()


def read_key(path: Path, name: str) -> bytes:
    key = read_edited_json(path, VERSION).get(name)
    with suppress(ValueError, KeyError, struct.error):
        if isinstance(key, str) and len(key) == 40 and z85.encode(z85.decode(key)) == key.encode():
            return key.encode()
    raise InputError(f"{path} is damaged: {name!r} must be a CURVE key of 40 characters")


class CurveKeys:
    """A service's own pair, and the others' public keys."""

    def __init__(self, config: Config, service: str) -> None:
        self._allow_list = secrets_folder.need(config, ALLOW_LIST)
        own = secrets_folder.need(config, key_name(service))
        self.secret = read_key(own, "secret")
        self.public = zmq.curve_public(self.secret)
        if self.public != self.of(service):
            raise InputError(f"{own} does not go with {self._allow_list}; {ADVICE}")

    def of(self, service: str) -> bytes:
        return read_key(self._allow_list, service)


def keys_for(config: Config, service: str, host: str) -> CurveKeys | None:
    """None if the service has no keys, which is allowed only for a link on loopback."""
    if any(secrets_folder.find(config, name) for name in (ALLOW_LIST, key_name(service))):
        return CurveKeys(config, service)
    if is_loopback(host):
        return None
    raise InputError(
        f"{service} needs keys for a link on {host}, which is not loopback: "
        f"set `secrets` in the config, and {ADVICE}"
    )


def connect_link(config: Config, caller: str, service: str, index: int) -> DealerSocket:
    host, port = config.address(service, index)
    keys = keys_for(config, caller, host)
    if keys is None:
        return DealerSocket(host, port)
    options = {
        zmq.CURVE_SERVERKEY: keys.of(service),
        zmq.CURVE_PUBLICKEY: keys.public,
        zmq.CURVE_SECRETKEY: keys.secret,
    }
    return DealerSocket(host, port, options)


def listen_for_links(
    config: Config, service: str, index: int, loop: Loop, metrics: Metrics
) -> RouterSocket:
    host, port = config.links_listen or config.listen, config.ports.of(service, index)
    keys = keys_for(config, service, host)
    rejected = metrics.counter("link_refusals_total", "Callers whose key is not allowed.")
    if keys is None:
        return RouterSocket(service, host, port)
    # Without a ZAP handler, CURVE would admit any key.
    _ZapHandler(loop, {z85.decode(keys.of(caller)) for caller in CALLERS[service]}, rejected)
    options: CurveOptions = {zmq.CURVE_SERVER: 1, zmq.CURVE_SECRETKEY: keys.secret}
    return RouterSocket(service, host, port, options)


class _ZapHandler:
    """The process's ZAP handler (ZeroMQ RFC 27), which libzmq asks about each caller's key."""

    def __init__(self, loop: Loop, allowed: set[bytes], rejected: Counter) -> None:
        self._allowed = allowed
        self._quiet_until = 0.0
        self._rejected = rejected
        self._socket: zmq.Socket[bytes] = zmq.Context.instance().socket(zmq.REP)
        self._socket.set(zmq.LINGER, 0)
        self._socket.bind("inproc://zeromq.zap.01")
        loop.watch(self._socket, self._on_request)

    def _on_request(self) -> None:
        try:
            frames = self._socket.recv_multipart(zmq.DONTWAIT)
        except zmq.Again:
            return
        version, request, _, peer, _, mechanism, *key = frames
        known = mechanism == b"CURVE" and key[0] in self._allowed
        self._socket.send_multipart([version, request, b"200" if known else b"400", b"", b"", b""])
        if not known:
            self._rejected.inc()
            if time.monotonic() > self._quiet_until:
                self._quiet_until = time.monotonic() + LOG_EVERY_SECONDS
                log.warning("refused a link whose key is not allowed", peer=peer.decode())
