"""The events in a data folder's journal. The exchange may be running."""

from collections.abc import Collection, Iterator
from pathlib import Path

from openbell.domain.events import Event
from openbell.errors import OpenbellError
from openbell.runtime.journal import read_journal
from openbell.wire.columns import EVENTS
from openbell.wire.frames import BadFrame


def read_events(
    data: Path, only: Collection[type[Event]] | None = None, mentioning: bytes = b""
) -> Iterator[Event]:
    """`mentioning` passes over the records that do not hold those bytes, without decoding them."""
    for record in read_journal(data / "journal"):
        if mentioning in record.events:
            try:
                yield from EVENTS.decode(record.events, only)
            except BadFrame as error:
                raise OpenbellError(
                    f"cannot read journal record {record.number}: {error}"
                ) from None
