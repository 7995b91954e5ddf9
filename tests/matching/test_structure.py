"""What the architecture page says of matching's code is true."""

import ast
import re
from pathlib import Path

from openbell.matching.rules.registry import RULES

MATCHING = Path(__file__).parents[2] / "services" / "openbell" / "matching"
ENGINE = [
    path
    for path in sorted(MATCHING.rglob("*.py"))
    if path.relative_to(MATCHING).parts[0] in ("auctions", "orders", "rules", "schedule")
    or path.name in ("engine.py", "state.py", "configuration.py", "away_markets.py")
]
ORDER_FIELDS = re.compile("ref|terms|price|size|open|filled|collar|route|reserve|display|queued")
ORDER_NAMES = {"order", "incoming", "resting", "old", "new", "slot"}
ORDER_EVENTS = {
    "OrderAccepted",
    "OrderCancelled",
    "OrderAdded",
    "OrderReduced",
    "OrderReplaced",
    "OrderRepriced",
    "Traded",
}


def files_with(wanted):
    return {path.name for path in ENGINE if any(map(wanted, ast.walk(ast.parse(path.read_text()))))}


def makes(node, kinds):
    return isinstance(node, ast.Call) and getattr(node.func, "id", "") in kinds


def test_only_ops_changes_an_order():
    def writes_to_an_order(node):
        if not (isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)):
            return False
        owner = getattr(node.value, "id", getattr(node.value, "attr", ""))
        return owner in ORDER_NAMES and ORDER_FIELDS.fullmatch(node.attr)

    assert files_with(writes_to_an_order) == {"ops.py"}


def test_an_orders_events_come_from_one_file_and_its_rejection_from_another():
    # The start of a day restates orders, and changes none.
    assert files_with(lambda node: makes(node, ORDER_EVENTS)) == {"ops.py", "start_of_day.py"}
    assert files_with(lambda node: makes(node, {"RequestRejected"})) == {"rejections.py"}


def test_only_the_registry_names_a_rule():
    outside = [path for path in MATCHING.rglob("*.py") if "rules" not in path.parts[-3:]]
    imported = {
        name
        for path in outside
        for name in re.findall(r"matching\.rules(?:\.| import )(\w+)", path.read_text())
    }
    assert imported == {"rule", "rulebook", "cascade", "registry"}


def test_each_file_of_rules_is_one_registered_rule():
    files = {path.stem for path in (MATCHING / "rules").rglob("*.py")}
    registered = sorted(rule.__module__.rpartition(".")[2] for rule in RULES)
    assert registered == sorted(files - {"__init__", "rule", "rulebook", "cascade", "registry"})


def test_a_rule_that_saves_state_has_a_key_of_its_own():
    keys = [rule.key for rule in RULES if "save" in vars(rule)]
    assert sorted(keys) == sorted(set(keys) - {""}) != []


def test_matching_knows_no_protocol():
    for path in MATCHING.rglob("*.py"):
        code = ast.dump(ast.parse(path.read_text()))
        assert not re.search(r"value='(/|FIX|OUCH)'|attr='protocol'", code), path
        assert not re.search(r"Subscript\(value=Attribute\([^)]*\)\), attr='gateway_context'", code)
