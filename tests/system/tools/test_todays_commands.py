"""Today's market from the command line, on two shards."""

import json
from datetime import date

from openbell import Broken, Client, Order
from openbell.domain.shards import place_of
from tests.support.running import STILL_CLOCK, Up, wait_for

ON = {place_of(symbol, 2): symbol for symbol in ["AAPL", "MSFT", "WXYZ", "ABCD", "IBM", "GE"]}
CONFIG = {
    **STILL_CLOCK,
    "as_of": "2010-08-02",
    "shards": 2,
    "symbols": {symbol: {"prior_close": "100.00"} for symbol in ON.values()},
}


def test_bands_breaks_and_breakers(tmp_path, cli):
    with Up(tmp_path, CONFIG, "--as-of", "today") as up:

        def run(*words):
            status, output, errors = cli(*words, "--data", up.data)
            return output if status == 0 else f"{status} {errors}"

        as_of = date.fromisoformat(
            json.loads((up.data / "running-config.json").read_text())["as_of"]
        )
        assert f"as of {as_of}: price bands, circuit breakers" in up.log.read_text()
        assert "Price bands: $90.00 to $110.00" in run("book", ON[1])

        for symbol in ON.values():
            with Client(up.data, user="DEMO2") as seller:
                seller.submit(Order("sell", 100, symbol, "100.00", id=f"s{symbol}", short=True))
                run("order", "buy", 100, symbol, "--id", f"b{symbol}")
                match = json.loads(run("admin", "trades", symbol, "--json"))["match"]
                assert f"100 {symbol} at $100.00, b{symbol} from s" in run("admin", "break", match)
                [told] = wait_for(
                    lambda: [each for each in seller.poll(1) if isinstance(each, Broken)],
                    "the break",
                )
                assert (told.buy, told.sell, told.short) == (None, f"s{symbol}", "short")
            assert run("admin", "break", match).startswith("1 ")
        assert run("admin", "trades").count("(broken)") == 2

        with Client(up.data, user="ADMIN") as operator, Client(up.data) as trader:
            assert len(operator.set_index(0)) == 1
            assert [each.reason for each in trader.set_index(1)] == ["not_allowed"]
        assert run("admin", "index", "4650.01") == (
            "The index is at 4,650.01, 6.99% below its prior close of 5,000.00.\n"
            "Level 1 trips at 4,650.00.\n"
        )
        assert "level 1 circuit breaker has tripped, and 2 symbols" in run("admin", "index", 4650)
        assert "already tripped today. Level 2 trips at 4,350.00" in run("admin", "index", 4600)
        assert "2 symbols are halted" in run("admin", "index", 4000)
        assert "A circuit breaker has halted" in run("admin", "resume", ON[0])
