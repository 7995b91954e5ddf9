"""The study gives the same figures each time, and they are the ones in the manual."""

import json
import os
import subprocess
import sys

from tests.support.docs import ROOT, blocks

PAGE = ROOT / "docs" / "how-to" / "compare.md"


def rows(text):
    return [
        transport.split()
        for transport in text.splitlines()
        if transport.split(" ")[0].endswith("%")
    ]


def test_the_documented_study(cli):
    """An eighth of it. If the synthetic flow changes, run it all again and revise the page."""
    documented, with_bands = filter(None, map(rows, blocks("text", PAGE)))
    status, out, _ = cli("compare", "--study", "--market-shares=100", "--rules=collar,guard,bands")
    assert status == 0
    assert len(documented) == 16
    assert rows(out)[0] == [*documented[13], "0.0", "0"]
    assert rows(out)[1][:-2] == documented[14]
    assert rows(out)[1:] == with_bands[3:5]


def test_the_documented_scenario(cli):
    _, out, _ = cli("compare", "guard-stops-a-sweep", "--rules", "none,guard")
    assert out in blocks("text", PAGE)


def test_the_same_seeds_give_the_same_figures_in_any_process():
    command = [sys.executable, "-m", "openbell", "compare", "--study", "--json", "--seeds=2"]
    command += ["--market-shares=50", "--rules=both,both"]
    one, two = (
        subprocess.check_output(command, env=os.environ | {"PYTHONHASHSEED": each}) for each in "12"
    )
    assert one == two
    first, itself, second, _ = json.loads(one)["runs"]
    assert itself == first | {"rules": "both (2)"}
    assert first["volume"] != second["volume"]


def test_the_page_has_both_kinds_of_chart(cli):
    arguments = ["--seeds=1", "--market-shares=0,100", "--rules=none,collar", "--format=html"]
    _, page, _ = cli("compare", "--study", *arguments)
    assert page.count('aria-label="Mean far shares"') == 1
    assert page.count('aria-label="Trade price"') == 2
