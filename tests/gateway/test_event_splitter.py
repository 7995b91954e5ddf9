from openbell.domain.commands import Cancel, NewOrder
from openbell.domain.events import CancelDetail, OrderAccepted, OrderCancelled, Traded
from openbell.domain.orders import OrderTerms
from openbell.domain.terms import SelfTrade, Side
from openbell.gateway.event_splitter import EventSplitter
from openbell.infra.config.load import to_config
from openbell.sdk.embedded.wiring import EmbeddedTransport

CONFIG = {"symbols": {"WXYZ": {"prior_close": "10"}}, "clock": {"start": "10:00"}}
ORDER_FLOW = (OrderAccepted, OrderCancelled, Traded, CancelDetail)


def order(account, id, side, **terms):
    return NewOrder(account, "AAAA", id, "WXYZ", side, 100, 100_000, OrderTerms(**terms))


def run(*commands):
    events = []
    transport = EmbeddedTransport(to_config(CONFIG), events)
    events.clear()
    transport.run(list(commands))
    return [each for each in events if isinstance(each, ORDER_FLOW)]


def test_a_protocol_gets_only_the_order_flow_that_names_its_accounts():
    buy, sell, trade, other, cancel, unclaimed = events = run(
        order("A/OUCH", "buy", Side.BUY),
        order("B", "sell", Side.SELL),
        order("B", "other", Side.SELL),
        Cancel("B", "other"),
        order("C/OUCH5", "unclaimed", Side.SELL),
    )
    assert unclaimed.account == "C/OUCH5"
    split = EventSplitter(["", "OUCH", "FIX"]).split(events)
    assert split == [[sell, trade, other, cancel], [buy, trade], []]


def test_a_cancels_detail_is_never_left_for_another_protocols_cancel():
    buy, sell, detail, prevented, cancel = events = run(
        order("A/OUCH", "buy", Side.BUY),
        order("A", "sell", Side.SELL, self_match=SelfTrade.CANCEL_NEWEST),
        Cancel("A/OUCH", "buy"),
    )
    splitter = EventSplitter(["", "OUCH"])
    assert splitter.split(events[:3]) == [[sell, detail], [buy, detail]]
    assert splitter.split(events[3:]) == [[prevented], [prevented, cancel]]
