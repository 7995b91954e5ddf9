import pytest

from openbell.domain.accounts import Account
from openbell.domain.commands import NewOrder, PreTradeReject
from openbell.domain.terms import RejectReason
from openbell.gateway.native import report_log
from openbell.gateway.native.requests import to_command
from openbell.infra.storage import message_log
from openbell.protocols.native.frames import framed
from openbell.wire.v1.orders_pb2 import Request, ServerFrame

TRADER = Account("DEMO1", "AAAA", operator=False)
ORDER = {"id": "b", "symbol": "WXYZ", "side": 1, "size": 100, "price": "10.00", "tif": 1}


def test_an_order_takes_its_account_and_firm_from_the_login():
    command = to_command(TRADER, Request(order=ORDER))
    assert isinstance(command, NewOrder)
    assert (command.account, command.firm, command.price) == ("DEMO1", "AAAA", 100_000)


@pytest.mark.parametrize(
    ("request_", "reason"),
    [
        ({}, RejectReason.BAD_FIELD),
        *(
            ({"order": ORDER | change}, RejectReason.BAD_FIELD)
            for change in [{"side": 0}, {"side": 9}, {"tif": 0}, {"tif": 99}]
        ),
        *(
            ({"order": ORDER | {"id": id}}, RejectReason.BAD_FIELD)
            for id in ["", "a\nb", "\x1b[2J", "é", "x" * 65]
        ),
        ({"order": ORDER | {"firm": "BBBB"}}, RejectReason.NOT_ALLOWED),
        ({"move_clock": {"time_ns": 1}}, RejectReason.NOT_ALLOWED),
        ({"barrier": {"id": "x"}}, RejectReason.NOT_ALLOWED),
        ({"show_book": {"symbol": "WXYZ"}}, RejectReason.NOT_ALLOWED),
    ],
)
def test_what_a_trader_may_not_send(request_, reason):
    command = to_command(TRADER, Request(**request_))
    assert isinstance(command, PreTradeReject)
    assert command.reason is reason


@pytest.mark.parametrize("after", [0, 1, 2, 17, 58, 59])
def test_the_report_log_resumes_after_any_number(tmp_path, monkeypatch, after):
    monkeypatch.setattr(message_log, "PAGE_BYTES", 40)
    log = report_log.ReportLog(tmp_path)
    for first in range(1, 61, 3):
        if first == 31:
            log.begin_day()
        reports = [{"seq": first + n} for n in range(3)]
        log.append("A", first, framed(ServerFrame(reports=reports)), 3)
        log.append("B", first, framed(ServerFrame(reports=[{"seq": 999}])), 1)
    seqs, cursor = [], after
    while cursor < 60:
        frame, cursor = log.read_after("A", cursor)
        seqs += [report.seq for report in ServerFrame.FromString(frame[4:]).reports]
    assert seqs == list(range(after + 1, 61))
