"""The demo traders' process: `python -m openbell.demo DATA`."""

import sys
import time
from contextlib import closing
from pathlib import Path

from openbell.client.endpoints import FILE_NAME, Endpoints, read_endpoints
from openbell.demo.accounts import Lines
from openbell.demo.traders import Traders
from openbell.domain.prices import parse_price
from openbell.errors import OpenbellError

MAX_SYMBOLS = 20
RECONNECT_SECONDS = 0.1


def trade(endpoints: Endpoints) -> None:
    listed = endpoints["symbols"][:MAX_SYMBOLS]
    closes = {each["symbol"]: parse_price(each["prior_close"]) for each in listed}
    with closing(Lines(endpoints, history=True)) as lines:
        Traders(lines, closes).run()


def main(data: Path) -> None:
    while True:
        try:
            trade(read_endpoints(data / FILE_NAME))
        except OpenbellError:
            time.sleep(RECONNECT_SECONDS)  # The gateway is starting or restarting.


if __name__ == "__main__":
    main(Path(sys.argv[1]))
