"""The protobuf feed's login and resume, with two shards, TLS and a hashed password."""

import random
import shutil

import pytest

from openbell import Client, Order, start_server
from openbell.infra.config.password_hash import hash_password
from openbell.protocols.native.frames import framed
from openbell.tools.launcher.secrets import make_certificate
from openbell.wire.v1.feed_pb2 import FeedFrame, Subscribe
from tests.support import raw

pytestmark = pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")

LOGIN = {"user": "watch", "password": "Sesame"}
PRICES = {"WXYZ": 100, "MNOP": 40, "ABCD": 10}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    keys = tmp_path_factory.mktemp("keys")
    make_certificate(keys)
    watcher = {"firm": "BBBB", "read_only": True, "password_hash": hash_password("Sesame")}
    config = {
        "clock": {"date": "2025-03-03", "start": "10:00", "speed": 0},
        "as_of": "2025-03-03",
        "accounts": {"DEMO1": {"firm": "AAAA"}, "WATCH": watcher},
        "shards": 2,
        "feed_login": True,
        "secrets": str(keys),
        "tls": ["feed"],
    }
    with start_server(config) as server:
        yield server


def subscribe(server, **request):
    sock = raw.dial(server["feed"], tls=True)
    sock.sendall(framed(Subscribe(**request)))
    return sock


def read(server, until, **request):
    """The frames up to the one for which `until` is true."""
    with subscribe(server, **LOGIN, **request) as sock:
        return read_on(sock, until)


def read_on(sock, until):
    frames = [raw.read_frame(sock, FeedFrame)]
    while not until(frames[-1]):
        frames.append(raw.read_frame(sock, FeedFrame))
    return frames


def updates(frames):
    return [update for frame in frames for update in frame.updates]


def trade(server, seed):
    """Random orders, and then one of 7 shares in each symbol."""
    rng = random.Random(seed)
    with Client(server) as client:
        for symbol in rng.choices(list(PRICES), k=30):
            price = f"{PRICES[symbol] + rng.randint(-3, 3) / 100:.2f}"
            client.submit(Order(rng.choice(["buy", "sell"]), 100, symbol, price))
        for symbol, price in PRICES.items():
            client.submit(Order("buy", 7, symbol, f"{price * 0.99:.2f}"))


def traded():
    """A test for the frame that has the last of those orders."""
    seen = set()

    def is_last(frame):
        seen.update(each.symbol for each in frame.updates if each.added.size == 7)
        return seen == PRICES.keys()

    return is_last


@pytest.mark.parametrize(
    ("login", "why"),
    [
        ({}, "this feed needs a user and a password"),
        ({"user": "DEMO1", "password": "no"}, "wrong user or password"),
        ({"token": "é"}, "wrong token"),
    ],
)
def test_a_refused_login_learns_nothing_of_the_symbols(server, login, why):
    with subscribe(server, symbols=["NOPE"], **login) as sock:
        frame = raw.read_frame(sock, FeedFrame)
    assert frame == FeedFrame(goodbye=why, refused=True, login_refused=True)


def test_the_endpoints_say_how_to_log_in(server):
    assert server["feed_login"] is True
    assert [row["user"] for row in server["accounts"] if row.get("read_only")] == ["WATCH"]
    with subscribe(server, token=server["feed_token"]) as sock:
        assert raw.read_frame(sock, FeedFrame).updates


def test_a_restarted_process_repeats_the_updates_of_one_that_ran_through_the_night(server):
    trade(server, 1)
    with Client(server, user="ADMIN") as operator:
        yesterday = read(server, lambda frame: frame.HasField("cursor"))[-1].cursor
        operator.advance(24 * 3600)
    with subscribe(server, **LOGIN) as sock:
        cursor = read_on(sock, lambda frame: frame.HasField("cursor"))[-1].cursor
        trade(server, 2)
        live = read_on(sock, traded())
    end = live[-1].cursor

    def at_end(frame):
        return frame.cursor.stream == end.stream and frame.cursor.seq >= end.seq

    overnight = read(server, at_end, after=yesterday)
    assert overnight[0].resumed
    assert any(each.HasField("session") for each in updates(overnight))
    server.kill("market-data")
    again = read(server, at_end, after=cursor)
    assert again[0].resumed
    assert updates(again)[: len(updates(live))] == updates(live)
    assert "no longer kept" in read(server, bool, after=yesterday)[0].not_resumed
