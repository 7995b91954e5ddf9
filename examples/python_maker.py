"""A market maker on Openbell's Python client: it quotes both sides round the last sale.

    openbell up
    python examples/python_maker.py ABCD --user DEMO1

It leans its prices against its position, withdraws its quotes in a pause or a halt, and never holds
more than --limit shares, long or short. Ctrl-C cancels its quotes and stops it.
"""

import argparse
import signal
import sys
from contextlib import suppress
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

import openbell as ob

CENT = Decimal("0.01")


def needs_new_quotes(event: ob.Event) -> bool:
    if isinstance(event, ob.Cancelled):
        return event.reason == "disconnected"  # The account has `cancel_on_disconnect`.
    return isinstance(event, ob.Trade | ob.Broken | ob.StateChange | ob.SessionChange | ob.Gap)


class Maker:
    def __init__(self, client: ob.Client, options: argparse.Namespace) -> None:
        self.client = client
        self.symbol: str = options.symbol.upper()
        self.size: int = options.size
        self.limit: int = options.limit
        self.spread: Decimal = options.spread
        self.held: int | None = None
        self.state = self.session = ""

    def run(self) -> None:
        # The client reconnects by itself. Every request is sent with `wait=False`, so that all the
        # account's events come through this loop, and none is returned by a call.
        with self.client.stream(self.symbol) as stream:
            for event in stream:
                if isinstance(event, ob.StateChange):
                    self.state = event.state
                elif isinstance(event, ob.SessionChange):
                    self.session = event.session
                if isinstance(event, ob.Rejected):
                    print(f"rejected: {event.detail}", flush=True)
                elif event.symbol in (self.symbol, "") and needs_new_quotes(event):
                    self.quote()

    def quote(self) -> None:
        self.client.cancel_all(self.symbol, wait=False)
        # This is answered after the cancel has run, so no old quote can add to it.
        position = self.client.position(self.symbol)
        if position.size != self.held:
            self.held = position.size
            print(f"position {position.size}, profit {position.profit}", flush=True)
        if (self.state, self.session) != ("trading", "regular"):
            return
        middle = position.mark - self.spread / 2 * position.size / self.limit
        bid = (middle - self.spread / 2).quantize(CENT, ROUND_FLOOR)
        ask = (middle + self.spread / 2).quantize(CENT, ROUND_CEILING)
        for side, price, sign in (("buy", bid, 1), ("sell", ask, -1)):
            if (size := min(self.size, self.limit - sign * position.size)) > 0:
                short = side == "sell" and size > position.size
                order = ob.Order(side, size, self.symbol, price, post_only=True, short=short)
                self.client.submit(order, wait=False)


def main() -> None:
    parser = argparse.ArgumentParser(description="A market maker for one symbol.")
    parser.add_argument("symbol")
    parser.add_argument("--endpoints", help="the exchange's data folder, or its endpoints.json")
    parser.add_argument("--user")
    parser.add_argument("--size", type=int, default=100, help="shares in each quote")
    parser.add_argument("--limit", type=int, default=500, help="the most shares to hold")
    parser.add_argument("--spread", type=float, default=0.04, help="in dollars")
    options = parser.parse_args()
    if not (options.size > 0 and options.limit > 0 and 0 < options.spread < 1000):
        parser.error("--size and --limit must be above 0, and --spread between 0 and 1,000")
    options.spread = Decimal(str(options.spread))
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with ob.Client(options.endpoints, user=options.user) as client:
            with suppress(KeyboardInterrupt):
                Maker(client, options).run()
            client.cancel_all(options.symbol)
    except ob.OpenbellError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
