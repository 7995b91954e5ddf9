import pytest

from openbell.infra.jetstream.presence import Presence, ReplicaStatus, Role


def may_take_over(replica=0, head=5, **state):
    presence = Presence(None, 0, replica, Role.STANDBY)
    vars(presence).update(state)
    return presence.may_take_over(head, silence_seconds=5, start_seconds=30)


@pytest.mark.parametrize("heads", [(5, 5), (5, 6), (6, 5)])
def test_of_two_standbys_just_one_does_and_it_has_the_most_records(heads):
    others = [ReplicaStatus(Role.STANDBY, head=head) for head in reversed(heads)]
    winners = [at for at in (0, 1) if may_take_over(at, heads[at], other=others[at])]
    assert winners == [heads.index(max(heads))]


@pytest.mark.parametrize(
    ("state", "after_a_primary", "at_a_start"),
    [
        ({"other": ReplicaStatus(Role.PRIMARY)}, False, False),
        ({"other": ReplicaStatus(Role.LOADING)}, True, False),
        ({"other": ReplicaStatus(Role.EMPTY)}, True, True),
        ({"absent_seconds": 0.1, "silent_seconds": 0.1}, False, False),
        ({"absent_seconds": 0.2, "silent_seconds": 0.2}, True, False),
        ({"silent_seconds": 4.9}, False, False),
        ({"silent_seconds": 5}, True, False),
        ({"silent_seconds": 30}, True, True),
    ],
)
def test_it_waits_longer_at_a_start(state, after_a_primary, at_a_start):
    assert may_take_over(has_seen_primary=True, **state) == after_a_primary
    assert may_take_over(**state) == at_a_start
