"""Real ITCH messages decode to the same fields as they do in itchfeed."""

from itch.parser import MessageParser

from openbell.protocols.itch.messages import decode
from openbell.tools.replay.itch import split
from openbell.tools.replay.recording import Recording
from openbell.tools.replay.statistics import ReplayStatistics
from tests.support.itch import captured_messages

ORDER = "ref=order_reference_number"
ADD = f"{ORDER} side=buy_sell_indicator shares stock price"
EXECUTION = f"{ORDER} shares=executed_shares match=match_number"
HEADER = "type=message_type locate=stock_locate tracking=tracking_number time=timestamp"
NAMES = {  # Ours, and itchfeed's where it differs.
    "S": "event=event_code",
    "R": "stock market=market_category fin_status=financial_status_indicator "
    "round_lot=round_lot_size round_lots_only issue_class=issue_classification "
    "issue_subtype=issue_sub_type authenticity short_threshold=short_sale_threshold_indicator "
    "ipo=ipo_flag luld_tier=luld_ref etp=etp_flag leverage=etp_leverage_factor "
    "inverse=inverse_indicator",
    "H": "stock state=trading_state reserved reason",
    "Y": "stock action=reg_sho_action",
    "L": "mpid stock primary_mm=primary_market_maker mm_mode=market_maker_mode "
    "mp_state=market_participant_state",
    "J": "stock ref_price=auction_collar_reference_price upper=upper_auction_collar_price "
    "lower=lower_auction_collar_price extensions=auction_collar_extention",
    "A": ADD,
    "F": f"{ADD} mpid=attribution",
    "E": EXECUTION,
    "C": f"{EXECUTION} printable price=execution_price",
    "X": f"{ORDER} shares=cancelled_shares",
    "D": ORDER,
    "U": f"old_{ORDER} new_ref=new_order_reference_number shares price",
    "P": f"{ADD} match=match_number",
    "Q": "shares stock price=cross_price match=match_number cross_type",
    "I": "paired=paired_shares imbalance=imbalance_shares direction=imbalance_direction stock "
    "far=far_price near=near_price reference=current_reference_price cross_type "
    "variation=variation_indicator",
}


def fields_of(theirs):
    fields = {}
    for pair in f"{HEADER} {NAMES[theirs.message_type.decode()]}".split():
        ours, _, name = pair.partition("=")
        value = getattr(theirs, name or ours)
        fields[ours] = value.decode().rstrip(" ") if isinstance(value, bytes) else value
    return fields


def test_the_start_of_a_day(outside_data):
    path = outside_data / "itch" / "day_start_first1000.itch50"
    with Recording(path) as file:
        ours = [decode(message) for _, message in split(file, ReplayStatistics())]
    with path.open("rb") as file:
        assert ours == [fields_of(each) for each in MessageParser().parse_file(file)]
    assert len(ours) == 1000


def test_every_captured_packet(outside_data):
    types = set()
    for path in (outside_data / "itch").glob("*.pcap"):
        messages = list(captured_messages(path.read_bytes()))
        assert messages, path.name
        for message in messages:
            assert decode(message) == fields_of(MessageParser().get_message_type(message))
            types.add(chr(message[0]))
    assert types == set(NAMES) - {"R"}
