"""Each name has one meaning."""

import re
from collections import defaultdict

from tests.support.docs import ROOT


def test_no_two_classes_have_one_name():
    package, places = ROOT / "services/openbell", defaultdict(list)
    for path in set(package.rglob("*.py")) - set(package.glob("wire/**/*.py")):
        for name in re.findall(r"^class (\w+)", path.read_text(), re.MULTILINE):
            places[name].append(str(path.relative_to(package)))
    assert "OrderBook" in places
    assert {name: paths for name, paths in places.items() if len(paths) > 1} == {}
