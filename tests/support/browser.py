"""A real Chromium, and what a person does with it on the console."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

expect.set_options(timeout=40_000)


@pytest.fixture(scope="module")
def browser():
    """For one module only: while Playwright runs, no other event loop can."""
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        yield browser
        browser.close()


@pytest.fixture
def page(browser):
    """It fails the test if a script throws, or breaks the content security policy."""
    page, errors = browser.new_page(viewport={"width": 1400, "height": 900}), []
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.on("console", lambda log: "Security Policy" in log.text and errors.append(log.text))
    yield page
    page.context.close()
    assert errors == []


def look(page, url, symbol):
    page.goto(url)
    page.locator("#symbols").get_by_role("button", name=symbol).click()
    expect(page.locator("#name")).to_have_text(symbol)
    expect(page.locator("#status")).to_contain_text("●")


def log_in(page, user, password):
    page.click("#log-in")
    page.get_by_label("User").fill(user)
    page.get_by_label("Password").fill(password)
    page.keyboard.press("Enter")


def send(page, side, size, price, id):
    expect(page.locator("#log-out")).to_be_visible()
    ticket = page.locator("#ticket")
    ticket.locator("details").evaluate("details => details.open = true")
    ticket.get_by_label(side, exact=True).check()
    for label, value in (("Shares", size), ("Limit price", price), ("Order id", id)):
        ticket.get_by_label(label).fill(str(value))
    page.click("#send")
    expect(page.locator("#ticket-said")).to_have_text(f"Order {id} was accepted.")
    return page.locator("#orders tr", has_text=id)
