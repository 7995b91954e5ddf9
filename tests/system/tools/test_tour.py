import os
import shlex

from tests.support.docs import ROOT, blocks
from tests.support.running import Up, openbell, wait_for


def test_the_tour_can_be_followed_to_its_end(tmp_path):
    lines = "".join(blocks("sh", ROOT / "docs" / "tutorials" / "tour.md")).splitlines()
    with Up(tmp_path, {}, "--demo") as up:
        wait_for(lambda: up.metric("matching", "trades_total"), "the demo's traders")
        outputs = {}
        for line in lines:
            done = openbell(
                *shlex.split(line)[1:], env=os.environ | {"OPENBELL_DATA": str(up.data)}
            )
            assert (done.returncode, done.stderr) == (0, ""), line + done.stdout
            outputs[line.removeprefix("openbell ")] = done.stdout
    assert "collared at" in outputs["explain first"]
    assert "bought" in outputs["explain first"]
    assert "at its owner's request" in outputs["explain patient"]
    assert "in the Halt Cross" in outputs["explain keen"]
    assert "in the Closing Cross" in outputs["explain moc"]
