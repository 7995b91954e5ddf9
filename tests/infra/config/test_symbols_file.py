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
        ("symbol,close,tier\nWXYZ,1,3", "s.csv:2: tier: '3' is not 1 or 2"),
        ("symbol,close,sp500,tier\nWXYZ,1,yes,2", "s.csv:2: tier: WXYZ is in the S&P 500"),
        ("symbol,close,luld\nWXYZ,1,T1", "s.csv:2: luld: 'T1' is not yes or no"),
        ("symbol,close,Band tier\nWXYZ,1,2", "'Band tier' is not known; did you mean tier"),
        ("symbol,close,LULD on\nWXYZ,1,yes", "'LULD on' is not known; did you mean luld"),
        ("=CMD(),10", "s.csv:1: symbol: '=CMD..' is not a symbol"),
        ("WXYZ,1\nTotal,1", "s.csv:2: TOTAL looks like a spreadsheet's sum"),
        ("symbol,close\n", "has no rows"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, message):
    (tmp_path / "s.csv").write_text(text)
    with pytest.raises(OpenbellError, match=message):
        read_symbols(tmp_path / "s.csv")


@pytest.mark.parametrize("heading", ["tier", "LULD Tier"])
@pytest.mark.parametrize("one", ["1", "1.0", "T1", "Tier 1"])
def test_tiers_and_exemptions(tmp_path, heading, one):
    (tmp_path / "s.csv").write_text(
        f"Symbol,Close,{heading},LULD\nA,9.5,{one},\nB,9.5,2,no\nC,9.5,,y"
    )
    listings = to_config({"as_of": "today", "symbols": read_symbols(tmp_path / "s.csv")}).listings()
    found = [(each.tier_1, each.luld_exempt) for each in listings]
    assert found == [(True, False), (False, True), (False, False)]


def test_a_column_of_exemptions_means_the_opposite_of_luld(tmp_path):
    (tmp_path / "s.csv").write_text("Symbol,Close,LULD exempt\nA,9.5,yes\nB,9.5,no")
    listings = to_config({"as_of": "today", "symbols": read_symbols(tmp_path / "s.csv")}).listings()
    assert [each.luld_exempt for each in listings] == [True, False]


def test_a_tier_of_another_kind_is_ignored(tmp_path):
    (tmp_path / "s.csv").write_text("Symbol,Close,Tier\nWXYZ,1250.50,OTCQX\nON,0.9999,Pink")
    assert read_symbols(tmp_path / "s.csv") == CLEAN


def test_a_config_names_it_from_its_own_folder(tmp_path):
    (tmp_path / "s.csv").write_text("Symbol,Close,S&P 500,Halted\nAA,10,yes,\nIPO,20,,TRUE\n")
    (tmp_path / "c.yaml").write_text("symbols: s.csv")
    listings = to_config(read_settings(tmp_path / "c.yaml")).listings()
    assert [(each.sp500, each.halted) for each in listings] == [(True, False), (False, True)]
    assert Exchange(config={"symbols": tmp_path / "s.csv"}).book("IPO").state == "halted"
