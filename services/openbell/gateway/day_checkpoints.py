"""What the gateway knew at the last two dawns, so that a restart need not go further back.

Matching restates the open orders each morning, but not how many reports an account has had. A
restart begins at yesterday's dawn, so that a client can still fetch what it missed last night.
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
        first = {"dawn": 0, "records": [1] * shards, "ports": {}}
        stored: dict[str, Any] = {"mornings": [first]}
        if disk.list(folder, self.path.name):
            stored = read_json(self.path, VERSION, disk)
        self._checkpoints: list[dict[str, Any]] = stored.get("mornings", [])
        self._journal: int = stored.get("journal", 0)
        if not self._checkpoints or len(self._checkpoints[0].get("records", ())) != shards:
            raise InputError(f"{self.path} was not written for {shards} shards, or is damaged")

    def start(self) -> tuple[int, list[int]]:
        return self._checkpoints[0]["dawn"], self._checkpoints[0]["records"]

    def check_journal(self, journal: int) -> None:
        if journal and self._journal not in (0, journal):
            raise InputError(f"{self.path} belongs to another journal: delete its folder too")
        self._journal = journal or self._journal

    def ports_at(self, start_of_day: int) -> dict[str, Any]:
        """Nothing, if the gateway was away for so long that its dawns have been trimmed."""
        return next(
            (each["ports"] for each in self._checkpoints if each["dawn"] == start_of_day), {}
        )

    def note(self, morning: MergedStartOfDay, ports: dict[str, Any]) -> None:
        """Before anything of the new day is sent."""
        start_of_day = morning.day_starts[0].time
        if start_of_day > self._checkpoints[-1]["dawn"]:
            today = {"dawn": start_of_day, "records": morning.records, "ports": ports}
            self._checkpoints = [today] if morning.first else [self._checkpoints[-1], today]
            stored = {"journal": self._journal, "mornings": self._checkpoints}
            write_json(self.path, VERSION, stored, self._disk)
