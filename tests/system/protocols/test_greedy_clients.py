import socket
import threading
from contextlib import closing, suppress

import psutil
import pytest

from openbell import Client, Order
from openbell.protocols.native.frames import framed
from openbell.sdk.client.remote import connect, find_login
from openbell.wire.v1.orders_pb2 import ClientFrame
from tests.support.one_symbol import summarize
from tests.support.ouch import Ouch, cancel, enter, packet
from tests.support.running import STILL_CLOCK, Up, wait_for

CONFIG = {
    **STILL_CLOCK,
    "accounts": {
        "THIRD": {"firm": "AAAA"},
        "DEAF": {"firm": "BBBB"},
        "FLOOD": {"firm": "CCCC"},
        "SLOW": {"firm": "DDDD", "requests_per_second": 5},
    },
}
ROUND = 40_000


def send_until_closed(connection, data):
    """Until the connection is closed, reading nothing."""
    with suppress(OSError):
        for _ in range(100_000):
            connection.sendall(data)


@pytest.mark.long
def test_a_client_that_never_reads_and_one_that_floods(tmp_path):
    with Up(tmp_path, CONFIG) as up, Client(up.data) as third, Ouch(up.endpoints, "FLOOD") as flood:
        host, port = up.endpoints["orders"].split(":")
        non_reader = socket.create_connection((host, int(port)), 30)
        non_reader.sendall(framed(ClientFrame(login=find_login(up.endpoints, "DEAF", None))))
        # Each is answered with a long rejection, and leaves nothing behind in matching.
        unanswerable = framed(ClientFrame(requests=[{"cancel": {"id": "x" * 64}}] * 500))
        again = packet(b"U", enter("same", "B", 100, 10_000)) + packet(b"U", cancel("other"))
        streams = [(non_reader, unanswerable), (flood.socket, again * 200)]
        threads = [threading.Thread(target=send_until_closed, args=stream) for stream in streams]
        for thread in threads:
            thread.start()
        try:
            pids, sizes = up.endpoints["pids"], []
            wait_for(
                lambda: "cut off a client that is not reading" in up.log.read_text(), "the cut", 150
            )
            for n in range(4):
                target = up.metric("matching", "commands_total") + ROUND
                wait_for(lambda t=target: up.metric("matching", "commands_total") > t, "the flood")
                third.submit(Order("sell", 100, "MNOP", "40.00", id=f"s{n}"))
                assert summarize(third.submit(Order("buy", 100, "MNOP", id=f"b{n}"))) == [
                    f"trade b{n}/s{n} 100@40.00"
                ]
                sizes.append(
                    {name: psutil.Process(pid).memory_info().rss for name, pid in pids.items()}
                )
        finally:
            for connection, _ in streams:
                with suppress(OSError):
                    connection.shutdown(socket.SHUT_RDWR)
            for thread in threads:
                thread.join()
            non_reader.close()
        assert {name for name in pids if sizes[-1][name] - sizes[0][name] > 12 << 20} == set()
        assert up.endpoints["pids"] == pids
        with Client(up.data, user="DEAF", after=1) as resumed:
            assert resumed.poll(0.001) or resumed.poll(30)

        with closing(connect(up.endpoints, "SLOW")) as slow:
            orders = [
                {
                    "order": {
                        "id": str(n),
                        "symbol": "WXYZ",
                        "side": 1,
                        "size": 1,
                        "price": "1",
                        "tif": 1,
                    }
                }
                for n in range(7)
            ]
            reports = slow.send([*orders, {"cancel": {"id": "0"}}])
        assert [each.WhichOneof("kind") for each in reports] == [
            *["accepted"] * 5,
            *["rejected"] * 2,
            "cancelled",
        ]
        assert reports[5].rejected.detail == "the account is over its limit of 5 requests a second"
