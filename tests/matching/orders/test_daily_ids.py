"""The limit on the ids that a day may use, and how accounts share it."""

import pytest

import openbell as ob
from openbell.domain.commands import Cancel, ListSymbol, NewOrder, PreTradeReject, SetRules
from openbell.domain.events import OrderAccepted, OrderCancelled, RequestRejected
from openbell.domain.orders import OrderTerms
from openbell.domain.rules import RuleSettings
from openbell.domain.terms import Action, Cause, RejectReason, Side, Tif
from openbell.domain.times import DAY, HOUR
from openbell.gateway.id_directory import IdDirectory
from openbell.gateway.id_shards import NO_SHARD
from openbell.matching.engine import MatchingEngine
from openbell.matching.persistence import snapshot
from tests.support.one_symbol import OneSymbol

NOW = 10 * HOUR


def engine_with(limit, revision=2):
    engine, rules = MatchingEngine(), RuleSettings(revision=revision, max_daily_ids=limit)
    engine.apply(NOW, [SetRules(rules.dump()), ListSymbol("WXYZ", 100_000, True)])
    return engine


def order(account, id, symbol="WXYZ", tif=Tif.IOC, replaces="", **terms):
    return NewOrder(
        account,
        "AAAA",
        str(id),
        symbol,
        Side.BUY,
        100,
        90_000,
        OrderTerms(tif, **terms),
        replaces=replaces,
    )


def taken(engine, account, ids=range(100), time=NOW):
    events = engine.apply(time, [order(account, id) for id in ids])
    return sum(isinstance(event, OrderAccepted) for event in events)


def test_the_rejection_names_the_setting_and_cancels_and_replaces_pass():
    wxyz = OneSymbol(rules={"max_daily_ids": 4})
    assert wxyz.buy("a", 100, "9.00") + wxyz.buy("b", 100, "9.00", tif="gtc") == []
    assert wxyz.buy("c", 100, "9.00") == ["rejected c risk"]
    assert "rules.max_daily_ids" in wxyz.last[0].detail
    assert wxyz.buy("a", 100, "9.00") == ["rejected a duplicate_id"]
    assert wxyz.replace("a", price="9.01") == ["replaced a 100@9.01"]
    assert wxyz.cancel("a") == ["cancelled a 100 user"]
    wxyz.exchange.advance(24 * 3600)
    assert wxyz.buy("c", 100, "9.00") == []
    assert wxyz.buy("d", 100, "9.00") == ["rejected d risk"]  # The GTC order still has its id.


def test_a_limit_of_nothing_is_refused():
    with pytest.raises(ob.OpenbellError, match="max_daily_ids"):
        OneSymbol(rules={"max_daily_ids": 0})


def test_each_user_leaves_room_for_others_and_the_total_holds():
    engine = engine_with(64)
    users = ["A", "A/OUCH", "A/FIX", "B", "C", "D", "E", "F", "G", "H"]
    assert [taken(engine, user) for user in users] == [32, 0, 0, 16, 8, 4, 2, 1, 1, 0]
    assert taken(engine, "H", time=NOW + DAY) == 32


def test_a_restart_keeps_the_counts():
    engine = engine_with(64)
    taken(engine, "A/FIX", range(20))
    engine, _ = snapshot.load(snapshot.save(engine, {}))
    assert [taken(engine, "A"), taken(engine, "B")] == [12, 16]


def test_records_from_before_the_limit_replay_without_it():
    assert taken(engine_with(2, revision=1), "A") == 100


@pytest.mark.parametrize(
    "rejected",
    [
        lambda id: order("A/OUCH", id, "NOPE"),
        lambda id: order("A/OUCH", id, until=HOUR),
        lambda id: order("A/OUCH", id, replaces="close"),
        lambda id: PreTradeReject(
            "A/OUCH", str(id), "WXYZ", Action.ORDER, RejectReason.BAD_PRICE, "no"
        ),
    ],
)
def test_rejected_orders_that_spend_their_ids_are_bounded_too(rejected):
    engine, ids = engine_with(10), IdDirectory(2)
    ids.learn(0, engine.apply(NOW, [order("A/OUCH", "close", tif=Tif.CLOSE)]))
    engine.apply(NOW + 5 * HOUR + 55 * HOUR // 60, [])  # It can no longer be replaced.
    events = engine.apply(0, [rejected(id) for id in range(50)])
    ids.learn(0, events)
    assert [type(event) for event in events] == [RequestRejected] * 50
    assert [event.cause is Cause.TOO_MANY_IDS for event in events] == [False] * 4 + [True] * 46
    assert engine.state.members.account_orders("A/OUCH").used_ids.count() == 5
    assert sum(ids.find("A/OUCH", str(id)) != NO_SHARD for id in range(50)) == 4


def test_a_replace_that_needs_a_new_id_leaves_the_old_order():
    engine = engine_with(2)
    engine.apply(NOW, [order("A/OUCH", "old", tif=Tif.DAY)])
    [rejected] = engine.apply(NOW, [order("A/OUCH", "new", tif=Tif.DAY, replaces="old")])
    assert rejected.cause is Cause.TOO_MANY_IDS
    assert [type(event) for event in engine.apply(NOW, [Cancel("A/OUCH", "old")])] == [
        OrderCancelled
    ]


def test_a_duplicate_that_the_gateway_found_on_another_shard_spends_no_id_here():
    engine, duplicate = engine_with(100), RejectReason.DUPLICATE_ID
    engine.apply(NOW, [PreTradeReject("A/OUCH", "x", "WXYZ", Action.ORDER, duplicate, "")])
    assert taken(engine, "A/OUCH", ["x"]) == 1
