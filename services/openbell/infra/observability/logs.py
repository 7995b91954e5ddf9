"""Logs: one line of key=value pairs each, on standard error."""

import sys
import time
from collections.abc import Callable

import structlog
from structlog.typing import EventDict

BURST_LINES = 100
LINES_A_SECOND = 10
MAX_TEXT = 500


class RateLimit:
    """Each event has an allowance of its own, so a flood of one cannot hide another."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self.left_out = 0
        self._clock = clock
        # By event: when its allowance will be whole again, and the lines left out since its last.
        self._events: dict[str, tuple[float, int]] = {}

    def __call__(self, logger: object, level: str, line: EventDict) -> EventDict:
        now, event = self._clock(), line["event"]
        refilled_at, left_out = self._events.get(event, (now, 0))
        if (refilled_at - now) * LINES_A_SECOND > BURST_LINES - 1:
            self._events[event] = (refilled_at, left_out + 1)
            self.left_out += 1
            raise structlog.DropEvent
        self._events[event] = (max(refilled_at, now) + 1 / LINES_A_SECOND, 0)
        if left_out:
            line["left_out"] = left_out
        return line


rate_limit = RateLimit()


def _shorten(logger: object, level: str, line: EventDict) -> EventDict:
    return {
        key: f"{value[:MAX_TEXT]}..." if isinstance(value, str) and len(value) > MAX_TEXT else value
        for key, value in line.items()
    }


def configure_logs(service: str, level: str) -> None:
    def name_service(logger: object, level: str, line: EventDict) -> EventDict:
        return {**line, "service": service}

    structlog.configure(
        processors=[
            rate_limit,
            _shorten,
            name_service,
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso", key="at"),
            # Values are written with repr, so a client's text cannot start a line of its own.
            structlog.processors.KeyValueRenderer(key_order=["at", "level", "service", "event"]),
        ],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        # One write for a line and its end, since the services under `up` share a stream.
        logger_factory=structlog.WriteLoggerFactory(sys.stderr),
    )
