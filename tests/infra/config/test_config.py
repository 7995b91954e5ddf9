import re

import pytest

from openbell.domain.rules import RuleSettings
from openbell.errors import InputError
from openbell.infra.config.load import read_settings, to_config

CLEAN = "symbols:\n  ON: {prior_close: 1150.10}\nclock:\n  start: 14:00:30\n"


def load(tmp_path, content):
    path = tmp_path / "c.yaml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return to_config(read_settings(path))


def test_scalars_are_read_as_text(tmp_path):
    config = load(tmp_path, CLEAN)
    assert config.symbols["ON"].prior_close == 11_501_000
    assert config.clock.start == (14 * 3600 + 30) * 10**9


def test_with_no_config_everything_is_on_loopback_and_as_filed(tmp_path):
    config = load(tmp_path, "# nothing\n")
    assert (config.listen, config.rules.settings(None)) == ("127.0.0.1", RuleSettings())
    assert [(a.user, a.firm, a.operator) for a in config.logins().values()] == [
        ("DEMO1", "AAAA", False),
        ("DEMO2", "BBBB", False),
        ("ADMIN", "ANON", True),
    ]


@pytest.mark.parametrize(
    "saved",
    [
        *(
            CLEAN.encode(each)
            for each in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("ON", "on").replace("1150.10", '"$1,150.10"'),
        "# Caf\xe9\n".encode("cp1252") + CLEAN.encode(),
        CLEAN + "firms:\n",
    ],
)
def test_however_it_is_saved_it_means_the_same(tmp_path, saved):
    assert load(tmp_path, saved) == load(tmp_path, CLEAN)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("\nsymbls: {}", "c.yaml:2: symbls: unknown key; did you mean symbols?"),
        (
            "symbols:\n  A: {prior: 1}",
            "c.yaml:2: symbols.A.prior: unknown key; did you mean prior_c",
        ),
        ("symbols:\n  A:\n", "c.yaml:2: symbols.A.prior_close: is required"),
        ("symbols:\n  A: 10", "c.yaml:2: symbols.A: must be keys and values"),
        (
            "symbols:\n  A:\n    prior_close: 1,50",
            "c.yaml:3: symbols.A.prior_close: '1,50' is not a",
        ),
        ("symbols: {a: {prior_close: 1}, A: {prior_close: 2}}", "symbols: 'A' is given twice"),
        ("listen: a\nlisten: b", "c.yaml:2: listen: is given twice"),
        ("accounts: {TOOLONG1: {firm: AAAA}}", "accounts.TOOLONG1: 'TOOLONG1' is not a user"),
        ("ports: {orders: 70000}", "ports.orders: must be less than or equal to 65535"),
        ("ports: {orders: 9004}", "ports: orders and feed are both 9004"),
        ("shards: 9\nports: {step: 9000}", "c.yaml:2: ports.step: it would put matching 7 on"),
        ("listen: 127.0..1", "listen: '127.0..1' is not a host name"),
        ("clock: {speed: -1}", "clock.speed: '-1' is not a speed of 0 to 100,000"),
        ("redis_url: http://user:secret@host", "redis_url: must be a URL such as redis://"),
        ("redis_url: redis://h/0?socket_timeout=x", "redis_url: the only options"),
        ("rules: {flash: {seconds: 0.501}}", "rules.flash.seconds: a flash may not last over"),
        ("firms: {AAAA: {anti_internalization: decrment}}", "did you mean decrement?"),
        ("rules: {volatility_guard: {tiers: []}}", "each of the tiers needs up_to"),
        (
            "rules: {volatility_guard: {tiers: [{up_to: 9, percent: 1}, {up_to: 2, percent: 1}, "
            "{percent: 1}]}}",
            "the tiers are out of order",
        ),
        ("clock:\n\tspeed: 1", "indent with spaces, not tabs"),
        ("- a\n- b", "c.yaml:1: must be keys and values"),
        ("a: " + "[" * 50 + "]" * 50, "nests more than 20 deep"),
        ("a: &a [*a]", "expands to more than"),
        (
            "a0: &a0 [x, x]\n"
            + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}x]\n" for n in range(9)),
            "expands to more than 1,000,000 values",
        ),
    ],
    ids=lambda value: value[:30],
)
def test_a_mistake_is_named_with_its_line_and_key(tmp_path, content, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(tmp_path, content)
