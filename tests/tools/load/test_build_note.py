"""Figures from interpreted code say so, in every form."""

import json

import pytest

from tests.tools.load.mock_exchange import MockExchange

SHORT = ["--rate", 400, "--seconds", 0.25, "--even"]


@pytest.mark.parametrize("compiled", [True, False])
def test_the_generator(cli, tmp_path, monkeypatch, compiled):
    monkeypatch.setattr("openbell.infra.service.build.is_compiled", lambda: compiled)
    with MockExchange(tmp_path) as mock:
        text = cli("load", "--data", mock.file, *SHORT, "--html", tmp_path / "page.html")[1]
        notes = json.loads(cli("load", "--data", mock.file, *SHORT, "--json")[1])["notes"]
    for form in (text, (tmp_path / "page.html").read_text(), " ".join(notes)):
        assert ("The generator ran interpreted" in form) is not compiled


def test_an_exchange_of_its_own(cli, monkeypatch):
    monkeypatch.setattr("openbell.infra.service.build.is_compiled", lambda: False)
    assert "The generator and the exchange ran interpreted" in cli("load", *SHORT)[1]
