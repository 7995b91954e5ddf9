"""examples/python_maker.py, run as a user runs it."""

import json
import subprocess
import sys

from openbell import Client, Order, Trade, start_server
from tests.support.docs import ROOT
from tests.support.running import STILL_CLOCK, wait_for

SYMBOLS = {"WXYZ": {"prior_close": "100.00", "sp500": True}}
ACCOUNTS = {
    "MAKER": {"firm": "AAAA", "cancel_on_disconnect": True},
    "TAKER": {"firm": "BBBB"},
    "ADMIN": {"firm": "ANON", "operator": True},
}


def test_it_quotes_again_after_a_pause_a_disconnect_and_a_restart(tmp_path):
    endpoints, output = tmp_path / "endpoints.json", tmp_path / "output"
    command = [sys.executable, ROOT / "examples" / "python_maker.py", "wxyz", "--limit", "350"]
    command += ["--endpoints", endpoints, "--user", "MAKER"]
    with (
        start_server({**STILL_CLOCK, "accounts": ACCOUNTS, "symbols": SYMBOLS}) as server,
        Client(server, user="TAKER") as taker,
        Client(server, user="ADMIN") as admin,
        output.open("w") as log,
    ):
        endpoints.write_text(json.dumps(server))
        sold = 0

        def quotes():
            return sorted((each.side, each.open) for each in admin.open_orders(account="MAKER"))

        def ids():
            return {each.id for each in admin.open_orders(account="MAKER")}

        def sell_to_it():
            """It must have a bid, and must then report the position that the fill gives it."""
            nonlocal sold
            events = wait_for(
                lambda: [
                    event
                    for event in taker.submit(Order("sell", 100, "WXYZ", "99.00", tif="ioc"))
                    if isinstance(event, Trade)
                ],
                "a bid",
            )
            sold += sum(trade.sold for trade in events)
            wait_for(lambda: f"position {sold}," in output.read_text(), f"position {sold}")

        with subprocess.Popen(command, stdout=log, stderr=log) as maker:
            try:
                wait_for(lambda: quotes() == [("buy", 100), ("sell", 100)], "the first quotes")
                sell_to_it()

                for price in ("100.00", "111.00", "111.00", "111.00"):
                    admin.away_print("WXYZ", "AWAY", price)
                wait_for(lambda: admin.book("WXYZ").state == "paused" and not quotes(), "no quotes")
                admin.advance(600)
                sell_to_it()

                before = wait_for(lambda: len(found := ids()) == 2 and found, "quotes")
                assert server.disconnect("MAKER") >= 1
                wait_for(lambda: len(ids() - before) == 2, "new quotes")
                sell_to_it()

                server.restart(kill=True)
                sell_to_it()
                assert sold == admin.position("WXYZ", account="MAKER").size == 350
                wait_for(lambda: quotes() == [("sell", 100)], "no bid, at its limit")
                maker.terminate()
                assert maker.wait(30) == 0, output.read_text()
            finally:
                maker.kill()
        assert quotes() == []
        assert "rejected" not in output.read_text()
