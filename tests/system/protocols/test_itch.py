"""One exchange lives through a random day and a night. The tests share it, in this order."""

import asyncio
import random
import shutil
import socket
from collections import Counter, defaultdict
from contextlib import ExitStack, closing

import pytest
from nasdaq_protocols import soup

from openbell import Client, Order
from openbell.sdk.client.operator import show_book
from openbell.sdk.client.remote import connect, fetch_book
from tests.support import ouch
from tests.support.capture import Capture
from tests.support.docs import ROOT, blocks
from tests.support.itch import Book, address, mold_request, parse, read_mold, udp_socket
from tests.support.itch import blocks as file_messages
from tests.support.ouch import Ouch, login, packet
from tests.support.running import Up, openbell, wait_for

GROUP = "239.192.0.1"
TODAY, TOMORROW = "20100802", "20100803"


@pytest.fixture(scope="module")
def receivers():
    with udp_socket() as unicast, udp_socket(GROUP) as multicast:
        on_loopback = socket.inet_aton(GROUP) + socket.inet_aton("127.0.0.1")
        multicast.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, on_loopback)
        yield {"unicast": unicast, "multicast": multicast}


@pytest.fixture(scope="module")
def up(tmp_path_factory, receivers):
    destinations = ["{}:{}".format(*each.getsockname()) for each in receivers.values()]
    config = {
        "clock": {"date": "2010-08-02", "start": "09:20", "speed": 0},
        "mold": {"destinations": destinations, "multicast_ttl": 0},
    }
    with Up(tmp_path_factory.mktemp("up"), config) as up:
        with Client(up.data, user="ADMIN") as operator:
            trade(operator, random.Random(1), 60, ["day", "gtc", "open"])
            operator.submit(Order("buy", 2000, "WXYZ", tif="open"))
            operator.advance_to("09:31")
            trade(operator, random.Random(2), 400, ["day"] * 4 + ["gtc", "ioc", "close", "nxt"])
        yield up


def trade(operator, rng, count, tifs):
    ids = ["none"]
    for _ in range(count):
        roll, price = rng.random(), f"{100 + rng.randint(-6, 6) / 100:.2f}"
        if roll < 0.1:
            operator.cancel(rng.choice(ids[-20:]))
        elif roll < 0.2:
            operator.replace(rng.choice(ids[-20:]), size=200, price=rng.choice([None, price]))
        elif roll < 0.25:
            operator.away_quote("WXYZ", "ARCA", ask=rng.choice([None, price]))
            operator.advance("0.3")
        else:
            kind = rng.choice(["plain"] * 4 + ["hidden", "show", "flash", "post_only", "route"])
            terms = (
                {} if kind == "plain" else {kind: {"show": 100, "route": "scan"}.get(kind, True)}
            )
            ids.append(f"{kind}-{rng.getrandbits(40)}")
            side, size = rng.choice(["buy", "sell"]), rng.choice([30, 100, 200, 500])
            limit = price if rng.random() < 0.95 else None
            operator.submit(
                Order(side, size, "WXYZ", limit, id=ids[-1], tif=rng.choice(tifs), **terms)
            )
    operator.advance(1)  # The last flash is over, and market-data has seen it all.


def check_book(up, messages):
    """Against matching's own queue. A reserve order's displayed size is on the native feed."""
    with closing(connect(up.endpoints, "ADMIN")) as operator:
        book, public = show_book(operator, "WXYZ"), fetch_book(up.endpoints, "WXYZ")
    shown = {order.ref: order.size for order in public.bids + public.asks}
    expected = defaultdict(list)
    for side, orders in (("B", book.bids), ("S", book.asks)):
        for order in orders:
            if not order.id.startswith("hidden"):
                size = shown[order.ref] if order.id.startswith("show") else order.size
                expected["WXYZ", side, int(order.price * 10_000)].append((order.ref, size))
    assert expected
    assert {k: queue for k, queue in Book(messages).queues().items() if k[0] == "WXYZ"} == expected


def messages_so_far(up, port="itch", seq=1):
    with Ouch(up.endpoints, seq=0, port=port) as latest:
        following = latest.seq
    with Ouch(up.endpoints, "DEMO2", seq=seq, port=port) as feed:
        return [feed.raw() for _ in range(following - seq)]


def ask(up, sock, seq, count, session=""):
    sock.sendto(mold_request(seq, count, session), address(up.endpoints, "mold"))
    return read_mold(sock.recv(2000))


def test_both_streams_give_matchings_book_and_the_same_bytes_after_a_crash(up):
    standard, flash = messages_so_far(up), messages_so_far(up, "itch_flash")
    assert {chr(message[0]) for message in standard} - {"U"} == set("SRHAECXDPQI")
    assert b"f" in {message[:1] for message in flash}
    check_book(up, standard)
    check_book(up, flash)
    up.kill("market-data")
    assert (messages_so_far(up), messages_so_far(up, "itch_flash", 200)) == (standard, flash[199:])


def test_nasdaq_protocols_reads_the_feed_from_any_sequence(up):
    account = up.endpoints["accounts"][1]

    async def visit():
        where = address(up.endpoints, "itch")
        session = await soup.connect_async(where, account["user"], account["password"], sequence=40)
        received = [await asyncio.wait_for(session.receive_msg(), 30) for _ in range(20)]
        await session.close()
        return [bytes(each.data) for each in received]

    assert asyncio.run(visit()) == messages_so_far(up)[39:59]


@pytest.mark.parametrize("port", ["itch", "itch_flash", "itch_snapshot"])
def test_a_wrong_password_or_an_order_is_rejected(up, port):
    with Ouch(up.endpoints, password="WRONG", port=port) as wrong:
        assert [wrong.greeting, wrong.packet()] == [b"JA", b""]
    with Ouch(up.endpoints, seq=0, port=port) as client:
        client.send(ouch.cancel("a"))
        assert list(iter(client.packet, b""))[-1].startswith(b"+an ITCH port takes no messages")


def test_a_late_joiner_starts_from_a_snapshot(up):
    with Ouch(up.endpoints, seq=0, port="itch_snapshot") as glimpse:
        snapshot = [glimpse.raw()]
        while snapshot[-1][:1] != b"G":
            snapshot.append(glimpse.raw())
    end = snapshot.pop()
    assert (glimpse.session, len(end), int(end[1:])) == (TODAY, 21, len(messages_so_far(up)) + 1)
    with Client(up.data, user="ADMIN") as operator:
        trade(operator, random.Random(3), 40, ["day", "gtc"])
    check_book(up, snapshot + messages_so_far(up, seq=int(end[1:])))


@pytest.mark.parametrize("kind", ["unicast", "multicast"])
def test_one_pushed_packet_in_ten_is_dropped_and_requested_again(up, receivers, kind):
    expected, got, packets, recovered = messages_so_far(up), [], 0, 0
    with udp_socket() as requests:
        while len(got) < len(expected):
            session, seq, count, messages = read_mold(receivers[kind].recv(2000))
            packets += bool(count)
            if count and packets % 10 == 0:
                continue
            while len(got) + 1 < seq:
                got += ask(up, requests, len(got) + 1, seq - len(got) - 1, session)[3]
                recovered += 1
            got += messages[len(got) + 1 - seq :]
    assert recovered >= packets // 10 > 3
    assert got == expected
    check_book(up, got)


def test_a_request_gets_one_packet_and_one_for_the_future_waits(up):
    feed, mold = messages_so_far(up), address(up.endpoints, "mold")
    here = (TODAY, len(feed) + 1, 0, [])
    bad_before = up.metric("market-data", "bad_frames_total")
    with udp_socket() as sock, Client(up.data) as trader:
        for unanswered in (b"", b"x" * 19, b"x" * 3000, mold_request(1, 0)):
            sock.sendto(unanswered, mold)
        _, seq, count, messages = ask(up, sock, 2, 0xFFFF)
        assert (seq, messages) == (2, feed[1 : 1 + count])
        assert ask(up, sock, 7, 2, TODAY) == (TODAY, 7, 2, feed[6:8])
        assert ask(up, sock, 0, 1) == ask(up, sock, 1, 1, "19990101") == here
        assert ask(up, sock, 2**64 - 1, 1) == here
        sock.sendto(mold_request(len(feed) + 1, 10), mold)
        assert ask(up, sock, 0, 1) == here
        trader.submit(Order("buy", 100, "ABCD", "9.00"))
        while not (messages := read_mold(sock.recv(2000))[3]):
            sock.sendto(mold_request(len(feed) + 1, 10), mold)
        assert [parse(message).price for message in messages] == [90_000]
    assert up.metric("market-data", "bad_frames_total") == bad_before + 3


def test_the_clients_in_the_docs(up, monkeypatch, capsys):
    monkeypatch.chdir(up.data.parent)
    (up.data.parent / "openbell-data").symlink_to(up.data)
    for code in blocks("python", ROOT / "docs" / "reference" / "itch.md"):
        exec(code, {})
    *orders, total = capsys.readouterr().out.splitlines()
    feed = messages_so_far(up)
    assert len(orders) == sum(message[:1] in b"AF" for message in feed)
    assert orders[-1].endswith(" B 100 ABCD 9.00")
    assert total == f"{len(feed)} messages in session {TODAY}"


class Recorded:
    """A Soup client that puts each packet in a capture, as it was sent or received."""

    def __init__(self, stack, up, capture, name):
        self._capture, account = capture, up.endpoints["accounts"][0]
        self._socket = stack.enter_context(
            socket.create_connection(address(up.endpoints, name), 30)
        )
        self._file = stack.enter_context(self._socket.makefile("rb"))
        self._ports = self._socket.getsockname()[1], self._socket.getpeername()[1]
        self.send(login(account["user"], account["password"]))

    def send(self, data):
        self._socket.sendall(data)
        self._capture.tcp(*self._ports, data)

    def read_to(self, last):
        kinds = []
        while last not in kinds:
            head = self._file.read(2)
            data = self._file.read(int.from_bytes(head, "big"))
            self._capture.tcp(*reversed(self._ports), head + data)
            kinds.append(data[:2])
        return kinds


@pytest.mark.skipif(not shutil.which("tshark"), reason="needs tshark")
def test_tshark_finds_nothing_malformed(up, tmp_path):
    capture = Capture()
    orders = [
        ouch.enter("a", "S", 500, 400_000, "MNOP", display="A"),
        ouch.enter("b", "B", 100, 400_000, "MNOP"),
        ouch.replace("a", "c", 600, 400_100),
        ouch.modify("c", "T", 500),
        ouch.cancel("c"),
        ouch.enter("d", "B", 100, 400_000, "NONE"),
    ]
    ports = {
        name: address(up.endpoints, name)[1] for name in ("ouch", "itch", "itch_snapshot", "mold")
    }
    with ExitStack() as stack:
        trader = Recorded(stack, up, capture, "ouch")
        for order in orders:
            trader.send(packet(b"U", order))
        answers = [kind for kind in trader.read_to(b"SJ") if kind[:1] == b"S"]
        assert set(answers) == {b"SS", b"SA", b"SE", b"SU", b"SM", b"SC", b"SJ"}
        trader.send(packet(b"O"))
        assert b"SF" in Recorded(stack, up, capture, "itch").read_to(b"H")
        Recorded(stack, up, capture, "itch_snapshot").read_to(b"SG")
        sock, seq, count, requests = stack.enter_context(udp_socket()), 1, 1, 0
        while count:
            requests += 1
            sock.sendto(request := mold_request(seq, 500, TODAY), address(up.endpoints, "mold"))
            capture.udp(sock.getsockname()[1], ports["mold"], request)
            capture.udp(ports["mold"], sock.getsockname()[1], data := sock.recv(2000))
            seq += (count := read_mold(data)[2])
    rules = [f"udp.port=={ports.pop('mold')},moldudp64"]
    rules += [f"tcp.port=={port},soupbintcp" for port in ports.values()]
    fields = ["frame.protocols", "_ws.malformed", "_ws.expert.message", "moldudp64.msgseq"]
    frames = capture.dissect(tmp_path / "ours.pcap", rules, *fields)
    layers = [frame["frame.protocols"].split(":") for frame in frames]
    assert [frame for frame in frames if frame["_ws.malformed"]] == []
    # It notes each Mold request, and would also complain of a wrong length or count.
    notes = Counter(filter(None, (frame["_ws.expert.message"] for frame in frames)))
    assert notes == {"Number of Requested Messages": requests}
    assert all("soupbintcp" in each or "moldudp64" in each for each in layers)
    assert sum("ouch" in each for each in layers) == len(orders) + len(answers)
    numbers = ",".join(filter(None, (frame["moldudp64.msgseq"] for frame in frames)))
    assert numbers.split(",") == [str(number) for number in range(1, seq)]


def test_each_day_is_a_session_and_exports_as_it_was_sent(up, receivers, tmp_path):
    with Ouch(up.endpoints, port="itch") as feed, Client(up.data, user="ADMIN") as operator:
        operator.advance_to("21:00")
        operator.halt("MNOP")
        operator.advance_to("2010-08-03 08:00")
        *packets, end = iter(feed.packet, b"")
    today = [each[1:] for each in packets]
    assert (Book(today).system_events, today[-1][-1:], end) == ("OSQMEC", b"C", b"Z")

    next_day = messages_so_far(up)
    assert "".join(chr(message[0]) for message in next_day).rstrip("A") == "SRRRRHHHHS"
    assert Book(next_day).states["MNOP"] == "H"
    check_book(up, next_day)

    ended = (TODAY, len(today) + 1, 0xFFFF, [])
    wait_for(lambda: read_mold(receivers["unicast"].recv(2000)) == ended, "the end of the session")
    while (pushed := read_mold(receivers["unicast"].recv(2000))) == ended:
        pass
    assert (pushed[0], pushed[1], pushed[3]) == (TOMORROW, 1, next_day[: pushed[2]])
    with udp_socket() as sock:
        assert ask(up, sock, len(today), 5, TODAY)[3] == today[-1:]
        assert ask(up, sock, len(today) + 1, 5, TODAY) == ended

    for flags, name, sent in (
        ([], "2010-08-03", next_day),
        (["--day", "2010-08-02"], "2010-08-02", today),
    ):
        done = openbell("journal", "export", "--data", up.data, "--out", tmp_path, *flags)
        assert done.returncode == 0, done.stderr
        assert file_messages((tmp_path / f"{name}.itch50").read_bytes()) == sent
