import pytest

from openbell import OpenbellError
from openbell.infra.config.load import read_settings, to_config
from tests.support.one_symbol import OneSymbol


def in_force(**settings):
    config = to_config({"symbols": {"WXYZ": {"prior_close": "10", "sp500": True}}, **settings})
    rules, [listing] = config.rules.settings(config.as_of), config.listings()
    switches = {
        "flash": rules.flash_on,
        "collar": rules.collar_on,
        "cross_market": listing.sp500,
        "volatility_guard": listing.guard,
        "crossing_network": rules.network_on,
    }
    return {name for name, on in switches.items() if on}


@pytest.mark.parametrize(
    ("rule", "off", "on"),
    [
        ("flash", "2009-06-04", "2009-06-05"),
        ("flash", "2009-09-01", "2009-08-31"),
        ("collar", "2009-07-19", "2009-07-20"),
        ("cross_market", "2010-06-13", "2010-06-14"),
        ("volatility_guard", "2010-07-31", "2010-08-01"),
        ("volatility_guard", "2011-02-01", "2011-01-31"),
        ("crossing_network", "2010-09-13", "2010-09-12"),
    ],
)
def test_each_rule_has_its_days_and_its_own_switch(rule, off, on):
    assert in_force(as_of=on) - in_force(as_of=off) == {rule}
    assert in_force() - in_force(rules={rule: {"enabled": False}}) == {rule}
    assert rule in in_force(as_of=off, rules={rule: {"enabled": True}})


def test_before_the_collar_a_market_order_takes_any_price():
    wxyz = OneSymbol(as_of="2009-07-17")
    wxyz.sell("near", 100, "10.00")
    wxyz.sell("far", 100, "500.00")
    assert wxyz.buy("b", 300) == [
        "trade b/near 100@10.00",
        "trade b/far 100@500.00",
        "cancelled b 100 unfilled",
    ]
    assert wxyz.last[0].collar is None


def test_the_guard_can_be_limited_to_a_list():
    config = to_config({"rules": {"volatility_guard": {"symbols": ["mnop"]}}})
    assert [each.symbol for each in config.listings() if each.guard] == ["MNOP"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "as_of: 2009-11-01\nfirms:\n  AAAA: {anti_internalization: cancel_oldest}",
            "3: firms.AAAA.anti_internalization: cancel_oldest is not in force: as_of is",
        ),
        (
            "rules: {anti_internalization: {enabled: no}}\nfirms:\n"
            "  AAAA: {anti_internalization: decrement}",
            "3: .*decrement is not in force: rules.anti_internalization is off",
        ),
        ("rules:\n  volatility_guard: {symbols: [NOPE]}", "2: .*NOPE is not under symbols"),
        ("rules:\n  hours: {market_close: 09:00}", "2: .*market_close must come after market_open"),
        ("rules:\n  crossing_network: {times: [17:00]}", "2: .*17:00:00 is outside regular hours"),
        ("clock:\n  wall: true\n  start: 10:00", "3: clock.start: does not go with wall"),
    ],
)
def test_settings_that_do_not_fit_are_refused_by_name(tmp_path, text, message):
    (tmp_path / "c.yaml").write_text(text)
    with pytest.raises(OpenbellError, match=message):
        read_settings(tmp_path / "c.yaml")


@pytest.mark.parametrize(
    ("rules", "choices"),
    [
        (
            {"zzz": "1"},
            "are hours, collar, volatility_guard, flash, anti_internalization, cross_market, "
            "crosses, crossing_network, routing, ",
        ),
        ({"routing": {"zzz": "1"}}, "are timeout_seconds, quote_lapse_seconds$"),
        ({"crossing_network": {"zzz": "1"}}, "are enabled, entry_from, .*, seed$"),
    ],
)
def test_an_unknown_key_is_answered_with_the_known_ones_in_order(rules, choices):
    with pytest.raises(OpenbellError, match=choices):
        to_config({"rules": rules})
