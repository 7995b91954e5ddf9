"""The gateway's state at the last two starts of day, so that a restart need not go further back.

Matching restates the open orders at each start of day, but not, for instance, how many reports a
user has had. A restart begins at the older checkpoint, so that a client can still fetch the reports
that it missed yesterday.

The file's name and keys are a released format:

    journal    the id of the journal that the checkpoints belong to
    mornings   the checkpoints, oldest first. Each has:
      dawn       the time of that start of day
      records    for each shard, the journal record that holds it
      ports      what each port saved, by its name, and the barriers that were partly answered
"""

from pathlib import Path
from typing import Any

from openbell.errors import InputError
from openbell.infra.bus.merger import MergedStartOfDay
from openbell.infra.storage.disk import DISK, Disk, read_json, write_json

VERSION = 1


class DayCheckpoints:
    def __init__(self, folder: Path, shards: int, disk: Disk = DISK) -> None:
        self._disk = disk
        self.path = folder / "mornings.json"
        stored: dict[str, Any] = {"mornings": [{"dawn": 0, "records": [1] * shards, "ports": {}}]}
        if disk.list(folder, self.path.name):
            stored = read_json(self.path, VERSION, disk)
        self._checkpoints: list[dict[str, Any]] = stored.get("mornings", [])
        self._journal: int = stored.get("journal", 0)
        if not self._checkpoints or len(self._checkpoints[0].get("records", ())) != shards:
            raise InputError(f"{self.path} was not written for {shards} shards, or is damaged")

    def start(self) -> tuple[int, list[int]]:
        """Where a restart begins: the time of a start of day, and each shard's record of it."""
        return self._checkpoints[0]["dawn"], self._checkpoints[0]["records"]

    def check_journal(self, journal: int) -> None:
        """`journal` is the id that matching has given, or 0 until it has been heard from."""
        if journal and self._journal not in (0, journal):
            raise InputError(f"{self.path} belongs to another journal: delete its folder too")
        self._journal = journal or self._journal

    def state_at(self, time: int) -> dict[str, Any]:
        """Empty if the gateway was down so long that the journal no longer has its checkpoints."""
        return next((each["ports"] for each in self._checkpoints if each["dawn"] == time), {})

    def add(self, start: MergedStartOfDay, state: dict[str, Any]) -> None:
        """Call it before any report of the new day is sent. A day that it has is left as it is."""
        time = start.day_starts[0].time
        if time > self._checkpoints[-1]["dawn"]:
            today = {"dawn": time, "records": start.records, "ports": state}
            self._checkpoints = [today] if start.first else [self._checkpoints[-1], today]
            stored = {"journal": self._journal, "mornings": self._checkpoints}
            write_json(self.path, VERSION, stored, self._disk)
