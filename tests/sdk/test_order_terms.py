"""Every way to enter an order has every term of the table, and sends it the same."""

import dataclasses
import json
import re
from decimal import Decimal
from types import SimpleNamespace

import pytest

from openbell import Order
from openbell.sdk.client import requests
from openbell.sdk.client.order_terms import TERMS, TermKind
from openbell.tools.console.actions import ActionRequest, act
from openbell.tools.console.service import PAGE
from openbell.tools.scenarios.script import read_script
from openbell.wire.v1.orders_pb2 import NewOrder

BASICS = {"id", "side", "size", "symbol", "price", "firm"}
SAMPLES = {
    TermKind.SHARES: 200,
    TermKind.PRICE: "9.50",
    TermKind.TIME: "15:30:00.25",
    TermKind.FLAG: True,
}
every_term_and_choice = pytest.mark.parametrize(
    ("term", "value"),
    [
        pytest.param(term, value, id=f"{term.name}={value}")
        for term in TERMS
        for value in term.choices or [SAMPLES[term.kind]]
    ],
)


def from_python(**terms):
    return NewOrder(**requests.new_order(Order("buy", 500, "WXYZ", id="a", **terms))["order"])


def test_the_public_order_has_the_tables_terms_and_defaults():
    defaults = {f.name: f.default for f in dataclasses.fields(Order) if f.name not in BASICS}
    assert defaults == {term.name: term.default for term in TERMS}


def test_the_native_message_has_the_tables_terms_and_choices():
    assert set(NewOrder.DESCRIPTOR.fields_by_name) - BASICS == {t.native_field for t in TERMS}
    for term in TERMS:
        if term.kind is TermKind.CHOICE:
            assert set(term.choices) == {m.name.lower() for m in requests.enum_of(term) if m}


def test_a_price_term_is_read_as_people_type_it():
    assert from_python(stop="$1,000.50").stop == "1000.50"
    assert from_python(offset=Decimal("-0.01")).offset == "-0.01"


@every_term_and_choice
def test_python_sets_the_terms_field_and_no_other(term, value):
    sent, plain = from_python(**{term.name: value}), from_python()
    names = NewOrder.DESCRIPTOR.fields_by_name
    changed = [name for name in names if getattr(sent, name) != getattr(plain, name)]
    assert changed == ([] if value == term.default else [term.native_field])


@every_term_and_choice
def test_the_command_line(term, value, cli, monkeypatch):
    orders = []
    client = SimpleNamespace(submit=orders.append)
    monkeypatch.setattr("openbell.tools.cli.commands.order._trade", lambda *a: a[-1](client))
    flag = ["--" + term.name.replace("_", "-"), *([] if value is True else [value])]
    assert cli("order", "buy", 500, "WXYZ", "--id", "a", *flag)[0] == 0
    assert NewOrder(**requests.new_order(orders[0])["order"]) == from_python(**{term.name: value})


@every_term_and_choice
def test_a_scenario(term, value, tmp_path):
    step = {"buy": {"id": "a", "size": 500, "firm": "AAAA", term.name: value}}
    file = tmp_path / "s.yaml"
    file.write_text(json.dumps({"symbols": {"WXYZ": {"prior_close": "10"}}, "steps": [step]}))
    [request] = read_script(file).steps
    assert NewOrder(**request["order"]) == from_python(firm="AAAA", **{term.name: value})


@every_term_and_choice
def test_the_console(term, value):
    ticket = PAGE.partition('id="ticket"')[2].partition("</form>")[0]
    [control] = re.findall(rf'name="{term.name}".*?</label>', ticket)
    assert not term.choices or f'value="{value}"' in control

    sent = []
    fields = {"side": "buy", "size": "500", "symbol": "WXYZ", "id": "a"}
    fields[term.name] = value if value is True else str(value)
    act("order", ActionRequest(fields, SimpleNamespace(send=sent.append), None, None))
    assert NewOrder(**sent[0]["order"]) == from_python(**{term.name: value})


@pytest.mark.parametrize(
    ("words", "short"),
    [
        ("500 WXYZ 9.50 --short", True),
        ("--short 500 WXYZ 9.50", True),
        ("500 WXYZ --short exempt 9.50", "exempt"),
    ],
)
def test_the_short_flag_takes_no_word_but_its_own(words, short, cli, monkeypatch):
    orders = []
    client = SimpleNamespace(submit=orders.append)
    monkeypatch.setattr("openbell.tools.cli.commands.order._trade", lambda *a: a[-1](client))
    assert cli("order", "buy", "--id", "a", *words.split())[0] == 0
    sent = NewOrder(**requests.new_order(orders[0])["order"])
    assert sent == from_python(price="9.50", short=short)


@pytest.mark.parametrize(("key", "name"), [("m_elo", "M-ELO"), ("discretion", "discretion")])
def test_an_order_type_that_is_left_out_is_refused_by_name(key, name, cli, tmp_path):
    status, _, errors = cli("order", "buy", 5, "WXYZ", "9.50", "--" + key.replace("_", "-"), "1")
    assert status == 2 and f"does not offer {name}" in errors
    file = tmp_path / "s.yaml"
    file.write_text(
        f"symbols: {{A: {{prior_close: 9}}}}\nsteps:\n- buy: {{id: a, size: 5, {key}: 1}}"
    )
    status, _, errors = cli("play", file)
    assert status == 2 and f":3: steps[1].buy.{key}: this exchange does not offer {name}" in errors
