"""Inside braces or brackets, YAML cuts 1,000 in two at its comma. This joins it again."""

import re
from itertools import pairwise
from typing import Any

import yaml

_HEAD = re.compile(r"[$+-]?[0-9][0-9,.]*")
_TAIL = re.compile(r"[0-9]+(\.[0-9]*)?")


def join_thousands(node: Any) -> None:
    if not node.flow_style:
        return
    kept: list[Any] = []
    if isinstance(node, yaml.MappingNode):
        for key, value in node.value:
            if not (kept and value.value == "" and _join(kept[-1][1], key)):
                kept.append((key, value))
    # In a list with no spaces at all, such as [a,10,150], every comma parts two items.
    elif not all(_are_adjacent(*pair) for pair in pairwise(node.value)):
        for item in node.value:
            is_group = isinstance(item, yaml.ScalarNode) and len(item.value.partition(".")[0]) == 3
            if not (kept and is_group and _join(kept[-1], item)):
                kept.append(item)
    else:
        return
    node.value = kept


def _are_adjacent(left: Any, right: Any) -> bool:
    """Whether only a comma, with no space, stands between two nodes."""
    return bool(left.end_mark.index + 1 == right.start_mark.index)


def _join(head: Any, tail: Any) -> bool:
    """Adds `tail` to `head` if they are two halves of a number, and returns whether it did."""
    if not all(isinstance(each, yaml.ScalarNode) and not each.style for each in (head, tail)):
        return False
    if not (
        _are_adjacent(head, tail) and _HEAD.fullmatch(head.value) and _TAIL.fullmatch(tail.value)
    ):
        return False
    head.value += f",{tail.value}"
    head.end_mark = tail.end_mark
    return True
