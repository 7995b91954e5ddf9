import pytest

from openbell.domain.times import MILLISECOND
from openbell.infra.bus.outbox import Outbox
from openbell.wire.v1.link_pb2 import Batch


def resend_delay_ms(answer_times_ms, idle_ms=0):
    """How long an unanswered batch waits, after earlier ones that took so long."""
    sent, now = [], 0
    outbox = Outbox("gateway", 1, sent.append)
    for took in answer_times_ms:
        seq = outbox.push(b"", 1, now)
        now += took * MILLISECOND
        outbox.acknowledge(Batch(incarnation=1, seq=seq), now)
    now += idle_ms * MILLISECOND
    outbox.push(b"", 1, now)
    for waited in range(10_000):
        outbox.resend_if_due(now + waited * MILLISECOND)
        if outbox.resends:
            assert sent[-1] == sent[-2]
            return waited
    return None


@pytest.mark.parametrize(
    ("answer_times_ms", "delay_ms"),
    [([], 250), ([1], 250), ([400], 800), ([60_000], 2000), ([60_000, 1], 250)],
)
def test_a_slow_shard_is_given_longer_before_a_resend(answer_times_ms, delay_ms):
    assert resend_delay_ms(answer_times_ms) == delay_ms


def test_an_outage_is_forgotten_once_the_link_has_been_idle():
    assert [resend_delay_ms([60_000], idle) for idle in (1999, 2000)] == [2000, 250]
