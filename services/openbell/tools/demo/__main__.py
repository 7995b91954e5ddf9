"""The demo traders' process: `python -m openbell.tools.demo DATA`."""

import sys
import time
from contextlib import closing
from pathlib import Path

from openbell.domain.prices import parse_price
from openbell.errors import OpenbellError
from openbell.sdk.client.endpoints import FILE_NAME, Endpoints, read_endpoints
from openbell.tools.demo.accounts import DemoAccounts
from openbell.tools.demo.traders import DemoTraders

MAX_SYMBOLS = 20
RECONNECT_SECONDS = 0.1


def trade(endpoints: Endpoints) -> None:
    listed = endpoints["symbols"][:MAX_SYMBOLS]
    closes = {each["symbol"]: parse_price(each["prior_close"]) for each in listed}
    with closing(DemoAccounts(endpoints, history=True)) as accounts:
        DemoTraders(accounts, closes).run()


def main(data: Path) -> None:
    while True:
        try:
            trade(read_endpoints(data / FILE_NAME))
        except OpenbellError:
            time.sleep(RECONNECT_SECONDS)  # The gateway is starting or restarting.


if __name__ == "__main__":
    main(Path(sys.argv[1]))
