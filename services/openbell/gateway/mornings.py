"""What the gateway knew at the last two dawns, so that a restart need not go further back.

Matching restates the open orders each morning, but not how many reports an account has had. A
restart begins at yesterday's dawn, so that a client can still fetch what it missed last night.
"""

from pathlib import Path
from typing import Any

from openbell.errors import InputError
from openbell.links.merger import Morning
from openbell.runtime.disk import DISK, Disk, read_json, write_json

VERSION = 1


class Mornings:
    def __init__(self, folder: Path, shards: int, disk: Disk = DISK) -> None:
        self._disk = disk
        self.path = folder / "mornings.json"
        first = {"dawn": 0, "records": [1] * shards, "ports": {}}
        stored: dict[str, Any] = {"mornings": [first]}
        if disk.list(folder, self.path.name):
            stored = read_json(self.path, VERSION, disk)
        self._mornings: list[dict[str, Any]] = stored.get("mornings", [])
        self._journal: int = stored.get("journal", 0)
        if not self._mornings or len(self._mornings[0].get("records", ())) != shards:
            raise InputError(f"{self.path} was not written for {shards} shards, or is damaged")

    def start(self) -> tuple[int, list[int]]:
        return self._mornings[0]["dawn"], self._mornings[0]["records"]

    def check_journal(self, journal: int) -> None:
        if journal and self._journal not in (0, journal):
            raise InputError(f"{self.path} belongs to another journal: delete its folder too")
        self._journal = journal or self._journal

    def ports_at(self, dawn: int) -> dict[str, Any]:
        """Nothing, if the gateway was away for so long that its dawns have been trimmed."""
        return next((each["ports"] for each in self._mornings if each["dawn"] == dawn), {})

    def note(self, morning: Morning, ports: dict[str, Any]) -> None:
        """Before anything of the new day is sent."""
        dawn = morning.dawns[0].time
        if dawn > self._mornings[-1]["dawn"]:
            today = {"dawn": dawn, "records": morning.records, "ports": ports}
            self._mornings = [today] if morning.first else [self._mornings[-1], today]
            stored = {"journal": self._journal, "mornings": self._mornings}
            write_json(self.path, VERSION, stored, self._disk)
