"""/metrics, /healthz and /readyz. A thread answers, but the answers come from the main loop."""

import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

from openbell.domain.times import SECOND
from openbell.runtime.metrics import Metrics
from openbell.runtime.sockets import cannot_listen

STUCK_NS = 10 * SECOND


class Health:
    def __init__(self, metrics: Metrics) -> None:
        self._metrics = metrics
        self._ready = False
        self._beat_at = time.monotonic_ns()
        metrics.gauge("ready", "1 if /readyz says so.", lambda: self.answer("/readyz")[0] == 200)
        metrics.gauge(
            "last_turn_age_seconds",
            "Time since the main loop last turned.",
            lambda: max(time.monotonic_ns() - self._beat_at, 0) / SECOND,
        )

    def beat(self, now: int, ready: bool) -> None:
        self._beat_at = now
        self._ready = ready

    def answer(self, path: str) -> tuple[int, bytes]:
        if path == "/metrics":
            return 200, self._metrics.render()
        if path not in ("/healthz", "/readyz"):
            return 404, b"try /metrics, /healthz or /readyz\n"
        if time.monotonic_ns() - self._beat_at > STUCK_NS:
            return 503, b"the main loop is stuck\n"
        if path == "/readyz" and not self._ready:
            return 503, b"not ready\n"
        return 200, b"ok\n"

    def serve(self, what: str, host: str, port: int) -> None:
        health = self

        class Handler(BaseHTTPRequestHandler):
            timeout = 10

            def do_GET(self) -> None:
                status, body = health.answer(self.path.partition("?")[0])
                self.send_response(status)
                self.send_header("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
                self.send_header("Content-Length", str(len(body)))
                self.end_headers()
                self.wfile.write(body)

            def log_message(self, format: str, *args: Any) -> None:
                pass

        class Server(ThreadingHTTPServer):
            def handle_error(self, request: Any, client_address: Any) -> None:
                """A scraper that hangs up early is not news."""

        try:
            server = Server((host, port), Handler)
        except OSError as error:
            raise cannot_listen(what, host, port, error.errno) from None
        threading.Thread(target=server.serve_forever, name="health", daemon=True).start()
