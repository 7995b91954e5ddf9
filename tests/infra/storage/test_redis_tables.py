"""Any part of a writer's keys may be damaged, on a real server, and is written again."""

import shutil
import subprocess
from contextlib import closing

import pytest
import redis

from openbell.infra.config.load import to_config
from openbell.infra.storage import redis_tables
from openbell.tools.launcher.commands import accepts_connections
from openbell.tools.launcher.ports import random_ports
from tests.support.running import wait_for

PRICES, EMPTY = "openbell:v1:prices", "openbell:v1:empty"
SEAL = "openbell:v1:written_by:test"
CONTENT = {f"S{n}": str(n) for n in range(1, 1001)}  # Several pages of a scan.


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    if not shutil.which("redis-server"):
        pytest.skip("needs redis-server")
    port = random_ports(to_config({}))["redis"]
    command = ["redis-server", "--bind", "127.0.0.1", "--save", "", "--port", str(port)]
    folder = tmp_path_factory.mktemp("redis")
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as server:
        try:
            wait_for(lambda: accepts_connections(port), "Redis")
            yield f"redis://127.0.0.1:{port}/0"
        finally:
            server.kill()


@pytest.fixture
def client(url):
    with closing(redis_tables.connect(url)) as client:
        yield client


@pytest.fixture
def writer(url):
    """It has no thread, so the test calls `write` itself."""
    writer = redis_tables.TableWriter(redis_tables.connect(url), "test", ["prices", "empty"])
    for symbol, price in CONTENT.items():
        writer.put(symbol, {"prices": price})
    writer.write()
    with closing(writer._redis):
        yield writer


@pytest.mark.parametrize(
    "damage",
    [
        [f"DEL {PRICES}"],
        [f"HDEL {PRICES} S500"],
        [f"HSET {PRICES} EXTRA 1"],
        [f"HDEL {PRICES} S500", f"HSET {PRICES} EXTRA 500"],
        [f"SET {PRICES} text"],
        [f"RENAME {PRICES} {EMPTY}"],
        [f"HSET {EMPTY} S1 1"],
        [f"LPUSH {EMPTY} item"],
        [f"DEL {SEAL}", f"LPUSH {SEAL} item"],
    ],
    ids=" and ".join,
)
def test_damage_is_repaired(client, writer, damage):
    for command in damage:
        client.execute_command(*command.split())
    for _ in range(2 * 2 * len(CONTENT) // redis_tables.SCAN_FIELDS):  # Two passes of two tables.
        writer.write()
    assert client.hgetall(PRICES) == CONTENT
    assert (sorted(client.keys()), client.type(SEAL)) == ([PRICES, SEAL], "string")


def test_a_price_that_someone_else_sets_stays(client, writer):
    client.hset(PRICES, "S500", "1")
    for _ in range(2 * 2 * len(CONTENT) // redis_tables.SCAN_FIELDS):
        writer.write()
    assert client.hgetall(PRICES) == CONTENT | {"S500": "1"}


@pytest.mark.parametrize("scripts", ["+eval", "-eval"])
def test_a_watcher_reads_the_tables_whether_or_not_it_may_run_scripts(client, writer, scripts):
    watcher = redis_tables.TableWatcher(client, ["prices", "empty"])
    client.execute_command("ACL", "SETUSER", "default", scripts)
    try:
        assert watcher.read() == watcher.read() == [CONTENT, {}]
        client.hset(PRICES, mapping={"S1": b'"/\\\n\xff', "NEW": "2"})
        assert watcher.read() == [CONTENT | {"S1": '"/\\\n\ufffd', "NEW": "2"}, {}]
        client.set(EMPTY, "text")
        with pytest.raises(redis.ResponseError, match="WRONGTYPE"):
            watcher.read()
    finally:
        client.execute_command("ACL", "SETUSER", "default", "+eval")


def test_sound_tables_are_not_written_again_while_they_change(client, writer):
    client.config_resetstat()
    for n in range(1, 41):
        writer.put(f"S{n}", {"prices": ""})
        writer.put(f"S{n + 500}", {"prices": "7"})
        writer.put(f"NEW{n}", {"prices": "7", "empty": "7" * (n % 2)})
        writer.write()
    assert "cmdstat_del" not in client.info("commandstats")
    assert (client.hlen(PRICES), client.hget(PRICES, "S540")) == (1000, "7")


def test_a_write_with_no_check_still_notices_that_redis_was_emptied(client, writer):
    client.flushall()
    writer.put("S1", {"prices": "7"})
    for _ in range(2):
        writer.write(check=False)
    assert client.hgetall(PRICES) == CONTENT | {"S1": "7"}
