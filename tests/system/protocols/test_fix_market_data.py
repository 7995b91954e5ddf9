"""Stock QuickFIX, with validation on, reads market data from a running exchange."""

import random
import time
from contextlib import contextmanager
from decimal import Decimal
from itertools import product
from types import SimpleNamespace

import pytest
import quickfix
from structlog.testing import capture_logs

from openbell import Client, Order, start_server
from openbell.gateway.fix.market_data.feed_link import FeedLink
from openbell.infra.config.load import to_config
from openbell.infra.net.loop import Loop
from openbell.tools.launcher.secrets import make_certificate, make_keys
from tests.support.fix import Fix, order
from tests.support.fix_market_data import ClientBook, book_request, expected_side, random_step
from tests.support.quickfix import quickfix_session
from tests.support.running import wait_for

# Depth, whether incremental, and whether by order.
VIEWS = {str(each): each for each in product((0, 1), (True, False), (True, False))}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    secrets = tmp_path_factory.mktemp("secrets")
    make_keys(secrets)
    make_certificate(secrets)
    config = {
        "symbols": {"WXYZ": {"prior_close": "100"}, "ABCD": {"prior_close": "10"}},
        "as_of": "2024-08-01",
        "clock": {"start": "09:27", "date": "2024-08-01"},
        "secrets": str(secrets),
        "tls": ["feed"],
        "feed_login": True,
    }
    with start_server(config) as server:
        yield server


class Reader:
    def __init__(self, initiator):
        self.initiator, self.others, self.books = initiator, [], {}

    def send(self, kind, fields):
        request = quickfix.Message()
        request.getHeader().setField(35, kind)
        for tag, value in fields.items():
            for entry in value if isinstance(value, list) else ():
                [(first, text)] = entry.items()
                group = quickfix.Group(tag, first)
                group.setField(first, text)
                request.addGroup(group)
            if value is not None and not isinstance(value, list):
                request.setField(tag, str(value))
        quickfix.Session.sendToTarget(request, self.initiator.session)

    def ask_for_book(self, id, **options):
        self.books[id] = ClientBook("WXYZ")
        self.send(*book_request(id, "WXYZ", **options))

    def read(self):
        assert self.initiator.rejects == []
        while not self.initiator.received.empty():
            message = self.initiator.received.get()
            if message[35] in "WX":
                self.books[message[262]].apply(message.pairs)
            else:
                self.others.append(message)
        return self

    def wait_until_it_shows(self, id, expected):
        book = self.books[id]
        wait_for(lambda: self.read() and book.snapshots and book.sides() == expected, f"book {id}")


@contextmanager
def reader(server, folder, version, user):
    (folder / user).mkdir()
    up = SimpleNamespace(endpoints=server)
    with quickfix_session(up, folder / user, user=user, version=version) as initiator:
        yield Reader(initiator)


def sides(operator, depth=0, by_order=False):
    book = operator.book("WXYZ")
    return [
        expected_side([(each.price, each.size, each.ref) for each in side], depth, by_order)
        for side in (book.bids, book.asks)
    ]


def test_quickfixs_book_equals_ours_after_random_flow(server, tmp_path):
    with (
        Client(server, user="ADMIN") as operator,
        reader(server, tmp_path, "FIX.4.2", "DEMO1") as old,
        reader(server, tmp_path, "FIX.4.4", "DEMO2") as new,
    ):
        for client, types in ((old, "012"), (new, "012A")):
            client.send("c", {320: "list", 321: 3})
            client.send("e", {324: "status", 55: "WXYZ", 263: 1})
            client.send("g", {335: "session", 263: 1})
            client.send(*book_request("bad", "NONE"))
            for id, (depth, incremental, by_order) in VIEWS.items():
                options = {"depth": depth, "incremental": incremental, "by_order": by_order}
                client.ask_for_book(id, types=types, **options)
            client.wait_until_it_shows(id, [[], []])
        new.send("x", {320: "list", 559: 4})
        rng = random.Random(1)
        for number in range(150):
            random_step(operator, rng, number, 150)
            if number == 100:
                assert server.disconnect_feed() >= 1  # The gateway resumes, and misses no trade.
        operator.advance(1)
        for client, (id, (depth, _, by_order)) in product((old, new), VIEWS.items()):
            expected = sides(operator, depth, by_order)
            assert all(expected)
            client.wait_until_it_shows(id, expected)
            client.ask_for_book(f"once {id}", kind=0, depth=depth, by_order=by_order)
            client.wait_until_it_shows(f"once {id}", expected)
        for client, kinds in ((old, "dfhY"), (new, "dfhyY")):
            assert {each[35] for each in client.others} == set(kinds)
            assert {each[326] for each in client.others if each[35] == "f"} == {"2", "3", "17"}


def test_a_book_comes_right_after_market_data_is_killed(server):
    with Client(server, user="ADMIN") as operator, Fix(server, "DEMO1") as client:
        book = ClientBook("ABCD")

        def read_until(condition):
            while not condition():
                book.apply(client.read().pairs)

        client.send(*book_request("m", "ABCD", types="012"))
        read_until(lambda: book.snapshots)
        server.kill("market-data", restart=False)
        with Fix(server, "DEMO2") as trader:  # A native client would wait for market-data.
            for id, side, size in (("a", 1, 300), ("b", 2, 100)):
                trader.send(*order(id, side, size, "10.00", "ABCD", {59: 5}))
                assert trader.read()[150] == "0"
        server.start("market-data")
        operator.submit(Order("sell", 100, "ABCD", "10.05", tif="extended"))
        expected = [[(Decimal("10.00"), 200, 1)], [(Decimal("10.05"), 100, 1)]]
        read_until(lambda: book.sides() == expected)
        assert book.trades == [(Decimal("10.00"), 100)]


def test_the_gateway_does_not_show_its_token_to_another_certificate(server, tmp_path):
    make_certificate(tmp_path)
    ports = {"feed": int(server["feed"].partition(":")[2])}
    link = FeedLink(
        to_config({"secrets": str(tmp_path), "tls": ["feed"], "ports": ports}), Loop(), ""
    )
    with capture_logs() as logs:
        wait_for(lambda: link.poll(time.monotonic_ns()) or logs, "the link to fail")
    link.close()
    assert "another certificate" in logs[0]["cause"]
