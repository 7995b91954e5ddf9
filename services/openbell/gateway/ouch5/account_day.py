"""What the gateway knows of one OUCH 5.0 account's day, besides its open orders."""

from typing import final

from librt.strings import BytesWriter, write_u32_be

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
        self._traded = BytesWriter()

    def series(self, channel: int) -> UserRefSeries:
        series = self._series.get(channel)
        if series is None:
            series = self._series[channel] = UserRefSeries()
        return series

    def is_disabled(self) -> bool:
        return self.journaled_disabled if self.asked_disabled is None else self.asked_disabled

    def note_traded(self, user_ref: int, channel: int, cl_ord_id: bytes) -> None:
        if cl_ord_id != NO_CL_ORD_ID:
            _write_key(self._traded, user_ref, channel)
            self._traded.write(cl_ord_id)

    def traded_cl_ord_id(self, user_ref: int, channel: int) -> bytes:
        wanted = BytesWriter()
        _write_key(wanted, user_ref, channel)
        key, traded = wanted.getvalue(), self._traded.getvalue()
        row, at = len(key) + CL_ORD_ID_BYTES, traded.find(key)
        while at > 0 and at % row:
            at = traded.find(key, at + 1)
        return NO_CL_ORD_ID if at < 0 else traded[at + len(key) : at + row]


def _write_key(out: BytesWriter, user_ref: int, channel: int) -> None:
    write_u32_be(out, user_ref)
    out.append(channel)
