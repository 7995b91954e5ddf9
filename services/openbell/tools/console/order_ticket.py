"""Adds an input for each order term to the order ticket in index.html."""

from html import escape
from string import Template

from openbell.sdk.client.order_terms import TERMS, Term, TermKind


def with_term_inputs(page: str) -> str:
    """Fills the page's `$selects`, `$text_inputs` and `$checkboxes`."""
    slots = dict.fromkeys(["selects", "text_inputs", "checkboxes"], "")
    for term in sorted(TERMS, key=lambda term: term.kind.value):
        slot, html = _input(term)
        slots[slot] += html
    return Template(page).safe_substitute(slots)


def _input(term: Term) -> tuple[str, str]:
    """The slot that it goes in, and its HTML."""
    name, label = f'name="{term.name}"', escape(term.label)
    if term.kind is TermKind.FLAG:
        return "checkboxes", f'<label class="tick"><input type="checkbox" {name}> {label}</label>'
    if term.kind is not TermKind.CHOICE:
        mode = {TermKind.SHARES: "numeric", TermKind.PRICE: "decimal"}.get(term.kind, "text")
        hints = f'inputmode="{mode}" placeholder="{escape(term.placeholder)}"'
        return "text_inputs", f"<label>{label} <input {name} {hints}></label>"
    if len(term.choices) == 1:
        [(value, text)] = term.choices.items()
        box = f'<input type="checkbox" {name} value="{value}">'
        return "checkboxes", f'<label class="tick both">{box} {escape(text)}</label>'
    # The first option is the one that a browser selects.
    choices = {term.default_choice or "": "None"} | term.choices
    options = "".join(f'<option value="{v}">{escape(text)}</option>' for v, text in choices.items())
    slot = "selects" if term.default_choice else "text_inputs"  # The latter are folded away.
    return slot, f'<label class="both">{label} <select {name}>{options}</select></label>'
