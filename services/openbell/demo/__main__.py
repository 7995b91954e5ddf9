"""The demo traders' process: `python -m openbell.demo DATA`."""

import random
import sys
import time
from contextlib import closing
from pathlib import Path

from openbell.client.endpoints import FILE_NAME, Endpoints, read_endpoints
from openbell.client.line import RemoteLine
from openbell.client.remote import TIMEOUT_SECONDS, address, find_login
from openbell.demo.flow import SymbolFlow
from openbell.domain.prices import parse_price
from openbell.errors import OpenbellError

MAX_SYMBOLS = 20
BEAT_SECONDS = 0.1
TAKE_CHANCE = 0.3


def trade(endpoints: Endpoints) -> None:
    rng = random.Random()
    flows = [
        SymbolFlow(each["symbol"], parse_price(each["prior_close"]), rng)
        for each in endpoints["symbols"][:MAX_SYMBOLS]
    ]
    with closing(_line(endpoints, "MAKER")) as maker, closing(_line(endpoints, "TAKER")) as taker:
        maker.send([{"cancel": {"id": id}} for id in _left_open(maker)])
        maker.send([request for flow in flows for request in flow.make()])
        while True:
            maker.send(rng.choice(flows).make())
            if rng.random() < TAKE_CHANCE:
                taker.send([rng.choice(flows).take()])
            time.sleep(BEAT_SECONDS)


def _line(endpoints: Endpoints, user: str) -> RemoteLine:
    login = find_login(endpoints, user, None)
    login.after = 0
    return RemoteLine(address(endpoints, "orders", user), login, TIMEOUT_SECONDS)


def _left_open(maker: RemoteLine) -> set[str]:
    """The quotes of an earlier run, from the account's own reports."""
    ids: set[str] = set()
    while maker.seq < maker.seq_at_login:
        for report in maker.wait():
            if report.HasField("accepted"):
                ids.add(report.accepted.id)
            elif report.HasField("cancelled"):
                ids.discard(report.cancelled.id)
    return ids


def main(data: Path) -> None:
    while True:
        try:
            trade(read_endpoints(data / FILE_NAME))
        except OpenbellError:
            time.sleep(BEAT_SECONDS)  # The gateway is starting or restarting.


if __name__ == "__main__":
    main(Path(sys.argv[1]))
