"""Requests that are read in place, and reports that are written as bytes, against the library."""

import hashlib
import random

from openbell.domain.accounts import Account
from openbell.gateway.native.report_sequencer import ReportSequencer
from openbell.gateway.native.report_stream import to_frames
from openbell.gateway.native.request_reader import read_requests
from openbell.gateway.native.requests import to_command
from openbell.infra.config.load import to_config
from openbell.protocols.native.frames import BadFrame, parse
from openbell.sdk.embedded.wiring import EmbeddedTransport
from openbell.wire.v1.orders_pb2 import ClientFrame

ACCOUNTS = [Account("A", "AAAA", False), Account("B", "BBBB", False), Account("OP", "AAAA", True)]
CONFIG = {
    "symbols": {"WXYZ": {"prior_close": "10"}},
    "clock": {"start": "10:00", "date": "2010-08-02"},
}
TERMS = [{}] * 6 + [
    {"firm": "BBBB"}, {"hidden": True}, {"show": 100}, {"show": 0}, {"short": 1}, {"tif": 2},
    {"tif": 99}, {"peg": 1, "offset": "-0.01"}, {"stop": "10.01", "short": 2}, {"size": -1},
    {"id": "\u00e9"}, {"id": "x" * 64}, {"symbol": "\u00e9"}, {"symbol": "S" * 20}, {"price": ""},
    {"price": None}, {"price": "0"},
]  # fmt: skip


def request(rng, number):
    price, earlier = f"{10 + rng.randint(-3, 3) / 100:.2f}", str(max(number - rng.randrange(9), 0))
    order = {"id": str(number), "symbol": "WXYZ", "side": rng.choice([1, 2]), "tif": 1}
    order |= {"size": rng.choice([100, 300]), "price": price} | rng.choice(TERMS)
    change = {"id": earlier, "tag": rng.choice(["", "", "t"]), "owner": rng.choice(["", "", "B"])}
    others = [{"cancel": change}, {"replace": change | {"price": price}}, {"cancel": {}}]
    others += [{"break_trade": {"match": rng.randrange(40)}}]
    return {"order": order} if rng.random() < 0.6 else rng.choice(others)


def test_a_frame_read_in_place_gives_the_commands_that_the_library_gives():
    rng, valid = random.Random(1), 0
    for _ in range(3000):
        frame = ClientFrame(requests=[request(rng, number) for number in range(3)])
        data, account = bytearray(frame.SerializeToString()), rng.choice(ACCOUNTS)
        for _ in range(rng.randrange(3)):
            data[rng.randrange(len(data))] = rng.randrange(rng.choice([48, 256]))
        try:
            frame = parse(ClientFrame, bytes(data))
        except BadFrame:
            continue
        valid += 1
        expected = [to_command(account, each) for each in frame.requests]
        assert read_requests(account, frame, bytes(data)) == expected
    assert valid > 1000


def digest_of_reports(count):
    rng, events, sequencer, digest = random.Random(1), [], ReportSequencer(), hashlib.sha256()
    exchange = EmbeddedTransport(to_config(CONFIG), events)
    for start in range(0, count, 5):
        events.clear()
        frame = ClientFrame(requests=[request(rng, start + each) for each in range(5)])
        account = rng.choice(ACCOUNTS)
        exchange.run([to_command(account, each) for each in frame.requests])
        sequencer.apply(events)
        watches = [sequencer.watched_by("OP"), sequencer.watch("OP", None, None)]
        watches.append(sequencer.watch("A", lambda _, account, id: account == "B", None))
        for each in [*sequencer.number_reports().values(), *watches]:
            digest.update(to_frames(each))
    return digest.hexdigest()[:16]


def test_reports_have_the_bytes_that_the_library_gave_them():
    assert digest_of_reports(1500) == "a9eb8e8a818df35e"
