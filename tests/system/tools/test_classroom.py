"""A class of 30 from a roster, on two shards and two gateways, as the how-to sets it up."""

from decimal import Decimal

import openbell as ob
from tests.support.running import STILL_CLOCK, Up, openbell


def why(events):
    return "".join(each.detail for each in events if isinstance(each, ob.Rejected))


def test_students_trade_from_their_sheets_and_keep_to_their_cash(tmp_path):
    rows = [f'S{number},Student {number},"$10,000.00"' for number in range(30)]
    (tmp_path / "roster.csv").write_text("\n".join(["User,Name,Cash", *rows]))
    config = STILL_CLOCK | {"accounts": "roster.csv", "shards": 2, "gateways": 2}
    with Up(tmp_path, config) as up:
        done = openbell("admin", "sheets", tmp_path / "sheets", "--data", up.data)
        assert "Wrote 30 sheets" in done.stdout, done.stderr
        by_gateway = {each["orders"]: each["user"] for each in up.endpoints["accounts"][:30]}
        sheets = [tmp_path / "sheets" / f"{user}.json" for user in by_gateway.values()]
        with ob.Client(sheets[0]) as buyer, ob.Client(sheets[1]) as seller:
            assert why(seller.submit(ob.Order("sell", 90, "WXYZ", "100"))) == ""
            [trade] = [e for e in buyer.submit(ob.Order("buy", 90, "WXYZ")) if type(e) is ob.Trade]
            assert (trade.size, trade.price) == (90, Decimal(100))
            for risk in ("risk", "risk-1"):
                up.kill(risk)
            for client in (buyer, seller):  # ABCD is on the other shard.
                assert "has $1,000.00" in why(client.submit(ob.Order("buy", 101, "ABCD", "10")))
                assert why(client.submit(ob.Order("buy", 100, "ABCD", "10"))) == ""
