"""Recordings as other programs write them, files of other formats, and files with no end."""

import gzip
import struct
import subprocess
import sys
from pathlib import Path

import pytest

from openbell.errors import InputError
from openbell.tools.replay.run import replay
from tests.tools.replay.itch_files import add, executed, message
from tests.tools.replay.test_replay import HEADER, NAME, ROWS, TRADES, run

ITCH = [message("S", "09:00", b"O"), add("10:00", 1, "S", 100, "10"), executed("10:01", 1, 100)]
ITCH_4_1 = b"\0\5T\0\0\x85\x98\0\6S\0\0\0\1O" + struct.pack(
    ">HcIQcI8sI", 30, b"A", 5, 1, b"S", 100, b"WXYZ    ", 100_000
)
FIX = b"20100802-14:00:00.000 : 8=FIX.4.2\x019=12\x0135=0\x0134=2\x0110=000\x01\n" * 3
LOG = b"2010-08-02 10:00:00 INFO the service has started\n" * 500


def numbered(rows):
    return "".join(f"{n},{row}\n" for n, row in enumerate(rows.splitlines()))


def swapped(rows):
    """With the price before the size."""
    cells = (row.split(",") for row in rows.splitlines())
    return "".join(",".join([*row[:3], row[4], row[3], row[5]]) + "\n" for row in cells)


@pytest.mark.parametrize(
    "saved",
    [
        ",0,1,2,3,4,5\n" + numbered(ROWS),
        "0,1,2,3,4,5\n" + ROWS,
        numbered(ROWS),
        "time,type,order_id,price,size,dir\n" + swapped(ROWS),
        "# time type order_id price size direction\n" + swapped(ROWS).replace(",", " "),
        HEADER + "s,,,shares,1e-4 $,\n" + ROWS[:28] + HEADER + ROWS[28:],
    ],
    ids=range(6),
)
def test_lobster_as_pandas_numpy_and_people_save_it(tmp_path, saved):
    assert run(tmp_path, saved).messages == 10
    assert (tmp_path / "out.csv").read_text() == TRADES


def test_what_is_left_out_of_a_lobster_file_is_named(tmp_path, caplog):
    run(tmp_path, "My day\n" + HEADER.replace("\n", ",MPID\n") + ROWS.replace("\n", ",null\n"))
    assert "'My day' (line 1)" in caplog.text
    assert "ignored 1 column: 'MPID'" in caplog.text


def test_itch_with_every_length_zero(tmp_path):
    whole = b"".join(b"\0\0" + each[2:] for each in ITCH)
    statistics = run(tmp_path, whole)
    assert (statistics.messages, statistics.shares, statistics.warnings) == (3, 100, [])
    with pytest.raises(InputError, match="unknown type 'z' has no length"):
        run(tmp_path, whole + b"\0\0z" + whole)


@pytest.mark.parametrize(
    ("content", "problem"),
    [
        ("time,type,order_id,cost,size,dir\n" + ROWS, ":1: the header has no price column"),
        ("a,b,c,d,e,f\n" + ROWS, ":1: the header has no time or type or order id"),
        ("34200,1,11,100,100.00,1\n", "'100.00' is not dollars times 10,000"),
        ("34200,1,11,100,1,001,000,1\n", "direction: 001"),
        ("5859400,200,5853300,18,5859800,200,5853000,150\n", "not the order book file"),
        (ITCH_4_1, "is ITCH 4.1"),
        (gzip.compress(ITCH_4_1), "is ITCH 4.1"),
        (b"".join(each[2:] for each in ITCH), "is ITCH 5.0 with no length before each message"),
        (b"T34200\nM  0\nSO\n", "is ITCH 3"),
        (FIX, "is a FIX log"),
        (FIX.replace(b"\x01", b"|"), "is a FIX log"),
        (b"\0" + FIX, "is a FIX log that starts with a NUL byte"),
        (b"\0" + LOG, "is text, such as a log, that starts with a NUL byte"),
        (LOG, "has no rows of time, type.*it starts with '2010-08-02 10:00:00 INFO"),
        (b"\0\x1fA  20100802" + b"1".rjust(20) + b"\0\x0dS" + ITCH[0][2:], "a SoupBinTCP stream"),
        (b"DBN\x02" + bytes(50), "is a Databento DBN file"),
        (b"\0\3zzz" * 50, "is binary data of no format that we know"),
    ],
    ids=range(17),
)
def test_a_file_that_is_something_else_is_named(tmp_path, content, problem):
    with pytest.raises(InputError, match=problem):
        run(tmp_path, content)


@pytest.mark.parametrize(
    ("start", "filler", "problem"),
    [
        (ITCH[1], b"\0", "are zeros"),
        (ROWS.encode(), b"\0", "the line is too long"),
        (ROWS.encode(), b"\n", "too many lines are blank"),
        (ROWS.encode(), b" " * 1023 + b"\n", "too many lines are blank"),
        (ROWS.encode(), b"# ha\n", "too many lines are blank or comments"),
    ],
    ids=range(5),
)
def test_a_small_gzip_of_a_gibibyte_of_nothing_is_an_error(
    tmp_path, monkeypatch, start, filler, problem
):
    monkeypatch.setattr("openbell.infra.files.records.MAX_BLANK_LINES", 50_000)
    mebibyte = gzip.compress(filler * ((1 << 20) // len(filler)))
    with pytest.raises(InputError, match=problem):
        run(tmp_path, gzip.compress(start) + mebibyte * 1024)


def test_endless_zeros_are_an_error(tmp_path):
    with pytest.raises(InputError, match="zero bytes"):
        replay(Path("/dev/zero"))
    with pytest.raises(InputError, match="bytes unpack to nothing"):
        run(tmp_path, gzip.compress(ROWS.encode()) + bytes(2 << 20))


@pytest.mark.parametrize("name", ["/dev/stdout", "-"])
def test_trades_on_redirected_output_come_before_the_summary(tmp_path, name):
    (tmp_path / NAME).write_text(ROWS)
    with (tmp_path / "out.txt").open("w") as out:
        command = [sys.executable, "-m", "openbell", "replay", NAME, "--trades", name]
        subprocess.run(command, cwd=tmp_path, stdout=out, check=True)
    assert (tmp_path / "out.txt").read_text().startswith(TRADES + "Messages")
