import os
import shlex

from tests.support.docs import ROOT, blocks
from tests.support.running import Up, openbell, wait_for


def test_the_tour_can_be_followed_to_its_end(tmp_path):
    lines = "".join(blocks("sh", ROOT / "docs" / "tutorials" / "tour.md")).splitlines()
    with Up(tmp_path, {}, "--demo") as up:
        wait_for(lambda: up.metric("matching", "trades_total"), "the demo's traders")
        told = {}
        for line in lines:
            done = openbell(
                *shlex.split(line)[1:], env=os.environ | {"OPENBELL_DATA": str(up.data)}
            )
            assert (done.returncode, done.stderr) == (0, ""), line + done.stdout
            told[line.removeprefix("openbell ")] = done.stdout
    assert "collared at" in told["explain first"]
    assert "bought" in told["explain first"]
    assert "at its owner's request" in told["explain patient"]
    assert "in the Halt Cross" in told["explain keen"]
    assert "in the Closing Cross" in told["explain moc"]
