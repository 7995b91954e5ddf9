"""examples/quickfix_maker.py, run as its own process."""

import json
import re
import signal
import subprocess
import sys
from contextlib import contextmanager

from openbell import Client, Order, start_server
from tests.support.docs import ROOT
from tests.support.fix import Fix, order
from tests.support.running import wait_for

EXAMPLE = ROOT / "examples" / "quickfix_maker.py"
CONFIG = {
    "symbols": {"WXYZ": {"prior_close": "100", "sp500": True}},
    "clock": {"start": "10:00", "date": "2010-08-02"},
}
BID, ASK = "99.90", "100.10"


def test_it_needs_only_quickfix():
    assert not re.search(r"(from|import) openbell", EXAMPLE.read_text())


def test_it_quotes_through_a_pause_a_disconnect_and_a_restart(tmp_path):
    command = [sys.executable, EXAMPLE, "WXYZ", "--endpoints=endpoints.json"]
    command += ["--size=70", "--limit=180"]
    with start_server(CONFIG) as server:
        with Fix(server, "DEMO1") as killed_run:
            # Its sequence number is now far past the 1 that the example starts from.
            killed_run.send_all([("0", {})] * 200 + [order("left over", 1, 50, "99.50")])
            assert killed_run.read()[150] == "0"
            killed_run.log_out()
        (tmp_path / "endpoints.json").write_text(json.dumps(server))
        with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as maker:
            try:
                trade_with_it(server, maker)
                maker.send_signal(signal.SIGINT)
                printed, _ = maker.communicate(timeout=30)
            finally:
                maker.kill()
        assert maker.returncode == 0
        assert printed.split()[1::2] == ["70", "140", "180", "110", "180", "180"]
        with Client(server, user="DEMO1") as own:
            assert (own.position("WXYZ").size, own.open_orders()) == (180, [])


def trade_with_it(server, maker):
    """The other trader always shows 100 shares a side, ahead of the maker's."""
    with Client(server, user="ADMIN") as operator:
        wait_for_quotes(operator, 70, 70, "99.00", "101.00")  # It is alone.
        for side, price in (("buy", BID), ("sell", ASK)):
            operator.submit(Order(side, 10_000, "WXYZ", price, show=100))
        wait_for_quotes(operator, 70, 70)
        operator.submit(Order("sell", 170, "WXYZ", BID))
        wait_for_quotes(operator, 70, 70)

        operator.away_print("WXYZ", "NYSE", "111.00")
        wait_for(lambda: operator.book("WXYZ").state == "paused", "the pause")
        wait_for_quotes(operator, 0, 0)
        operator.advance(330)
        wait_for_quotes(operator, 70, 70)

        with frozen(maker):
            assert server.disconnect("DEMO1") == 1
            operator.submit(Order("sell", 170, "WXYZ", BID))
        wait_for_quotes(operator, 40, 70)

    with frozen(maker):
        server.restart()
        with Client(server, user="ADMIN") as operator:
            operator.submit(Order("sell", 140, "WXYZ", BID))
            lifted = operator.submit(Order("buy", 170, "WXYZ", ASK))
    match = next(each.match for each in lifted if hasattr(each, "match") and each.size == 70)
    with Client(server, user="ADMIN") as operator:
        wait_for_quotes(operator, 70, 70)
        operator.break_trade(match)
        wait_for_quotes(operator, 0, 70)  # It is back at its limit.


@contextmanager
def frozen(maker):
    """So that its quotes are sure to trade before it has logged on again."""
    maker.send_signal(signal.SIGSTOP)
    yield
    maker.send_signal(signal.SIGCONT)


def wait_for_quotes(operator, bid_size, ask_size, bid=BID, ask=ASK):
    def quotes():
        book = operator.book("WXYZ")
        return [
            [(str(o.price), o.size) for o in side if o.size != 100]
            for side in (book.bids, book.asks)
        ]

    expected = [
        [(price, size)] if size else [] for price, size in ((bid, bid_size), (ask, ask_size))
    ]
    wait_for(lambda: quotes() == expected, f"the quotes {expected}", every=0.1)
