"""With `feed_login` and only hashed passwords, our own tools still show the market."""

import pytest
from playwright.sync_api import expect

from openbell import Client, Order
from openbell.infra.config.password_hash import hash_password
from tests.support.browser import log_in
from tests.support.running import STILL_CLOCK, Up


@pytest.mark.long
def test_a_page_sees_the_market_only_while_it_is_logged_in(tmp_path, page, cli):
    boss = {"firm": "AAAA", "operator": True, "password_hash": hash_password("Sesame")}
    with Up(tmp_path, {**STILL_CLOCK, "accounts": {"BOSS": boss}, "feed_login": True}) as up:
        with Client(up.data, user="BOSS", password="Sesame") as client:
            client.submit(Order("sell", 100, "WXYZ", "100.05"))
        assert "100.05" in cli("book", "WXYZ", "--data", up.data)[1]
        page.goto(up.endpoints["console"])
        expect(page.locator("#stale")).to_have_text("Log in to see the market.")
        log_in(page, "BOSS", "Sesame")
        expect(page.locator("#book")).to_contain_text("100.05")
        page.locator("#log-out").click()
        expect(page.locator("#stale")).to_have_text("Log in to see the market.")
        expect(page.locator("#book")).not_to_contain_text("100.05")
