import structlog

from openbell.infra.observability.logs import configure_logs


class Stream:
    def __init__(self, writes):
        self.write, self.flush = writes.append, lambda: None


def test_a_line_is_one_write_so_that_processes_which_share_a_stream_do_not_mix(monkeypatch):
    writes, before = [], structlog.get_config()
    monkeypatch.setattr("sys.stderr", Stream(writes))
    try:
        configure_logs("risk", "info")
        structlog.get_logger().info("ready")
    finally:
        structlog.configure(**before)
    [line] = writes
    assert line.endswith("event='ready'\n")
