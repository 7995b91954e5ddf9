"""Queries for how many of each service there should be, and how many there are."""

from deploy.monitoring.panels import metric

OURS = 'service!="load"'  # The load generator is not expected to be running.
UP = f'up{{job="openbell",{OURS}}}'

_EACH = "by (job, namespace, service)"

# The lowest count that any process reports, since they disagree while a new count is rolled out.
EXPECTED = (
    f"min {_EACH} (label_replace({metric('expected_instances')}, "
    '"service", "$1", "for_service", "(.+)"))'
)
TARGETS = f"(count {_EACH} ({UP}) or 0 * {EXPECTED})"
ANSWERING = f"sum {_EACH} ({UP})"
