"""Sets aside a command that has killed matching twice, so that its resending is no crash loop.

The file `running` names a command for as long as it runs. If a start finds a name there, the last
process died in that command, and `crashes.json` counts it. At two, a PreTradeReject is journaled
in the command's place.

Naming each command would slow trading, so it is done only for what each sender sends first after
a start, which is where a resent batch comes. Later, a command is named only once it has raised.
Nothing here is flushed while commands run: the page cache outlives a process. Any failure of the
disk loses a count, and never adds one.
"""

import time
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

import structlog

from openbell.domain.commands import BarrierAck, Command, NextSlice, SetSpeed
from openbell.domain.events import EngineEvent
from openbell.domain.rejections import retry_later
from openbell.domain.terms import RejectReason
from openbell.domain.times import format_time
from openbell.errors import InputError
from openbell.infra.bus.outbox import WINDOW_BATCHES, WINDOW_COMMANDS
from openbell.infra.storage.disk import DISK, Disk, Overwriter, read_json, write_json
from openbell.matching.engine import MatchingEngine
from openbell.protocols.internal.columns import COMMANDS, EVENTS
from openbell.wire.v1.link_pb2 import Batch

VERSION = 1
CRASHES = 2
MAX_ENTRIES = 2048
DETAIL = "the request crashed matching twice, and has been set aside"

_NAME_BYTES = 128
_TIMERS = "timers at "
_SLICES = "slices at "
_STOP_CLOCK = SetSpeed("matching", 0)

log = structlog.get_logger()


class Quarantine:
    def __init__(self, folder: Path, disk: Disk = DISK) -> None:
        """Only for the process that holds the journal's lock."""
        self._disk = disk
        self._path, self._marker = folder / "crashes.json", folder / "running"
        self._entries = self._load()
        self._batches: Counter[str] = Counter()  # By sender, counted while it may be resending.
        self._commands: Counter[str] = Counter()
        self._waiting: list[tuple[Batch, int]] = []  # For the next record, with their lengths.
        self._watched = False  # Whether to name each command of the next record as it runs.
        self._fatal = self._count_last_crash()
        self._file: Overwriter | None = None
        with suppress(OSError):
            self._file = disk.overwrite(self._marker, create=True)
        self._mark("")
        self.last_set_aside = max((each.get("at", 0) for each in self._entries.values()), default=0)

    def forgive_before(self, now: int) -> None:
        """The shard's other process may have got past the timers or slices that killed this one."""
        for kind in (_TIMERS, _SLICES):
            if self._fatal.startswith(kind) and self._fatal < kind + format_time(now):
                self._fatal = ""

    def first_commands(self) -> list[Command]:
        """A long command is in the journal already, so only what is left of it can be set aside."""
        if not self._fatal.startswith(_SLICES):
            return []
        self._set_aside(self._fatal, self._fatal)
        return [NextSlice(0, set_aside=True)]

    def start_commands(self) -> list[Command]:
        """A timer cannot be set aside. If one is the cause, these stop the clock before it."""
        if not self._fatal.startswith(_TIMERS):
            return []
        self._set_aside(self._fatal, self._fatal)
        return [_STOP_CLOCK]

    def screen(self, batch: Batch, commands: list[Command]) -> None:
        """For each batch taken. It replaces set-aside commands, in both arguments."""
        self._waiting.append((batch, len(commands)))
        sender = batch.sender
        if self._batches[sender] < WINDOW_BATCHES and self._commands[sender] < WINDOW_COMMANDS:
            self._batches[sender] += 1
            self._commands[sender] += len(commands)
            self._watched = True
        if not self._watched or not self._entries:
            return
        changed = False
        for index, command in enumerate(commands):
            name = _name(batch, index)
            if name in self._entries and self._entries[name]["crashes"] >= CRASHES:
                self._set_aside(name, repr(command))
                commands[index], changed = _replacement(command), True
        if changed:
            batch.commands = COMMANDS.encode(commands)

    def run(
        self, engine: MatchingEngine, time: int, commands: list[Command]
    ) -> tuple[int, list[EngineEvent]]:
        """One record's timers and commands. Returns the time reached, and the events."""
        waiting, watched = self._waiting, self._watched
        self._waiting, self._watched = [], False
        try:
            time = engine.catch_up(time)
            events = engine.apply(time, [] if watched else commands)
        except Exception:
            at = engine.running
            timers = _TIMERS + format_time(engine.state.now)
            self._mark(timers if at < 0 else _blamed(engine, commands[at], _names(waiting)[at]))
            raise
        if watched:
            for name, command in zip(_names(waiting), commands, strict=True):
                self._mark(_blamed(engine, command, name))
                own = engine.run([command])
                EVENTS.encode(own)  # A command whose events cannot be stored is to blame too.
                events += own
            self._mark("")
        return time, events

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
            self._file = None

    def _mark(self, name: str) -> None:
        """Write the name of what is running to the `running` file."""
        if self._file is None:
            return
        with suppress(OSError):
            if self._file.write_at(0, name.encode().ljust(_NAME_BYTES)) >= _NAME_BYTES:
                return
        # The write failed, and the name left in the file would be blamed for the next crash.
        self.close()
        with suppress(OSError):
            self._disk.remove(self._marker)

    def _count_last_crash(self) -> str:
        """Returns its cause's name, if that has now killed matching twice."""
        try:
            with self._disk.read(self._marker) as file:
                name = file.read().decode(errors="replace").strip(" \0")
            self._disk.remove(self._marker)  # First, so that one crash is never counted twice.
        except OSError:
            return ""
        if not name:
            return ""
        entry = self._entries[name] = self._entries.pop(name, {"crashes": 0})
        entry["crashes"] += 1
        log.warning("the last process died while running this", name=name, times=entry["crashes"])
        self._save()
        return name if entry["crashes"] >= CRASHES else ""

    def _set_aside(self, name: str, command: str) -> None:
        self.last_set_aside = int(time.time())
        self._entries[name].update(command=command, at=self.last_set_aside)
        log.error("set aside what crashed matching twice", name=name, command=command)
        self._save()

    def _load(self) -> dict[str, dict[str, Any]]:
        try:
            entries = read_json(self._path, VERSION, self._disk)["entries"]
            for entry in entries.values():
                entry["crashes"], entry["at"] = int(entry["crashes"]), int(entry.get("at", 0))
            return dict(entries)
        except FileNotFoundError:
            return {}
        except (InputError, OSError, LookupError, TypeError, ValueError, AttributeError) as error:
            log.error("cannot read the crashes so far", file=str(self._path), cause=str(error))
            return {}

    def _save(self) -> None:
        self._entries = dict(list(self._entries.items())[-MAX_ENTRIES:])
        try:
            write_json(self._path, VERSION, {"entries": self._entries}, self._disk)
        except OSError as error:
            log.error("cannot store the crashes so far", file=str(self._path), cause=error.strerror)


def _name(batch: Batch, index: int) -> str:
    return f"{batch.sender[:40]} {batch.incarnation} batch {batch.seq} command {index}"


def _names(waiting: list[tuple[Batch, int]]) -> list[str]:
    return [_name(batch, index) for batch, length in waiting for index in range(length)]


def _blamed(engine: MatchingEngine, command: Command, name: str) -> str:
    """Each process sends slices under new names, but the clock stands still until they are done."""
    return _SLICES + format_time(engine.state.now) if isinstance(command, NextSlice) else name


def _replacement(command: Command) -> Command:
    if isinstance(command, BarrierAck):  # Its only work is to move the clock for a barrier.
        return _STOP_CLOCK
    return retry_later(command, RejectReason.UNAVAILABLE, DETAIL)
