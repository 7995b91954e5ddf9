"""`openbell fills`, on journals that are written in process."""

from contextlib import closing

from openbell.domain.commands import NewOrder, SetShard
from openbell.domain.orders import OrderTerms
from openbell.domain.prices import DOLLAR
from openbell.domain.terms import Side
from openbell.infra.config.model import Config
from openbell.infra.storage.journal import Journal, journal_folder
from openbell.matching.shard import MatchingShard
from openbell.tools.analysis.accounts.fills import read_fills


def test_a_fill_has_the_fees_of_its_own_shard(tmp_path):
    """After a restart with new fees, one shard's clock is ahead of the other's."""
    symbols = ["WXYZ", "ABCD"]  # One on each shard.
    settings = {
        "shards": "2",
        "symbols": {symbol: {"prior_close": "10"} for symbol in symbols},
        "clock": {"date": "2010-08-02", "start": "10:00"},
    }
    for index, symbol in enumerate(symbols):
        with closing(Journal(journal_folder(tmp_path, index))) as journal:
            shard = MatchingShard(journal, SetShard(index, 2))
            shard.recover()
            shard.open(1, lambda *_: None)
            for run, fee in enumerate(["0.01", "0.02"]):
                config = Config.model_validate(settings | {"fees": {"taker": fee}})
                start = config.clock.start_time()
                shard.submit(config.setup_commands(1, index))
                shard.commit(start + run * (10 + 20 * index))
                for side in (Side.SELL, Side.BUY):
                    terms = (symbol, side, 100, 10 * DOLLAR, OrderTerms())
                    shard.submit([NewOrder("ANN", "AAAA", f"{symbol}{run}{side}", *terms)])
                shard.commit(start + 5 + 10 * run + 20 * index)
    fees = [(row["symbol"], row["fee"]) for row in read_fills(tmp_path) if row["side"] == "buy"]
    assert fees == [("WXYZ", "1.00"), ("WXYZ", "2.00"), ("ABCD", "1.00"), ("ABCD", "2.00")]
