"""Two whole days on a running exchange, with and without restarts."""

from contextlib import ExitStack

import pytest
import redis

from openbell import Client, Order
from openbell.domain import events
from openbell.domain.commands import SetCalendar
from openbell.domain.terms import Cross
from openbell.domain.times import format_time
from openbell.infra.storage.journal import read_journal
from openbell.matching.history.events import read_events
from openbell.protocols.internal.columns import COMMANDS
from tests.support.running import Up, openbell, wait_for

CONFIG = {
    "symbols": {"WXYZ": {"prior_close": "100.00", "sp500": True}},
    "clock": {"date": "2010-08-02", "start": "07:00", "speed": 0},
    # A slow restart must not make the away quote lapse.
    "rules": {"crossing_network": {"seed": 4770}, "routing": {"quote_lapse_seconds": 600}},
}
FAST = 10_000
MODERATE = 200  # It takes a minute to overshoot the close.
END = "2010-08-03 20:00:00"
QUESTIONS = (events.Settled, events.BarrierRound, events.RulesSet)


def two_days():
    """Is sent a client, and yields wherever the exchange may be restarted."""
    client = yield

    def enter(*orders):
        for side, size, price, tif in orders:
            id = f"{side}-{tif}-{price}"
            [first, *_] = client.submit(Order(side, size, "WXYZ", price, id=id, tif=tif))
            assert first.id == id
            assert not hasattr(first, "reason")

    def run_to(time, speed):
        client.set_speed(speed)
        wait_for(lambda: f"{client.now:%F %T}" >= time, time)
        client.set_speed(0)

    def morning():
        enter(("buy", 300, None, "open"), ("sell", 300, "100.00", "open"))
        enter(("buy", 900, None, "alx"), ("sell", 200, None, "reg"))
        client.away_quote("WXYZ", "AWAY", bid="50.00", ask="150.01")

    client.advance_to("08:00")
    enter(("buy", 100, "80.00", "gtc"))
    morning()
    client.advance_to("09:30:10")
    enter(("buy", 100, "96.00", "day"), ("sell", 300, "96.00", "day"))
    client.advance(17)
    client = yield
    assert client.book("WXYZ").state == "paused"
    enter(("buy", 100, None, "day"), ("buy", 100, "97.00", "close"))
    client.advance_to("11:00")
    enter(("sell", 300, None, "alx"))
    client.advance_to("16:29")
    run_to("2010-08-02 16:31:00", MODERATE)
    client.advance_to("20:00")
    client = yield
    client.advance_to("2010-08-03 08:00")
    morning()
    enter(("sell", 100, None, "close"))
    run_to(END, FAST)
    yield


def run(folder, restarts):
    folder.mkdir()
    story = two_days()
    next(story)
    with ExitStack() as stack:
        for leg in range(3):
            if leg == 0 or restarts:
                stack.close()
                up = stack.enter_context(Up(folder, CONFIG))
                client = stack.enter_context(Client(up.data, user="ADMIN"))
            story.send(client)
            if leg == 1:
                with redis.Redis.from_url(up.endpoints["redis"]) as store:
                    wait_for(
                        lambda s=store: s.hget("openbell:v1:prior_close", "WXYZ") == b"96.00",
                        "the roll",
                    )
        assert up.metric("halt-monitor", "guard_disagreements_total") == 0
    happened = [each for each in read_events(up.data) if not isinstance(each, QUESTIONS)]
    return [each for each in happened if not hasattr(each, "time") or format_time(each.time) <= END]


def test_restarts_in_a_pause_and_overnight_change_no_event(tmp_path):
    plain, restarted = run(tmp_path / "plain", False), run(tmp_path / "restarted", True)
    assert plain == restarted
    trades = [each for each in plain if isinstance(each, events.Traded)]
    assert [each.cross.name.lower() for each in trades] == [
        *["open", "none", "halt", "reference", "reference", "close"],
        *["open", "reference", "close"],
    ]
    instants = {each.time % 10**10 for each in trades if each.cross is Cross.REFERENCE}
    assert len(instants) == 3


@pytest.mark.long
def test_an_unset_seed_and_an_operators_speed_outlast_a_restart(tmp_path):
    def calendars():
        records = read_journal(tmp_path / "data" / "journal")
        batches = [batch.commands for record in records for batch in record.batches]
        return [each for data in batches for each in COMMANDS.decode(data, {SetCalendar})]

    def admin(*words):
        done = openbell("admin", *words, "--data", tmp_path / "data")
        return done.returncode, (done.stdout + done.stderr).strip()

    config = {"clock": {"date": "2010-08-02"}}
    with Up(tmp_path, config):
        assert admin("clock", "--stop", "--to", "15:00") == (
            0,
            "The clock is at 2010-08-02 15:00:00, and stopped.",
        )
        assert admin("halt", "wxyz") == (0, "WXYZ is halted.")
    with Up(tmp_path, config):
        assert admin("clock", "--to", "14:00", "--speed", "60") == (
            2,
            "openbell: the clock never goes back, and it is 2010-08-02 15:00:00",
        )
        assert admin("clock", "--by", "90s") == (0, "The clock is at 2010-08-02 15:01:30.")
        assert admin("resume", "WXYZ") == (0, "WXYZ is taking orders for its Halt Cross.")
        assert admin("resume", "WXYZ") == (0, "WXYZ is not halted, so nothing has changed.")
        assert admin("halt", "NOPE") == (1, "openbell: NOPE: the symbol is not listed")
    first, second = calendars()
    assert first.seed == second.seed > 1
