"""A real Alertmanager with our config, and a webhook that records what it is sent."""

import json
import shutil
import socket
import subprocess
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
import yaml

from tests.support.docs import ROOT
from tests.support.running import fetch, wait_for

PROGRAM = shutil.which("prometheus-alertmanager") or shutil.which("alertmanager")
CONFIG = yaml.safe_load((ROOT / "deploy/alertmanager/alertmanager.yaml").read_text())

needs_alertmanager = pytest.mark.skipif(
    not PROGRAM, reason="needs prometheus-alertmanager or alertmanager"
)


@contextmanager
def serving(folder, program, config, *flags):
    """Prometheus or Alertmanager, on a free loopback port. Yields its address."""
    folder.mkdir()
    (folder / "config.yaml").write_text(yaml.safe_dump(config))
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"
    command = [program, "--config.file=config.yaml", f"--web.listen-address={address}", *flags]
    with (folder / "log").open("w") as log:
        process = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)
    try:
        wait_for(
            lambda: process.poll() is not None or fetch(f"http://{address}/-/ready")[0] == 200,
            program,
        )
        assert process.poll() is None, (folder / "log").read_text()
        yield address
    finally:
        process.kill()
        process.wait()


def alertmanager(folder, config):
    return serving(folder, PROGRAM, config, "--storage.path=data", "--cluster.listen-address=")


@contextmanager
def webhook():
    """Yields its URL, and the list that its notifications are added to."""
    notifications = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            notifications.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(200)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", notifications
        finally:
            server.shutdown()
