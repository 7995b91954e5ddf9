"""The text that each OUCH request leaves in the journal, which is a released format."""

import pytest

from openbell.gateway.ouch.context import load_letter, load_order_context
from openbell.gateway.ouch.requests import read_requests
from tests.support.ouch import cancel, enter, modify, replace, requests


@pytest.mark.parametrize(
    ("message", "text"),
    [
        (enter("a", "T", 100, 100_000, display="L", iso="Y", capacity="P"), "LYTPN99998"),
        (enter("a", "B", 100, 100_000, cross="C", capacity="?"), "YNBOC0"),
        (replace("a", "b", 100, 100_000, tif=200_000), "YN   99999"),
        (modify("a", "E", 100), "E"),
        (cancel("a", 100), "P"),
        (cancel("a"), ""),
        (enter("a", "B", 100, 100_000, display="?"), "D"),
    ],
)
def test_the_stored_text(message, text):
    commands = []
    assert read_requests(requests([message]), "DEMO1/OUCH", "AAAA", commands) == ""
    assert [each.gateway_context for each in commands] == [text]


def test_an_orders_context_is_read_back_by_name_and_is_no_letter():
    context = load_order_context("LYTPN99998")
    letters = context.display, context.iso, context.side, context.capacity, context.cross
    assert (letters, context.tif) == ((b"L", b"Y", b"T", b"P", b"N"), 99_998)
    assert (load_letter(context.text), load_letter("D")) == (b"", b"D")
