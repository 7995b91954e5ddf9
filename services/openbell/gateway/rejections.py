"""A request that the gateway will not send on."""

from openbell.domain.terms import RejectReason


class Refused(Exception):
    def __init__(self, reason: RejectReason, detail: str = "") -> None:
        self.reason = reason
        self.detail = detail
