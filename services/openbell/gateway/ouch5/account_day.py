"""What the gateway knows of one OUCH 5.0 account's day, besides its open orders."""

from typing import final

from openbell.gateway.ouch5.user_refs import UserRefSeries
from openbell.protocols.ouch5.messages import CL_ORD_ID_BYTES, NO_CL_ORD_ID


@final
class AccountDay:
    def __init__(self) -> None:
        self.journaled_disabled = False
        self.asked_disabled: bool | None = None  # By a request to this process, which is newer.
        self._series: dict[int, UserRefSeries] = {}  # By channel: the UserRefIdx.
        # A Broken Trade repeats the ClOrdID of an order that may have ended. Breaks are rare and
        # trades are not, so this is one row of bytes for each order, and is searched.
        self._traded = bytearray()

    def series(self, channel: int) -> UserRefSeries:
        series = self._series.get(channel)
        if series is None:
            series = self._series[channel] = UserRefSeries()
        return series

    def is_disabled(self) -> bool:
        return self.journaled_disabled if self.asked_disabled is None else self.asked_disabled

    def note_traded(self, user_ref: int, channel: int, cl_ord_id: bytes) -> None:
        if cl_ord_id != NO_CL_ORD_ID:
            self._traded += _key(user_ref, channel) + cl_ord_id

    def traded_cl_ord_id(self, user_ref: int, channel: int) -> bytes:
        key = _key(user_ref, channel)
        row, at = len(key) + CL_ORD_ID_BYTES, self._traded.find(key)
        while at > 0 and at % row:
            at = self._traded.find(key, at + 1)
        return NO_CL_ORD_ID if at < 0 else bytes(self._traded[at + len(key) : at + row])


def _key(user_ref: int, channel: int) -> bytes:
    return (user_ref << 8 | channel).to_bytes(5, "big")
