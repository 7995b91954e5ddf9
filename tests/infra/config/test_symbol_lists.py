"""Lists in the shapes that screeners, terminals and funds save. The companies are made up."""

import gzip
import zipfile

import pytest

from openbell import Exchange, OpenbellError, Order
from openbell.domain.prices import format_price
from openbell.infra.config.load import read_settings, to_config

SCREENER = """\
Symbol,Name,Last Sale,Net Change,% Change,Market Cap,Country,IPO Year,Volume,Sector,Industry
WXYZ,"Wxyz, Inc. Common Stock",$1234.56,-0.12,-0.01%,410000000.00,United States,1999,200,Tech,Chips
WXYZ^A,Wxyz Preferred A,$25.105,0.00,0.00%,,,,10,,
MNOP/B     ,Mnop Class B,$30.00,0.10,0.3%,,,,10,,
MNOP/A,Mnop Class A,$745000.00,0.10,0.3%,,,,10,,
NA,Na Labs,$0.4321,0.01,1%,0.00,,2022,5,,
GONE,Gone Corp,NA,,,,,,0,,
"""
YAHOO = """\
Symbol,Current Price,Date,Time,Change,Open,High,Low,Volume,Trade Date,Purchase Price,Quantity
WXYZ,1234.560059,2010/08/02,16:00 EDT,1.2,1230,1240,1229,100,20100105,900.0,1
WXYZ,1234.560059,2010/08/02,16:00 EDT,1.2,1230,1240,1229,100,20100205,950.0,2
MNOP-B,30.010000228881836,2010/08/02,16:00 EDT,0.1,30,31,29,100,,,
^INDX,1125.86,2010/08/02,16:00 EDT,0.1,30,31,29,100,,,
$$CASH,,,,,,,,,20100105,,500
"""
BLOOMBERG = """\
Ticker,Short Name,PX_LAST,CRNCY
WXYZ US Equity,WXYZ INC,1234.56,USD
MNOP/B UN Equity,MNOP-CL B,30,USD
ABCD LN Equity,ABCD PLC,410,GBp
GONE UW Equity,GONE CORP,#N/A N/A,USD
"""
ISHARES = """\
\ufeffSome Core ETF
Fund Holdings as of,"Aug 02, 2010"
Inception Date,"May 15, 2000"
Shares Outstanding,"900,000,000.00"
Stock,"-"
Cash,"-"
\xa0
Ticker,Name,Sector,Asset Class,Market Value,Weight (%),Quantity,Price,Exchange,Currency
"WXYZ","WXYZ INC","Tech","Equity","1,234,560.00","7.10","1,000.00","1,234.56","NASDAQ","USD"
"MNOP B","MNOP CLASS B","Financials","Equity","3,000.00","1.00","100.00","30.00","NYSE","USD"
"USD","USD CASH","Cash and/or Derivatives","Cash","500.00","0.10","500.00","100.00","-","USD"
"ESU0","EMINI SEP 10","Cash and/or Derivatives","Futures","0.00","0.00","1.00","1,120.00","-","USD"
\xa0
"This content is for information, and no advice.
All rights reserved, 2010."
"""
NASDAQ_LISTED = """\
Symbol|Security Name|Market Category|Test Issue|Financial Status|Round Lot Size|ETF|NextShares
WXYZ|Wxyz, Inc. - Common Stock|Q|N|N|100|N|N
MNOP|Mnop 6" Pipe Co. - Common Stock|G|N|N|100|N|N
File Creation Time: 0802201021:30|||||||
"""
OTHER_LISTED = """\
ACT Symbol|Security Name|Exchange|CQS Symbol|ETF|Round Lot Size|Test Issue|NASDAQ Symbol
WXYZ|Wxyz, Inc.|N|WXYZ|N|100|N|WXYZ
MNOP|Mnop Co.|N|MNOP|N|100|N|MNOP
File Creation Time: 0802201021:30||||||
"""
SPDR = [
    ["Fund Name:", "Some ETF Trust"],
    ["Ticker Symbol:", "SOME"],
    ["Holdings:", "As of 02-Aug-2010"],
    [],
    ["Name", "Ticker", "Identifier", "SEDOL", "Weight", "Sector", "Shares Held", "Local Currency"],
    ["WXYZ INC", "WXYZ", "000000001", "2000001", 7.1, "-", 1000, "USD"],
    ["MNOP CO", "MNOP", "000000002", "2000002", 1.5, "-", 500, "USD"],
    ["US DOLLAR", "-", "999USDZ92", "-", 0.1, "-", 50, "USD"],
    [],
    ['Past performance is no guide, and "weights" change.'],
]


@pytest.fixture
def load(tmp_path, caplog):
    """Through a config. Returns each symbol's prior close, and the notices."""

    def load(content, config=""):
        if content is not None:
            (tmp_path / "s").write_bytes(content.encode() if isinstance(content, str) else content)
        (tmp_path / "c.yaml").write_text(f"symbols: s\n{config}")
        symbols = to_config(read_settings(tmp_path / "c.yaml")).symbols
        return {name: format_price(s.prior_close) for name, s in symbols.items()}, caplog.text

    return load


def save_workbook(path, rows):
    import openpyxl

    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)


@pytest.mark.parametrize(
    ("text", "closes", "told"),
    [
        (
            SCREENER,
            {"WXYZ": "1234.56", "WXYZ^A": "25.1050", "MNOP/B": "30.00", "NA": "0.4321"},
            ["skipped 2 rows", "MNOP/A (line 5)", "GONE (line 7)", "ignored 9 columns: 'Name'"],
        ),
        (
            YAHOO,
            {"WXYZ": "1234.56", "MNOP-B": "30.01"},
            ["skipped 3 rows", "WXYZ (line 3)", "^INDX", "$$CASH", "'Purchase Price'", "rounded"],
        ),
        (
            BLOOMBERG,
            {"WXYZ": "1234.56", "MNOP/B": "30.00"},
            ["skipped 2 rows", "ABCD LN Equity (line 4)", "GONE UW Equity (line 5)"],
        ),
        (
            ISHARES,
            {"WXYZ": "1234.56", "MNOP.B": "30.00"},
            ["6 rows above the table", "USD (line 11), ESU0 (line 12)", "MNOP B as MNOP.B"],
        ),
    ],
    ids=["screener", "yahoo", "bloomberg", "ishares"],
)
def test_a_vendors_list_loads_and_what_is_left_out_is_named(load, text, closes, told):
    found, notices = load(text)
    assert found == closes
    assert [each for each in told if each not in notices] == []


@pytest.mark.parametrize("text", [NASDAQ_LISTED, OTHER_LISTED, "WXYZ\nMNOP\n", None], ids=range(4))
def test_a_list_with_no_prices_says_so_and_loads_with_a_default(load, tmp_path, text):
    if text is None:
        save_workbook(tmp_path / "s", SPDR)
    with pytest.raises(OpenbellError, match=r"has no price column.*--prior-close"):
        load(text)
    found, notices = load(text, "default_prior_close: $1,000")
    assert found == {"WXYZ": "1000.00", "MNOP": "1000.00"}
    assert "every prior close is $1000.00" in notices


def test_a_default_never_stands_in_for_one_missing_price(load):
    found, notices = load("Symbol,Close\nWXYZ,\nMNOP,20\n", "default_prior_close: 5")
    assert (found, "WXYZ (line 2)" in notices) == ({"MNOP": "20.00"}, True)
    with pytest.raises(OpenbellError, match=r"c\.yaml:2: default_prior_close: 'x' is not a price"):
        load(None, "default_prior_close: x")


def test_a_workbooks_numbers_have_a_decimal_point(load, tmp_path):
    save_workbook(tmp_path / "s", [["Symbol", "Close"], ["WXYZ", 1.234], ["TRUE", 1e-4]])
    assert load(None)[0] == {"WXYZ": "1.2340", "TRUE": "0.0001"}


@pytest.mark.parametrize(
    "text",
    [
        'Symbol,Name,Close\nWXYZ,"Wxyz\nHoldings",1250\nMNOP,"Mnop" Co.,20.50\n',
        ",Symbol,Close\n0,WXYZ,1250\n1,MNOP,20.5\n",
        ",0,1\n0,WXYZ,1250\n1,MNOP,20.5\n",
        "0,WXYZ,1250\n1,MNOP,20.5\n",
        '"","V1","V2"\n"1","WXYZ",1250\n"2","MNOP",20.5\n',
        "#\tSymbol\tPrice\n1\tWXYZ\t1,250\n2\tMNOP\t20.50\n",
        "# Close,Symbol\n1250,WXYZ\n20.5,MNOP\n",
        '# The "symbol, close" of each, as of "today\nWXYZ,1250\nMNOP,20.5\n',
        "NASDAQ\nCloses, as of 2 August\nWXYZ,1250\nMNOP,20.5\n",
        "Year,2010\nSymbol,Close\nWXYZ,1250\nMNOP,20.5\nTotal,1270.5\nSource: us, today, by hand\n",
        "Symbol;Close\nWXYZ;1.250\nMNOP;20,50\n",
        "sep=:\nSymbol:Close\nWXYZ:1\xa0250,00 $\nMNOP:2.05E+01\n",
        "Symbol,Adj Close,Price,Close\nWXYZ,1,2,1250\nMNOP,3,4,20.5\n",
        "Symbol,Ticker,Close\nWXYZ,WXYZ,1250\nMNOP,MNOP,20.5\n",
        "Symbol,Close,Volume\nWXYZ,1250,500\nMNOP,20.50,700\n",
        "WXYZ,1250\nSymbol,Close\nMNOP,20.5\nSYMBOL,CLOSE\n",
        ",Close\nWXYZ,1250\nMNOP,20.5\n",
        "Ticker,Close 2010-08-02\nWXYZ,1250\nMNOP,20.5\n".replace("\n", "," * 16_382 + "\n"),
        "#\n# stock, price\nWXYZ;1250\nMNOP;20,5\n",
        "# symbols, with closes\nWXYZ,1250\nMNOP,20.5\n",
        "WXYZ   1250\nMNOP   20.5\n",
        gzip.compress("Symbol,Close\r\nWXYZ,1250\r\nMNOP,20.5".encode("utf-16-be")),
        'Symbol,Close\nWXYZ,"1,250"\nMNOP,20.5\nTotal,"1,300,000"\n',
        "Symbol,Close %,Close \u0394,Price\nWXYZ,1.5,0.5,1250\nMNOP,2.5,0.1,20.5\n",
        "Symbol,Price,Last Trade\nWXYZ,1250,2010-08-02\nMNOP,20.5,2010-08-02\n",
        "Symbol,Close,Volume\nWXYZ,1250,500\nMNOP,20.5,N/A\n",
        "Symbol,Close,Volume\nWXYZ,1250,500\nMNOP,20.5,1.2M\n",
        "Symbol,Close,Guard\nWXYZ,1250,1\nMNOP,20.5,no\n",
        "Symbol,Close,Asset Class\nWXYZ,1250,Cash Equity\nMNOP,20.5,Cash equities\n",
        'Symbol,Close,Address\nWXYZ,1250,"1 Main St\nDover, DE, USA"\nMNOP,20.5,\n',
    ],
    ids=range(30),
)
def test_other_shapes(load, text):
    assert load(text)[0] == {"WXYZ": "1250.00", "MNOP": "20.50"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Symbol,Volume\nWXYZ,5000\n", ":1: the header has no price column, only 'Symbol', 'Vol"),
        ("SYMBOL,VOLUME\nWXYZ,5000\n", ":1: the header has no price column"),
        ("# Symbol,Volume\nWXYZ,5000\n", ":1: the header has no price column"),
        ("Firma;Umsatz\nWXYZ;5000\n", ":1: the header has no symbol or price column"),
        ("Date,Open,Close\n2010-08-02,1,2\n", ":1: the header has no symbol column"),
        ("WXYZ,\nMNOP,20.00\n", ":1: prior_close: is missing"),
        ("Symbol,Close,Note\nWXYZ,1,234.50\nMNOP,20.00,new\n", ":2: prior_close: 1,234.50 could"),
        ("Symbol,Close,Note\nWXYZ,10,50\n", ":2: prior_close: 10,50 could be one price"),
        ("Symbol,Close,Volume\nWXYZ,1,234.50\nMNOP,2.00,5\n", ":2: prior_close: 1,234.50 could"),
        ("Symbol,Close,Volume\nWXYZ,1,234,\nMNOP,2.00,5\n", ":2: prior_close: 1,234 could"),
        ("Symbol,Name,Close\nWXYZ,Wxyz, Inc.,10\n", ":2: the row has more than 3 cells"),
        ("Symbol;Close\nWXYZ;1.250\n", ":2: prior_close: 1.250 could have a decimal point"),
        ("Symbol,Close,Close\nWXYZ,1,2\n", ":2: the columns 'Close' and 'Close' could each be"),
        ("Symbol,Close\nWXYZ,1\nWXYZ,2\n", ":3: WXYZ is given twice"),
        ("Symbol,Close,Halt\nWXYZ,1,yes\n", "'Halt' is not known; did you mean halted"),
        ('Symbol,Close,Note\nA,1,"x\nB,2,y\n', ":2: a quote opens on this line"),
        ('Symbol,Close,Note\nA,1,"\nB,2,"\n', ":2: a quote opens on this line"),
        ("Symbol,Close,Open\nA,1.0,2\nSymbol,Open,Close\nB,3.0,4\n", ":3: a second header"),
        ("Symbol,Close\nWXYZ,n/a\n", ":2: prior_close: 'n/a' is not a price; no other row"),
        ('{"data": [{"symbol": "WXYZ", "close": 1}]}', "is JSON, not a table"),
        ("<!DOCTYPE html>\n<title>Access denied</title>", "is a web page"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "is an old Office document"),
        ("Symbol,Close\n" + "A,1\n" * 100_001, "over the limit of 100,000 rows"),
        ("Symbol,Close,Change\nWXYZ,1,234.50\nMNOP,20.00,0.15\n", ":2: prior_close: 1,234.50 c"),
        ("Symbol,Close\nWXYZ,10\n\nTicker,Volume\nMNOP,5000\n", ":4: a second header"),
        ("Symbol,Volume\nWXYZ,5000\nSymbol,Close\nMNOP,20\n", ":1: the header has no price"),
        ('Symbol,Close\nWXYZ,"1,250"\nMNOP,"1,300,000"\n', ":2: prior_close: 1,250 could have"),
    ],
    ids=range(27),
)
def test_what_would_take_a_guess_is_refused_with_its_cause(load, text, message):
    with pytest.raises(OpenbellError, match=message):
        load(text)


@pytest.mark.parametrize(
    ("text", "closes", "told"),
    [
        ('Symbol,Close\nWXYZ,10.125\nTotal,"1,300,000"\n', {"WXYZ": "10.1250"}, "Total (line 3)"),
        ("V1,2\nMNOP,20\n", {"V1": "2.00", "MNOP": "20.00"}, ""),
        (
            "Symbol;Close\nWXYZ;10.125\nMNOP;20,5\n",
            {"WXYZ": "10125.00", "MNOP": "20.50"},
            "WXYZ from 10.125 to 10125.00",
        ),
        (
            "Symbol,Close,Cap\nWXYZ,12,345.50\nMNOP,20,0.15\n",
            {"WXYZ": "12.00", "MNOP": "20.00"},
            "12,345.50 (line 2)",
        ),
    ],
    ids=range(4),
)
def test_a_price_that_could_be_read_another_way_is_right_or_named(load, text, closes, told):
    found, notices = load(text)
    assert (found, told in notices) == (closes, True)


def test_a_workbook_that_unpacks_to_too_much_is_refused(load, tmp_path, monkeypatch):
    monkeypatch.setattr("openbell.infra.files.records.MAX_WORKBOOK_BYTES", 1 << 20)
    with zipfile.ZipFile(tmp_path / "s", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", bytes(2 << 20))
    with pytest.raises(OpenbellError, match="over the limit of 1 MiB for a workbook"):
        load(None)


def test_a_flag_is_found_under_its_usual_headings_and_a_share_class_trades(tmp_path):
    (tmp_path / "s.csv").write_text("Symbol,Close,In S&P 500\nMNOP/B,10.00,yes\n")
    config = {"symbols": tmp_path / "s.csv"}
    assert to_config(config).symbols["MNOP/B"].sp500
    [accepted] = Exchange(config=config).submit(Order("buy", 100, "mnop/b", "10"))
    assert (accepted.symbol, accepted.price) == ("MNOP/B", 10)
