"""Tells the operator when matching cannot read the records that a follower needs."""

import structlog

from openbell.infra.config.network import SERVICES
from openbell.infra.observability.metrics import Metrics

FOLLOWERS = [service for service in SERVICES if service != "matching"]

log = structlog.get_logger()


class UnreadableRecords:
    def __init__(self, metrics: Metrics) -> None:
        self._failures = metrics.counters(
            "journal_read_failures_total",
            "Times that a service was stopped because its records are damaged or missing.",
            "for_service",
            FOLLOWERS,
        )

    def report(self, follower: str, cause: str) -> None:
        if (service := follower.rstrip("-0123456789")) in FOLLOWERS:
            self._failures[service].inc()
        log.error("cannot read a follower's records", follower=follower, cause=cause)
