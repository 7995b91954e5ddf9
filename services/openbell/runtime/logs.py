"""Logs: one line of key=value pairs each, on standard error."""

import sys

import structlog


def configure_logs(service: str, level: str) -> None:
    structlog.configure(
        processors=[
            structlog.contextvars.merge_contextvars,
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso", key="at"),
            # Values are written with repr, so a client's text cannot start a line of its own.
            structlog.processors.KeyValueRenderer(key_order=["at", "level", "service", "event"]),
        ],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=structlog.PrintLoggerFactory(sys.stderr),
    )
    structlog.contextvars.bind_contextvars(service=service)
