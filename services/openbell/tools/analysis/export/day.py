"""Writes one day's files. They are drafted in a folder of their own, so a failure leaves none."""

import tempfile
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from datetime import date
from itertools import islice
from pathlib import Path
from typing import Any

from openbell.domain.events import EngineEvent
from openbell.domain.times import MILLISECOND
from openbell.errors import InputError
from openbell.infra.files.output import is_stream
from openbell.market_data.core.feed_builder import MARKET_DATA_EVENTS, FeedBuilder
from openbell.market_data.core.itch_encoder import ItchEncoder
from openbell.protocols.itch import messages as itch
from openbell.protocols.itch.framing import as_blocks
from openbell.tools.analysis.export.lobster import LobsterBook

EXPORTED_EVENTS = MARKET_DATA_EVENTS
BATCH_EVENTS = 4096
BUFFER_CHARS = 16 << 20


def export_day(
    events: Iterable[EngineEvent],
    day: date | None,
    symbols: Collection[str],
    levels: int,
    out: Path,
) -> list[Path]:
    """With no `day`, the latest. With no `symbols`, LOBSTER files for each that has a row."""
    if not out.is_dir() and (out.exists() or is_stream(out)):
        raise InputError(f"cannot write in {out}: an export is several files, so name a folder")
    try:
        out.mkdir(parents=True, exist_ok=True)
        scratch = tempfile.TemporaryDirectory(prefix=".export-", dir=out)
    except OSError as error:
        raise InputError(f"cannot write in {out}: {error.strerror}") from None
    with scratch as folder:
        feed = Path(folder, "feed")
        day = _write_itch(iter(events), day, feed)
        names = {feed: f"{day}.itch50", **_write_lobster(feed, day, symbols, levels)}
        return [draft.replace(out / name) for draft, name in names.items()]


def _write_itch(events: Iterator[EngineEvent], wanted: date | None, path: Path) -> date:
    encoder, days = ItchEncoder(), list[date]()
    builder = FeedBuilder(encoder)
    with path.open("wb") as file:
        while batch := list(islice(events, BATCH_EVENTS)):
            builder.apply(batch)
            for chunk in encoder.take_chunks():
                if not (packets := chunk.standard):
                    continue
                day = date.fromisoformat(chunk.session)
                if day not in days[-1:]:
                    if wanted is not None and wanted in days[-1:]:
                        return wanted
                    days.append(day)
                    file.seek(0)
                    file.truncate()
                if wanted in (None, day):
                    file.write(as_blocks(packets, 0, len(packets), len(packets))[0])
    if not days:
        raise InputError("the journal has no trading day yet")
    if wanted not in (None, days[-1]):
        raise InputError(
            f"the journal has no trading day {wanted}; it runs from {days[0]} to {days[-1]}"
        )
    return days[-1]


def _write_lobster(feed: Path, day: date, symbols: Collection[str], levels: int) -> dict[Path, str]:
    """Returns each draft's name. Lines are buffered, as there may be more symbols than handles."""
    books: dict[int, tuple[str, LobsterBook]] = {}
    waiting: dict[tuple[str, str], list[str]] = defaultdict(list)
    drafts: dict[tuple[str, str], Path] = {}
    start = end = chars = 0

    def flush() -> None:
        for key, lines in waiting.items():
            draft = drafts.setdefault(key, feed.with_name(str(len(drafts))))
            with draft.open("a", encoding="ascii", newline="") as file:
                file.writelines(lines)
        waiting.clear()

    for index, message in enumerate(_read_itch(feed)):
        start, end = start if index else message["time"], message["time"]
        if message["type"] == "R":
            if message["locate"] and (not symbols or message["stock"] in symbols):
                # A symbol whose entry changes is announced again, and keeps its orders.
                books.setdefault(message["locate"], (message["stock"], LobsterBook(levels)))
        elif message["locate"] in books:
            symbol, book = books[message["locate"]]
            for line, depth in book.lines(message):
                waiting[symbol, "message"].append(line)
                waiting[symbol, "orderbook"].append(depth)
                chars += len(line) + len(depth)
            if chars > BUFFER_CHARS:
                flush()
                chars = 0
    flush()
    listed = {symbol for symbol, _ in books.values()}
    if unknown := set(symbols) - listed:
        raise InputError(f"--symbol: {min(unknown)} was not listed on {day}")
    span = f"{day}_{start // MILLISECOND}_{-(-end // MILLISECOND)}"
    # A file's name cannot hold a slash, and BRK/B must not overwrite BRK-B.
    stems = {s: s.replace("/", "%2F" if s.replace("/", "-") in listed else "-") for s in listed}
    return {
        draft: f"{stems[symbol]}_{span}_{kind}_{levels}.csv"
        for (symbol, kind), draft in sorted(drafts.items())
    }


def _read_itch(path: Path) -> Iterator[dict[str, Any]]:
    with path.open("rb") as file:
        while message := itch.decode(file.read(int.from_bytes(file.read(2), "big"))):
            yield message
