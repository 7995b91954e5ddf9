import pytest

from openbell import Exchange, OpenbellError
from openbell.infra.config.load import read_settings, to_config
from openbell.infra.config.symbols_file import read_symbols

CLEAN = {"WXYZ": {"prior_close": "1250.50"}, "ON": {"prior_close": "0.9999"}}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "WXYZ,1250.50\nON,0.9999\n",
        'Symbol,Prior Close\r\nwxyz,"$1,250.50"\r\n,\r\non , 0.9999\r\n',
        "Closes, as of 2 August\nTicker;Name;Close\nWXYZ;W, Inc.;1.250,50\nON;On;0,9999\n",
        "sep=;\nWXYZ;1250,5\nON;0,9999",
        "close\tprior_close\tsymbol\n1\t1250.5\tWXYZ\n2\t.9999\tON\n",
    ],
)
def test_however_it_was_saved(tmp_path, text, encoding):
    (tmp_path / "s.csv").write_bytes(text.encode(encoding))
    assert read_symbols(tmp_path / "s.csv") == CLEAN


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("WXYZ,n/a\nON,1", "s.csv:1: prior_close: 'n/a' is not a price"),
        ("WXYZ,1\nON,", "s.csv:2: prior_close: is missing"),
        ("WXYZ,1\nwxyz,2", "s.csv:2: WXYZ is given twice"),
        ("WXYZ,1,250.50", "s.csv:1: the row has more than 2 cells"),
        ("WXYZ;1,250", "s.csv:1: prior_close: 1,250 could have a decimal comma"),
        ("symbol,close,sp500\nWXYZ,1,maybe", "s.csv:2: sp500: 'maybe' is not yes or no"),
        ("=CMD(),10", "s.csv:1: symbol: '=CMD..' is not a symbol"),
        ("WXYZ,1\nTotal,1", "s.csv:2: TOTAL looks like a spreadsheet's sum"),
        ("symbol,close\n", "has no rows"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, message):
    (tmp_path / "s.csv").write_text(text)
    with pytest.raises(OpenbellError, match=message):
        read_symbols(tmp_path / "s.csv")


def test_a_config_names_it_from_its_own_folder(tmp_path):
    (tmp_path / "s.csv").write_text("Symbol,Close,S&P 500,Halted\nAA,10,yes,\nIPO,20,,TRUE\n")
    (tmp_path / "c.yaml").write_text("symbols: s.csv")
    listings = to_config(read_settings(tmp_path / "c.yaml")).listings()
    assert [(each.sp500, each.halted) for each in listings] == [(True, False), (False, True)]
    assert Exchange(config={"symbols": tmp_path / "s.csv"}).book("IPO").state == "halted"
