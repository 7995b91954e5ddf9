import gzip
import json
import os
import re
import zlib

import pytest

from openbell.domain.times import DAY
from openbell.errors import InputError
from openbell.tools.replay import recording
from openbell.tools.replay.run import replay
from tests.tools.replay.itch_files import (
    action,
    add,
    cancel,
    cross,
    delete,
    executed,
    executed_at,
    hidden,
    message,
    replace,
)
from tests.tools.replay.test_replay import NAME, ROWS

DAY_OF_TWO = [
    message("S", "03:00", b"O", 0),
    add("04:00", 1, "S", 300, "10.00"),
    add("04:00", 2, "S", 200, "10.00", mpid=b"NSDQ"),
    add("04:00", 3, "B", 100, "20.00", "AIG+", 2),
    add("04:00", 4, "B", 100, "19.99", "AIG+", 2),
    message("z", "05:00", b"of the future"),
    replace("09:00", 1, 5, 400, "10.00"),
    cancel("09:10", 2, 50),
    executed("12:00", 2, 150),
    executed("12:00", 3, 100, 2),
    hidden("12:00", 40, "10.00"),
    executed("12:00", 5, 100),
    executed("12:00", 4, 60, 2),
    message("B", "12:01", bytes(8)),
    executed("12:02", 99, 100, 2),
    executed_at("19:59", 5, 300, "9.99", "Y"),
    delete("20:00", 98),
]
TRADES_OF_TWO = [
    "12:00:00,WXYZ,10.00,150,2,ioc-1,buy,",
    "12:00:00,WXYZ,10.00,100,5,ioc-1,buy,",
    "12:00:00,AIG+,20.00,100,3,ioc-2,sell,",
    "12:00:00,AIG+,19.99,60,4,ioc-2,sell,",
    "19:59:00,WXYZ,10.00,300,5,ioc-3,buy,",
]
PLUNGE = [
    add("10:00", 1, "B", 100, "100.00"),
    add("10:00", 2, "B", 100, "90.00"),
    add("10:00", 3, "B", 100, "89.00"),
    add("10:00", 4, "B", 100, "88.00"),
    executed("10:00:01", 1, 100),
    executed("10:00:02", 2, 100),
    executed("10:00:03", 3, 100),
    executed("10:05", 4, 100),
]


@pytest.fixture
def run(tmp_path):
    """Returns the statistics and the trades. The file's name is no help in telling its format."""

    def run(content, **options):
        path = tmp_path / NAME
        path.write_bytes(content if isinstance(content, bytes) else b"".join(content))
        statistics = replay(path, trades=tmp_path / "out.csv", **options)
        return statistics, trade_rows(tmp_path / "out.csv")

    return run


def trade_rows(path):
    return path.read_text().replace(".000000000", "").splitlines()[1:]


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("block", [7, 1 << 16])
def test_a_day_of_two_symbols(run, monkeypatch, pack, block):
    monkeypatch.setattr(recording, "BLOCK_BYTES", block)
    statistics, trades = run(pack(b"".join(DAY_OF_TWO)))
    assert trades == TRADES_OF_TWO
    assert (statistics.symbols, statistics.messages) == (["AIG+", "WXYZ"], len(DAY_OF_TWO))
    assert (statistics.executions, statistics.hits, statistics.rejected, statistics.warnings) == (
        6,
        5,
        {},
        [],
    )
    assert statistics.skipped == {
        "system events and other notices": 1,
        "of unknown type 'z'": 1,
        "executions of hidden orders": 1,
        "broken trades": 1,
        "about orders from before the file began": 2,
    }


def test_a_pipe_will_do(tmp_path):
    read, write = os.pipe()
    os.write(write, gzip.compress(b"".join(DAY_OF_TWO)))
    os.close(write)
    assert replay(tmp_path / f"/dev/fd/{read}").hits == 5
    os.close(read)


def test_chosen_symbols(cli, tmp_path):
    (tmp_path / "day").write_bytes(b"".join(DAY_OF_TWO))
    status, out, err = cli("replay", tmp_path / "day", "--symbols", "aig+, NONE", "--json")
    found = json.loads(out)
    assert (status, found["symbols"], found["rejected"]) == (0, ["AIG+"], {})
    assert (found["executions"], found["same_order"]) == (3, 2)
    assert found["skipped"]["about other symbols"] == 10
    assert err.endswith("day has no orders for NONE\n")


def test_symbols_that_share_a_locate_are_still_told_apart(run):
    adds = [add("10:00", ref, "B", 100, "5.00", name) for ref, name in [(1, "A"), (2, "B")]]
    statistics, _ = run(
        [*adds, executed("10:01", 1, 100), executed("10:01", 2, 100)], symbols=["A"]
    )
    assert (statistics.executions, statistics.hits) == (1, 1)


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ([], []),
        ([action("09:00", "H"), action("09:01", "Q")], [action("09:30:00.5", "T")]),
    ],
    ids=["opening cross", "halt"],
)
def test_orders_that_rest_crossed_wait_for_nasdaqs_cross(run, before, after):
    statistics, trades = run(
        [
            *before,
            add("09:20", 1, "S", 100, "10.00"),
            add("09:21", 2, "B", 300, "10.05"),
            add("09:22", 3, "B", 100, "10.05"),
            add("09:23", 4, "B", 100, "10.09"),
            add("09:24", 5, "S", 100, "10.10"),
            delete("09:25", 4),
            cancel("09:26", 2, 20),
            executed_at("09:30:00.4", 1, 100, "10.05", "N"),
            executed_at("09:30:00.4", 2, 100, "10.05", "N"),
            cross("09:30:00.4", 100, "10.05", "O"),
            *after,
            add("09:31", 6, "B", 100, "10.05"),
            cancel("09:32", 2, 30),
            *(executed("09:33", ref, size) for ref, size in [(2, 150), (3, 100), (6, 10)]),
        ]
    )
    assert [row.split(",")[3:5] for row in trades] == [["150", "2"], ["100", "3"], ["10", "6"]]
    assert (statistics.held, statistics.cross_executions, statistics.rejected) == (3, 2, {})
    assert (statistics.executions, statistics.hits) == (3, 3)


def test_a_removal_that_the_file_left_out_does_not_hold_orders_for_ever(run):
    stale, real = add("10:00", 1, "S", 10, "10.00"), add("10:01", 2, "B", 100, "10.05")
    statistics, _ = run([stale, real, executed("10:02", 2, 50)])
    assert (statistics.held, statistics.hits) == (1, 1)


def test_orders_rest_through_every_session_change_from_midnight_to_midnight(run):
    times = ["00:00", "09:30", "16:00", "20:00", "23:59:59.999999999"]
    adds = [add("00:00", 1, "B", 500, "10.00"), add("00:00", 2, "S", 500, "10.01")]
    statistics, trades = run(adds + [executed(time, ref, 100) for time in times for ref in (1, 2)])
    assert (statistics.hits, len(trades), statistics.rejected, statistics.mistimed) == (
        10,
        10,
        {},
        0,
    )


def test_the_clock_stands_for_a_time_that_is_earlier_or_impossible(run):
    times = ["09:59", DAY + 5, "10:01"]
    statistics, trades = run(
        [add("10:00", 1, "B", 300, "10.00"), *(executed(t, 1, 100) for t in times)]
    )
    assert [row[:8] for row in trades] == ["10:00:00", "10:00:00", "10:01:00"]
    assert (statistics.mistimed, statistics.hits, statistics.rejected) == (2, 3, {})


def test_what_the_exchange_cannot_take_is_counted(run):
    statistics, trades = run(
        [
            add("10:00", 1, "S", 100, "200000.00"),
            add("10:00", 2, "B", 100, "10.005"),
            add("10:00", 3, "B", 100, 0),
            add("10:00", 4, "B", 1_000_000, "10.00"),
            add("10:00", 5, "B", 100, "10.00"),
            add("10:00", 5, "S", 100, "10.00"),
            delete("10:01", 1),
            replace("10:01", 3, 6, 100, "9.99"),
            *(executed("10:02", ref, 100) for ref in (2, 4, 5, 6)),
        ]
    )
    assert statistics.rejected == {"order: bad_price": 3, "order: bad_size": 1}
    assert sorted(statistics.skipped.values()) == [1, 4]
    assert (statistics.executions, statistics.hits, len(trades)) == (4, 2, 2)


def test_a_sweep_larger_than_any_order_is_split(run):
    adds = [add("10:00", ref, "B", 600_000, "0.0101") for ref in (1, 2)]
    statistics, _ = run(adds + [executed("10:01", ref, 600_000) for ref in (1, 2)])
    assert (statistics.hits, statistics.rejected) == (2, {})


def test_our_guard_pauses_and_the_flow_goes_on(run):
    statistics, trades = run(PLUNGE)
    assert (statistics.pauses, statistics.hits) == (1, 4)
    assert trades[2] == "10:01:02,WXYZ,89.00,100,3,ioc-3,,halt"


@pytest.mark.parametrize(
    ("settings", "pauses"),
    [
        ({"rules": {"volatility_guard": {"enabled": False}}}, 0),
        ({"rules": {"volatility_guard": {"tiers": [{"percent": 50}]}}}, 0),
        ({"rules": {"volatility_guard": {"symbols": ["MNOP"]}}}, 0),
        ({"rules": {"volatility_guard": {"symbols": ["WXYZ"]}}}, 1),
        ({"as_of": "2009-01-05"}, 0),
        ({"symbols": {"WXYZ": {"prior_close": "100", "guard": False}}}, 0),
        ({"rules": {"hours": {"system_close": "09:45"}}, "clock": {"wall": True}}, 1),
    ],
)
def test_other_settings_and_a_callback(run, settings, pauses):
    happened = []
    statistics, _ = run(PLUNGE, settings=settings, on_events=happened.extend)
    assert (statistics.pauses, statistics.rejected) == (pauses, {})
    assert sum(type(each).__name__ == "Traded" for each in happened) == 4


@pytest.mark.parametrize("kept", [1, 2, 20])
def test_a_truncated_file_gives_the_results_so_far_and_its_last_byte(cli, tmp_path, kept):
    whole = b"".join(DAY_OF_TWO[:-2])
    (tmp_path / "day").write_bytes(whole + DAY_OF_TWO[-2][:kept])
    status, out, err = cli("replay", tmp_path / "day", "--trades", tmp_path / "out.csv")
    assert (status, trade_rows(tmp_path / "out.csv")) == (0, TRADES_OF_TWO[:4])
    assert "4  of Nasdaq's 5 executions" in out
    assert err.endswith(
        f"ends at byte {len(whole) + kept}, inside the message that starts at byte {len(whole)}\n"
    )


def test_a_truncated_gzip_even_if_it_ends_between_messages(run):
    whole, packer = b"".join(DAY_OF_TWO[:-2]), zlib.compressobj(wbits=31)
    statistics, trades = run(packer.compress(whole) + packer.flush(zlib.Z_SYNC_FLUSH))
    assert (statistics.truncated_at, trades) == (len(whole), TRADES_OF_TWO[:4])
    assert statistics.warnings[0].endswith(f"ends at byte {len(whole)} once unpacked")


def test_empty_messages_are_skipped(run):
    statistics, trades = run([b"\0\0", *DAY_OF_TWO, b"\0\0"])
    assert (statistics.skipped["empty"], statistics.truncated_at, trades) == (
        2,
        None,
        TRADES_OF_TWO,
    )


@pytest.mark.parametrize(
    ("bad", "problem"),
    [
        (message("D", "10:00", bytes(9)), "an ITCH 5.0 D message has 19 bytes, not 20"),
        (b"\xff\xff" + delete("10:00", 1)[2:], "an ITCH 5.0 D message has 19 bytes, not 65,535"),
        (b"\0\0" + delete("10:00", 1)[2:], "an ITCH 5.0 D message has 19 bytes, not 0"),
        (add("10:00", 9, "x", 1, "1.00"), "the side is 'x', not B or S"),
        (add("10:00", 9, "B", 1, "1.00", "\x1b[2J"), r"the stock is '\x1b[2J'"),
    ],
    ids=range(5),
)
def test_a_bad_message_names_its_byte(run, bad, problem):
    with pytest.raises(InputError, match=re.escape(f"{NAME}, byte 52: {problem}")):
        run([*DAY_OF_TWO[:2], bad, *DAY_OF_TWO[2:]])


@pytest.mark.parametrize(
    ("content", "options", "problem"),
    [
        (DAY_OF_TWO, {"symbol": "WXYZ"}, "choose with --symbols"),
        (ROWS.encode(), {"symbols": ["WXYZ"]}, "name it with --symbol"),
        (b"\xd4\xc3\xb2\xa1" + bytes(20), {}, "is a packet capture"),
        (gzip.compress(b"".join(DAY_OF_TWO))[:-8] + bytes(8), {}, "is damaged"),
    ],
    ids=range(4),
)
def test_a_file_that_cannot_be_replayed_says_why(run, content, options, problem):
    with pytest.raises(InputError, match=problem):
        run(content, **options)


@pytest.mark.parametrize("encoding", ["utf-16-be", "utf-16-le"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
def test_text_with_zero_bytes_is_not_taken_for_itch(run, encoding, mark):
    assert run((mark + ROWS).encode(encoding))[0].messages == 10


def test_the_start_of_a_real_day(outside_data):
    statistics = replay(outside_data / "itch" / "day_start_first1000.itch50")
    assert (statistics.messages, statistics.skipped.total(), statistics.warnings) == (
        1000,
        1000,
        [],
    )
