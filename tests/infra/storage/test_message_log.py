import pytest

from openbell.infra.storage import message_log
from openbell.infra.storage.message_log import MessageLog, PageFile


def numbered(name, seqs):
    texts = [f"{name}{seq}".encode() for seq in seqs]
    return b"".join(len(text).to_bytes(2, "big") + text for text in texts)


@pytest.mark.parametrize("first_seq", [1, 500])
def test_logs_that_share_a_file_each_read_on_from_any_number(tmp_path, monkeypatch, first_seq):
    monkeypatch.setattr(message_log, "PAGE_BYTES", 40)
    file, end = PageFile(tmp_path), first_seq + 60
    logs = {name: MessageLog(file, first_seq) for name in ("a", "bb")}
    for seq in range(first_seq, end, 3):
        for name, log in logs.items():
            log.append(numbered(name, range(seq, seq + 3)), 3)
    for name, log in logs.items():
        for start in range(first_seq, end):
            data, seq = b"", start
            while seq < end:
                page, seq = log.read(seq)
                data += page
            assert data == numbered(name, range(start, end))


def test_a_log_that_fills_no_page_needs_no_file(tmp_path):
    log = MessageLog(PageFile(tmp_path / "missing"))
    log.append(numbered("a", [1, 2]), 2)
    assert log.read(2) == (numbered("a", [2]), 3)
