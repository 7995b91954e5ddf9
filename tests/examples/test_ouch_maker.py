"""examples/ouch_maker.py, run as its own process."""

import json
import re
import signal
import subprocess
import sys

from openbell import Client, Order, start_server
from tests.examples.test_quickfix_maker import ASK, BID, CONFIG, wait_for_quotes
from tests.support.docs import ROOT
from tests.support.running import wait_for

EXAMPLE = ROOT / "examples" / "ouch_maker.py"


def test_it_needs_only_the_standard_library():
    imported = re.findall(r"^(?:from|import) (\w+)", EXAMPLE.read_text(), re.MULTILINE)
    assert imported and set(imported) <= sys.stdlib_module_names


def test_it_quotes_through_a_pause_a_disconnect_a_restart_and_a_night(tmp_path):
    command = [sys.executable, EXAMPLE, "WXYZ", "--endpoints=endpoints.json"]
    command += ["--size=70", "--limit=180"]
    with start_server(CONFIG) as server:
        (tmp_path / "endpoints.json").write_text(json.dumps(server))
        with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as maker:
            try:
                trade_with_it(server)
                maker.send_signal(signal.SIGINT)
                printed, _ = maker.communicate(timeout=30)
            finally:
                maker.kill()
        assert maker.returncode == 0
        assert printed.split()[1::2] == ["70", "140", "180", "110", "180", "110"]
        with Client(server, user="DEMO1") as own:
            assert (own.position("WXYZ").size, own.open_orders()) == (110, [])


def make_a_market(operator):
    """The other trader always shows 100 shares a side, so 170 take those and the maker's 70."""
    for side, price in (("buy", BID), ("sell", ASK)):
        operator.submit(Order(side, 10_000, "WXYZ", price, show=100))


def trade_with_it(server):
    with Client(server, user="ADMIN") as operator:
        wait_for_quotes(operator, 70, 70, "99.00", "101.00")  # It is alone.
        make_a_market(operator)
        wait_for_quotes(operator, 70, 70)
        operator.submit(Order("sell", 170, "WXYZ", BID))
        wait_for_quotes(operator, 70, 70)

        operator.away_print("WXYZ", "NYSE", "111.00", 100)
        wait_for(lambda: operator.book("WXYZ").state == "paused", "the pause")
        wait_for_quotes(operator, 0, 0)
        operator.advance(330)
        wait_for_quotes(operator, 70, 70)

        # OUCH is reset first, and the maker may then close its ITCH before that is reset too.
        assert server.disconnect("DEMO1") in (1, 2)
        operator.submit(Order("sell", 170, "WXYZ", BID))  # It hears of this once it is back.
        wait_for_quotes(operator, 40, 70)

    server.restart()
    with Client(server, user="ADMIN") as operator:
        # Its old quotes stand until it is back. So move the market, and see it follow.
        operator.submit(Order("buy", 100, "WXYZ", "99.91"))
        wait_for(lambda: shown_at(operator, "99.91") == [100, 40], "it to join the new bid")
        operator.submit(Order("sell", 140, "WXYZ", "99.91"))
        wait_for_quotes(operator, 0, 70)  # It is at its limit.
        lifted = operator.submit(Order("buy", 170, "WXYZ", ASK))
        wait_for_quotes(operator, 70, 70)
        [match] = {each.match for each in lifted if getattr(each, "match", 0) and each.size == 70}
        operator.break_trade(match)
        wait_for_quotes(operator, 0, 70)

        operator.advance_to("2010-08-03 10:00")
        make_a_market(operator)
        wait_for_quotes(operator, 0, 70)
        operator.submit(Order("buy", 170, "WXYZ", ASK))
        wait_for_quotes(operator, 70, 70)


def shown_at(operator, price):
    return [each.size for each in operator.book("WXYZ").bids if str(each.price) == price]
