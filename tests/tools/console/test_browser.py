"""The console in a real Chromium, on a real exchange. Each test has a symbol of its own."""

import asyncio
import json
import re
import subprocess
from concurrent.futures import ThreadPoolExecutor

import aiohttp
import psutil
import pytest
from playwright.sync_api import expect

from openbell import Client, Order
from openbell.infra.config.model import Config
from openbell.tools.launcher.ports import random_ports
from tests.support.browser import log_in, look, send
from tests.support.running import OPENBELL, STILL_CLOCK, Up, fetch, wait_for
from tests.support.scenario_sample import sample

SYMBOLS = ["FILL", "TRIP", "HIDE", "HALT", "KEYS", "AWAY", "BACK"]
SCRIPT = "<script>alert(1)</script>"


@pytest.fixture(scope="module")
def up(tmp_path_factory):
    config = {**STILL_CLOCK, "symbols": {name: {"prior_close": "100.00"} for name in SYMBOLS}}
    with Up(tmp_path_factory.mktemp("console"), config) as up:
        wait_until_ready(up.endpoints["console"])
        yield up


def wait_until_ready(url):
    wait_for(lambda: fetch(f"{url}/readyz")[0] == 200, "the console")


def login_link(up):
    return re.search(r"http\S+#key=\S+", up.log.read_text())[0]


def password(up, user):
    return next(each["password"] for each in up.endpoints["accounts"] if each["user"] == user)


def submit_as_other(up, *orders):
    with Client(up.data, user="DEMO2") as other:
        for order in orders:
            other.submit(order)


def request_all(up, *requests, **headers):
    """The answers, over a WebSocket that is not a browser's. Playwright owns this thread's loop."""
    url = up.endpoints["console"]

    async def run():
        answers = []
        async with (
            aiohttp.ClientSession() as session,
            session.ws_connect(f"{url}/live", headers=headers) as socket,
        ):
            for request in requests:
                await socket.send_str(request if isinstance(request, str) else json.dumps(request))
                while (answer := await socket.receive_json()).keys() & {"market", "seat"}:
                    pass
                answers.append(answer)
        return answers

    with ThreadPoolExecutor(1) as thread:
        return thread.submit(asyncio.run, run()).result()


def test_a_trader_logs_in_and_an_order_fills_and_its_id_stays_text(up, page):
    submit_as_other(up, Order("sell", 100, "FILL", "100.05"))
    look(page, up.endpoints["console"], "FILL")
    expect(page.locator("#book")).to_contain_text("100.05")
    log_in(page, "DEMO1", "WRONG")
    expect(page.locator("#login-said")).to_contain_text("Wrong user or password")
    page.keyboard.press("Escape")
    log_in(page, "DEMO1", password(up, "DEMO1"))
    row = send(page, "Buy", 300, "100.05", SCRIPT)
    expect(row).to_contain_text("200 open")
    expect(page.locator("#tape tr")).to_have_text([re.compile("100.05100$")])
    expect(page.locator("#operator")).to_be_hidden()

    row.get_by_role("button", name=SCRIPT, exact=True).click()
    expect(page.locator("#explain-title")).to_have_text(f"Order {SCRIPT}")
    expect(page.locator("#order-history")).to_contain_text("bought 100 at $100.05")
    page.get_by_label("New limit").fill("100.04")
    page.keyboard.press("Enter")
    expect(row).to_contain_text("at 100.04")
    submit_as_other(up, Order("sell", 200, "FILL"))
    expect(row).to_contain_text("Filled")
    expect(page.locator("#order-history")).to_contain_text("bought 200 at $100.04")
    assert page.locator("body script").count() == 0


def test_the_guard_trips_and_the_symbol_reopens(up, page):
    urls = []
    page.on("request", lambda request: urls.append(request.url))
    submit_as_other(
        up, *(Order("buy", 100, "TRIP", price) for price in ("100.00", "96.00", "95.00"))
    )
    look(page, login_link(up), "TRIP")
    assert page.url == up.endpoints["console"] + "/"
    send(page, "Sell", 100, "100.00", "first")
    expect(page.locator("#band")).to_contain_text("$97.00 to $103.00")
    row = send(page, "Sell", 400, "95.00", "sweep")
    expect(page.locator("#state")).to_contain_text("Paused")
    expect(page.locator("#countdown")).to_have_text("Reopens in 1:00")
    page.get_by_role("button", name="+10 s").click()
    expect(page.locator("#countdown")).to_have_text("Reopens in 0:50")
    expect(page.locator("#cross-price")).to_have_text("$95.00")
    expect(page.locator("#imbalance")).to_have_text("200 to sell")
    expect(page.locator("#curves canvas")).to_be_visible()

    page.get_by_role("button", name="+60 s").click()
    expect(page.locator("#state")).to_contain_text("Trading")
    expect(page.locator("#pause")).to_be_hidden()
    expect(page.locator("#tape tr").first).to_have_text(re.compile("cross.*95.00100$"))
    row.get_by_role("button", name="Cancel").click()
    expect(row).to_contain_text("Cancelled")
    assert all(url.startswith(up.endpoints["console"]) for url in urls)


def test_only_an_operator_sees_non_displayed_size(up, page):
    submit_as_other(up, Order("buy", 7700, "HIDE", "99.00", hidden=True))
    submit_as_other(up, Order("buy", 4400, "HIDE", "98.00", show=100))
    look(page, login_link(up), "HIDE")
    expect(page.locator("#book .bid")).to_have_text(["100"])
    page.click("#whole-book")
    expect(page.locator("#whole-rows .bid")).to_have_text(["7,700", "4,400"])

    whole = {"n": 1, "do": "whole_book", "symbol": "HIDE"}
    login = {"n": 2, "do": "login", "user": "DEMO1", "password": password(up, "DEMO1")}
    answers = request_all(up, whole, login, whole, Origin=up.endpoints["console"])
    errors = [answer.get("error") for answer in answers]
    assert errors == ["log in first", None, "whole_book needs an operator's login"]


def test_an_operator_halts_and_resumes(up, page):
    look(page, login_link(up), "HALT")
    page.click("#halt")
    expect(page.locator("#countdown")).to_have_text("Until resumed")
    page.click("#resume")
    expect(page.locator("#countdown")).to_have_text("Reopens in 5:00")
    page.get_by_label("A later time").fill("09:00")
    page.keyboard.press("Enter")
    expect(page.locator("#operator-said")).to_contain_text("never goes back")
    page.get_by_label("A later time").fill("11:00")
    page.keyboard.press("Enter")
    expect(page.locator("#state")).to_contain_text("Trading")
    expect(page.locator("#crash")).to_be_disabled()


def test_by_keyboard_in_the_dark_in_a_narrow_window(up, page):
    page.set_viewport_size({"width": 360, "height": 700})
    page.emulate_media(color_scheme="dark")
    page.goto(login_link(up))
    expect(page.locator("#log-out")).to_be_visible()
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")

    def tab_to(selector):
        for _ in range(60):
            page.keyboard.press("Tab")
            if page.locator(f"{selector}:focus").count():
                return
        pytest.fail(f"Tab never reaches {selector}")

    tab_to("#symbols [data-key=KEYS]")
    page.keyboard.press("Enter")
    expect(page.locator("#send")).to_have_text("Buy KEYS")
    tab_to("#ticket [name=price]")
    page.keyboard.type("99.001\n")
    expect(page.locator("#ticket-said")).to_contain_text("Rejected")
    page.keyboard.press("Backspace")
    page.keyboard.press("Enter")
    expect(page.locator("#orders tr").first).to_contain_text("Buy 100 KEYS at 99.00")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_a_scenario_step_by_step(up, page):
    page.goto(up.endpoints["console"] + "/#scenarios")
    expect(page.locator("#step-count")).to_have_text("Step 1 of 9")
    for _ in range(4):
        page.click("#next")
    expect(page.locator("#narration [aria-current]")).to_contain_text(
        "WXYZ is paused until 10:01:00"
    )
    page.click("#back")
    expect(page.locator("#narration-books")).to_contain_text("Trading")
    for name in sample():
        status, text = fetch(f"{up.endpoints['console']}/scenarios/{name}")
        assert status == 200
        assert any(step["lines"] for step in json.loads(text))
    assert fetch(f"{up.endpoints['console']}/scenarios/..%2Fmodel")[0] == 404


def test_another_origin_or_name_is_refused(up, page):
    url = up.endpoints["console"]
    opens = """url => new Promise(done => {
        const socket = new WebSocket(url);
        socket.onopen = () => done(true);
        socket.onerror = () => done(false);
    })"""
    live = url.replace("http", "ws") + "/live"
    policy = page.goto(url).headers["content-security-policy"]
    assert "default-src 'none'" in policy and "unsafe" not in policy
    assert page.evaluate(opens, live)
    page.goto(up.endpoints["metrics"]["risk"])
    assert not page.evaluate(opens, live)
    rebound = {"Host": "other.example", "Origin": "http://other.example"}
    for headers in ({}, {"Origin": "null"}, {"Origin": "http://127.0.0.1:1"}, rebound):
        with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
            request_all(up, **headers)


def test_bad_requests_get_one_line_each(up):
    bad = ["[", "[]", {"n": 1}, {"n": 1, "do": "watch", "symbol": []}]
    bad += [{"n": 1, "do": "login", "key": key} for key in ("", "é", 5)]
    bad += [{"n": 1, "do": "login", "user": "ADMIN", "password": each} for each in (None, "")]
    login = {"n": 1, "do": "login", "key": login_link(up).partition("=")[2]}
    order = {"n": 1, "do": "order", "side": "buy", "symbol": "KEYS", "size": "1"}
    worse = [order | {name: value} for name in ("size", "side", "until") for value in ("x", [])]
    worse += [order | {"hidden": []}, {"n": 1, "do": "explain", "id": "\ud800"}]
    worse += [{"n": 1, "do": "advance", "seconds": "9" * 200}, {"n": 1, "do": "speed"}]
    worse += [{"n": 1, "do": "crash", "symbol": "KEYS"}, {"n": 1, "do": "dance"}]
    answers = request_all(up, *bad, login, *worse, Origin=up.endpoints["console"])
    assert ["error" in each for each in answers] == [*[1] * len(bad), 0, *[1] * len(worse)]


def test_with_only_a_config_it_trades_and_says_that_it_cannot_explain(up, page, tmp_path):
    config = json.loads((up.data / "running-config.json").read_text())
    config["ports"]["console"] = port = random_ports(Config())["console"]
    (tmp_path / "c.yaml").write_text(json.dumps(config))
    command = [*OPENBELL, "serve", "console", "--config", tmp_path / "c.yaml", "--data", tmp_path]
    with subprocess.Popen(command) as console:
        try:
            wait_until_ready(f"http://127.0.0.1:{port}")
            look(page, f"http://localhost:{port}", "AWAY")
            log_in(page, "DEMO1", password(up, "DEMO1"))
            send(page, "Buy", 100, "99.00", "afar").click()
            expect(page.locator("#explain-said")).to_contain_text("has no data folder")
        finally:
            console.terminate()
    assert console.returncode == 0


@pytest.mark.long
def test_a_page_outlasts_restarts(up, page):
    look(page, login_link(up), "BACK")
    row = send(page, "Buy", 100, "99.00", "kept")
    launcher = psutil.Process(up.process.pid)
    launcher.suspend()  # Or it would restart them before the page showed the outage.
    try:
        for name, warning in (("gateway", "the gateway"), ("market-data", "the exchange's feed")):
            psutil.Process(up.endpoints["pids"][name]).kill()
            expect(page.locator("#stale")).to_contain_text(warning)
    finally:
        launcher.resume()
    expect(page.locator("#stale")).to_be_hidden()

    up.stop()
    expect(page.locator("#status")).to_contain_text("Stale")
    assert up.log.read_text().count(login_link(up).partition("=")[2]) == 1
    assert "Traceback" not in up.log.read_text()
    same_ports = up.data / "running-config.json"
    command = [*OPENBELL, "up", "--data", up.data, "--config", same_ports]
    with up.log.open("a") as log:
        up.process = subprocess.Popen(command, stdout=log, stderr=log)
    expect(page.locator("#stale")).to_be_hidden()
    expect(row).to_contain_text("Open")
    expect(page.locator("#book .bid")).to_have_text(["100"])
    submit_as_other(up, Order("sell", 100, "BACK"))
    expect(row).to_contain_text("Filled")


def test_the_demos_flash_crash_trips_the_guard(page, tmp_path):
    with Up(tmp_path, {}, "--demo") as up:
        wait_until_ready(up.endpoints["console"])
        look(page, login_link(up), "WXYZ")
        expect(page.locator("#book .ask").first).to_be_visible()
        send(page, "Buy", 100, "", "before")
        page.click("#crash")
        expect(page.locator("#pause-title")).to_contain_text("The volatility guard")
