import shutil
import signal
import subprocess

import pytest
import redis

from openbell import Client, Order, Trade
from openbell.infra.config.load import to_config
from openbell.tools.launcher.commands import accepts_connections
from openbell.tools.launcher.ports import random_ports
from tests.support.running import Up, fetch, is_running, openbell, wait_for


def test_the_demo_trades_by_itself_and_ctrl_c_leaves_nothing(tmp_path):
    with Up(tmp_path, {}, "--demo") as up:
        assert fetch(up.endpoints["console"])[0] == 200  # As soon as its link is shown.
        wait_for(lambda: up.metric("matching", "trades_total") > 0, "the demo to trade")
        with Client(up.data) as client:
            events = client.submit(Order("buy", 100, "WXYZ"))
        assert sum(event.size for event in events if isinstance(event, Trade)) == 100
        assert "order buy 100 WXYZ" in up.log.read_text()
        pids = up.endpoints["pids"].values()
        up.process.send_signal(signal.SIGINT)
        assert up.process.wait(60) == 0
        assert not any(map(is_running, pids))
    after = openbell("book", "WXYZ", "--data", up.data)
    assert (after.returncode, "no exchange is running" in after.stderr) == (1, True)


@pytest.mark.skipif(not shutil.which("redis-server"), reason="needs redis-server")
def test_an_outside_redis_is_used_and_risk_reads_it(tmp_path):
    port = random_ports(to_config({}))["redis"]
    command = ["redis-server", "--bind", "127.0.0.1", "--port", str(port), "--save", ""]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.DEVNULL) as server:
        try:
            wait_for(lambda: accepts_connections(port), "redis-server")
            url = f"redis://127.0.0.1:{port}/3"
            with Up(tmp_path, {"redis_url": url}) as up, redis.Redis.from_url(url) as store:
                assert "redis" not in up.endpoints["pids"]
                wait_for(
                    lambda: store.hget("openbell:v1:prior_close", "WXYZ") == b"100.00", "prices"
                )
                store.hset("openbell:v1:prior_close", mapping={"WXYZ": "200.00", "ABCD": "junk"})
                with Client(up.data) as client:
                    wait_for(
                        lambda: client.submit(Order("buy", 1, "WXYZ"))[0].collar == 210, "the stamp"
                    )
        finally:
            server.terminate()


def test_a_bad_config_names_the_key(tmp_path):
    (tmp_path / "c.yaml").write_text("clock:\n  sped: 2\n")
    done = openbell("up", "--config", "c.yaml", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (
        2,
        "openbell: c.yaml:2: clock.sped: unknown key; did you mean speed?\n",
    )
