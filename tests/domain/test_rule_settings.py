import json
from dataclasses import fields

from openbell.domain.rules import RuleSettings, load_settings

RELEASED_KEYS = """
    close_cutoff_ns collar_amount collar_bps collar_on cross_bound_bps cross_market_after_open_ns
    cross_market_before_close_ns cross_market_bps cross_market_pause_ns cross_market_window_ns
    early_close flash_ns flash_on guard_pause_ns guard_tier_bps guard_tier_tops guard_window_ns
    idle_indicators_up_to indicator_every_ns market_close market_open max_daily_ids max_open_orders
    network_after_close_ns network_entry network_on network_threshold_bps network_times
    network_wait_ns network_window_ns open_cutoff_ns resume_ns revision route_timeout_ns
    system_close system_open
"""


def test_no_stored_key_is_lost_or_shared():
    stored = json.loads(RuleSettings().dump())
    assert set(RELEASED_KEYS.split()) <= set(stored)
    assert len(stored) == len(fields(RuleSettings))


def test_each_setting_comes_back_as_itself():
    settings = RuleSettings()
    for at, each in enumerate(fields(settings)):
        default = getattr(settings, each.name)
        setattr(settings, each.name, {bool: False, list: [at], int: at}[type(default)])
    assert load_settings(settings.dump()) == settings


def test_two_engines_share_no_list():
    RuleSettings().network_times.clear()
    assert len(RuleSettings().network_times) == 3
