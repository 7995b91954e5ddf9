import pytest

from openbell.gateway.native.report_log import ReportLog
from openbell.infra.storage import message_log
from openbell.protocols.native.frames import framed
from openbell.wire.v1.orders_pb2 import ServerFrame


@pytest.mark.parametrize("after", [0, 1, 2, 17, 29, 30, 58, 59])
def test_the_report_log_resumes_after_any_number(tmp_path, monkeypatch, after):
    monkeypatch.setattr(message_log, "PAGE_BYTES", 40)
    log = ReportLog(tmp_path)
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


def test_only_today_and_yesterday_are_kept(tmp_path):
    log, oldest = ReportLog(tmp_path), []
    for day in range(1, 6):
        log.begin_day()
        if day <= 3:
            log.append("A", day, framed(ServerFrame(reports=[{"seq": day}])), 1)
        oldest.append(log.first_seq("A"))
    assert oldest == [1, 1, 2, 3, None]
