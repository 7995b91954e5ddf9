import gzip
import re

import pytest

from openbell.errors import InputError
from openbell.tools.replay.run import replay

NAME = "WXYZ_2010-08-02_34200000_37800000_message_1.csv"
ROWS = """\
34200.1,1,11,300,1000000,-1
34200.2,1,12,200,1000000,-1
34200.3,1,13,100,1000100,-1
34200.4,2,11,100,1000000,-1
34200.5,3,7,100,990000,1
34201.000000001,4,11,200,1000000,-1
34201.000000001,5,0,40,1000000,-1
34201.000000001,4,12,50,1000000,-1
34202,4,13,100,1000100,-1
34203,7,0,0,-1,-1
"""
TRADES = """\
time,symbol,price,size,resting_id,incoming_id,taker,cross
09:30:01.000000001,WXYZ,100.00,200,11,ioc-1,buy,
09:30:01.000000001,WXYZ,100.00,50,12,ioc-1,buy,
09:30:02.000000000,WXYZ,100.00,100,12,ioc-2,buy,
"""
HEADER = "Time,Type,Order ID,Size,Price,Direction\n"


def run(tmp_path, content, name=NAME, symbol=None):
    path = tmp_path / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return replay(path, symbol, tmp_path / "out.csv", False, lambda *_: None)


def test_it_keeps_its_own_fills_and_counts_where_they_differ(tmp_path):
    statistics = run(tmp_path, ROWS)
    assert (tmp_path / "out.csv").read_text() == TRADES
    assert (statistics.messages, statistics.trades, statistics.shares) == (10, 3, 350)
    assert (statistics.executions, statistics.hits) == (3, 2)
    assert statistics.skipped == {
        "about orders from before the file began": 1,
        "executions of hidden orders": 1,
        "halt indicators": 1,
    }


@pytest.mark.parametrize(
    "saved",
    [
        gzip.compress(ROWS.encode()),
        gzip.compress(ROWS.encode("utf-16")),
        ROWS.encode("utf-8-sig"),
        ROWS.replace("\n", "\r\n"),
        ROWS.replace("\n", "\r"),
        ROWS.replace("\n", "\n\n"),
        ROWS.replace(",", "\t"),
        ROWS.replace(",", ", "),
        ROWS.replace(",", ";").replace(".", ","),
        ROWS.replace("\n", ",null\n"),
        re.sub(r"[^,\n]+", r'"\g<0>"', ROWS),
        "WXYZ messages, 2 August 2010\n" + HEADER.upper() + ROWS,
        "".join(",".join(row.split(",")[::-1]) + "\n" for row in (HEADER + ROWS).splitlines()),
        "," + HEADER + "".join(f"{n},{row}\n" for n, row in enumerate(ROWS.splitlines())),
        "# saved by NumPy\n" + re.sub(r"[^,\n]+", lambda cell: f"{float(cell[0]):.18e}", ROWS),
    ],
    ids=range(15),
)
def test_however_it_is_saved_the_trades_are_the_same(tmp_path, saved):
    assert run(tmp_path, saved).messages == 10
    assert (tmp_path / "out.csv").read_text() == TRADES


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("noon,1,20,100,1000000,1", "time: 'noon' is not seconds after midnight"),
        ("34200,1,20,100,1000000,1", "time: 09:30:00 is before the row above"),
        ("#N/A,1,20,100,1000000,1", "time: '#N/A' is not seconds after midnight"),
        (f"34204,1,20,{10**20},1000000,1", f"size: {10**20} is more than Nasdaq can record"),
        ("34204,9,20,100,1000000,1", "type: 9 is not 1 to 7"),
        ("34204,1,x,100,1000000,1", "order id: 'x' is not a whole number"),
        ("34204,1,20,-5,1000000,1", "size: -5 is not above zero"),
        ("34204,1,20,100,100.05,1", "price: '100.05' is not dollars times 10,000"),
        ("34204,1,20,100,1000000,0", "direction: 0 is not 1 (buy) or -1 (sell)"),
        ("34204,1,20,100", "price: is missing"),
    ],
)
def test_a_bad_row_names_the_file_line_and_field_and_spares_the_last_output(tmp_path, row, message):
    (tmp_path / "out.csv").write_text("earlier")
    with pytest.raises(InputError, match=re.escape(f"{NAME}:11: {message}")):
        run(tmp_path, ROWS + row)
    assert (tmp_path / "out.csv").read_text() == "earlier"
    assert len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "has no rows"),
        ("34200.1,1,11,oops,1000000,-1\n" + ROWS, ":1: size"),
        (gzip.compress(ROWS.encode())[:-20], "cut short or damaged"),
        (b"PK\x03\x04 and so on", "a zip archive"),
    ],
    ids=range(4),
)
def test_a_file_that_cannot_be_replayed_says_why(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        run(tmp_path, content)


def test_the_symbol_comes_from_the_name_unless_it_is_given(tmp_path):
    assert run(tmp_path, ROWS, "brk.b_message.csv").symbols == ["BRK.B"]
    assert run(tmp_path, ROWS, "2010 flow.csv", "ABC").symbols == ["ABC"]
    with pytest.raises(InputError, match="use --symbol"):
        run(tmp_path, ROWS, "2010 flow.csv")
