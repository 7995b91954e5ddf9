import asyncio
import socket

import pytest
from nasdaq_protocols import soup

from openbell import Client
from tests.support.docs import ROOT, blocks
from tests.support.ouch import Ouch, cancel, decode, enter, login, packet
from tests.support.running import Up, wait_for

PRICE = 400_000


@pytest.fixture(scope="module")
def up(tmp_path_factory):
    accounts = {user: {"firm": "AAAA"} for user in ("DEMO1", "DEMO2", "SOUP", "NIGHT")}
    accounts["GONE"] = {"firm": "AAAA", "cancel_on_disconnect": True}
    config = {"accounts": accounts, "clock": {"date": "2010-08-02", "speed": 0}}
    with Up(tmp_path_factory.mktemp("up"), config) as up:
        yield up


def address(up):
    host, _, port = up.endpoints["ouch"].partition(":")
    return host, int(port)


def test_nasdaq_protocols_logs_in_trades_and_resumes(up):
    [password] = [each["password"] for each in up.endpoints["accounts"] if each["user"] == "SOUP"]

    async def visit(sequence, orders, count):
        session = await soup.connect_async(address(up), "soup", password.lower(), sequence=sequence)
        for order in orders:
            session.send_unseq_data(order)
        messages = [await asyncio.wait_for(session.receive_msg(), 30) for _ in range(count)]
        await session.close()
        return [decode(bytes(each.data)) for each in messages]

    orders = [enter("s", "S", 300, PRICE, "MNOP"), enter("b", "B", 100, PRICE, "MNOP")]
    first = asyncio.run(visit(1, orders, 5))
    assert "".join(each["type"] for each in first) == "SAAEE"
    with Ouch(up.endpoints, "DEMO2", seq=0) as other:
        other.send(enter("b", "B", 200, PRICE, "MNOP"))
        assert [each["type"] for each in other.read(2)] == ["A", "E"]
    up.kill("gateway")
    *again, missed = asyncio.run(visit(2, orders, 5))
    assert (again, missed["token"], missed["shares"]) == (first[1:], "s", 200)


def test_logins_that_are_rejected_or_past_the_end(up):
    with Ouch(up.endpoints, password="WRONG") as wrong, Ouch(up.endpoints, session="X") as lost:
        assert [wrong.greeting, wrong.packet(), lost.greeting] == [b"JA", b"", b"JS"]
    with Ouch(up.endpoints, "NIGHT", seq=10**19, session="20100802") as late:
        assert (late.session, late.seq) == ("20100802", 2)


@pytest.mark.parametrize("port", ["ouch", "itch", "itch_flash", "itch_snapshot"])
def test_a_login_of_soup_4_1(up, port):
    account = up.endpoints["accounts"][0]
    host, _, number = up.endpoints[port].partition(":")
    with socket.create_connection((host, int(number)), 30) as sock, sock.makefile("rb") as answers:
        sock.sendall(packet(b"L", login(account["user"], account["password"])[3:] + b"15000"))
        assert answers.read(33) == packet(b"A", f"{'20100802':>10}{1:>20}".encode())


@pytest.mark.parametrize(
    ("logged_in", "data", "cause"),
    [
        (False, packet(b"U", cancel("a")), "must be a Login Request"),
        (False, packet(b"L", b"short"), "has 47 bytes, or 52 in SoupBinTCP 4.1, not 6"),
        (False, packet(b"L", b" " * 46 + b"never"), "heartbeat timeout must be digits"),
        (False, login("DEMO1", "x", "one"), "sequence number must be digits"),
        (False, b"GET / HTTP/1.1\r\n", "a packet has 1 to 1,024 bytes, not 18,245"),
        (True, b"\0\0", "a packet has 1 to 1,024 bytes, not 0"),
        (True, packet(b"?"), "'?' is not a type of packet"),
        (True, packet(b"U", b"O"), "an OUCH O message has 49 bytes, not 1"),
    ],
)
def test_bad_bytes_are_named_and_no_other_client_notices(up, logged_in, data, cause):
    with Ouch(up.endpoints, seq=0) as bystander, Ouch(up.endpoints, "NIGHT", seq=0) as known:
        with socket.create_connection(address(up), 30) as stranger:
            sender = known.socket if logged_in else stranger
            sender.sendall(data)
            answer = known.packet() if logged_in else stranger.recv(999)
        assert cause.encode() in answer
        wait_for(lambda: cause in up.log.read_text().replace("\\'", "'"), "the log line")
        bystander.send(enter(str(hash(cause))[:14], "B", 1, 10_000, tif=0))
        assert [each["type"] for each in bystander.read(2)] == ["A", "C"]


def test_cancel_on_disconnect(up):
    with Ouch(up.endpoints, "GONE") as client:
        client.send(enter("a", "B", 100, 10_000))
        client.read(2)
        client.socket.sendall(packet(b"O"))
        assert client.packet() == b""
    with Ouch(up.endpoints, "GONE", seq=3) as client:
        assert client.read(1)[0]["reason"] == "Z"


def test_the_client_in_the_docs(up, monkeypatch, capsys):
    monkeypatch.chdir(up.data.parent)
    (up.data.parent / "openbell-data").symlink_to(up.data)
    [code] = blocks("python", ROOT / "docs" / "reference" / "ouch.md")
    exec(code, {})
    assert capsys.readouterr().out == "Accepted as order 12\n".replace("12", str(last_ref(up)))


def last_ref(up):
    with Client(up.data) as client:
        return wait_for(lambda: client.book("ABCD").bids, "the order")[0].ref


def test_each_day_is_a_session(up):
    with Ouch(up.endpoints, "NIGHT", seq=2) as client, Client(up.data, user="ADMIN") as operator:
        operator.advance_to("2010-08-03 10:00")
        assert [client.read(1)[0]["event"], client.packet(), client.packet()] == ["E", b"Z", b""]
    with Ouch(up.endpoints, "NIGHT") as client:
        assert (client.session, client.read(1)[0]["event"]) == ("20100803", "S")
