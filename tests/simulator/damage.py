"""Spoils or loses something that was safely on a disk, once in a run."""

from copy import copy
from functools import partial

from openbell.errors import OpenbellError
from openbell.infra.storage.journal import last_written, read_journal
from openbell.infra.storage.segment import HEADER_BYTES
from openbell.infra.storage.snapshots import read_snapshot
from tests.simulator.disk import FOLDER
from tests.simulator.market import MS

FORKED = "has come back with another journal, or an older copy"
KINDS = {".journal": "a segment", ".snapshot": "a snapshot", "": "a position"}


class Damage:
    def __init__(self, world, matching, followers):
        self._world, self._hosts = world, [*matching, *followers]
        self._host = world.random.choice(matching)
        self._older = {}
        self._phrases = []  # A stop must say one of these.
        self._is_there = lambda: False  # Whether a spoilt or lost file has not been replaced.
        self._snapshot = None

    def plan(self, length):
        """Some kinds take the machine down. After the others it may run on, unaware."""
        world = self._world
        at = 100 * MS + world.within(length - 100 * MS)
        world.later(world.within(at), self._back_up)
        # The seeds take these in turn, so that a short range of them is sure to have each kind.
        # Their number is prime, since the rules and the slices also go by the seed's remainders.
        suffixes = [".journal", ".journal", ".snapshot", ".snapshot", ""]
        kinds = [partial(how, each) for how in (self._flip, self._drop) for each in suffixes]
        kinds += [partial(self._flip, ".journal"), self._cut, self._drop_folder]
        kinds += [self._flip_last_record] + [self._restore] * 3
        kind = kinds[world.seed % len(kinds)]
        # Only the positions show these, and a power cut just before could take the latest with it.
        for host in self._hosts if kind in (self._cut, self._restore) else ():
            host.disk.loses_overwrites = False
        world.later(at, self._do_damage, kind)

    def is_named_by(self, message):
        return any(words in message for words in self._phrases)

    def check_a_reader_names_it(self):
        """Where the exchange ran on because no service needed that file."""
        if not self._is_there():
            return
        disk = self._host.disk
        try:
            named = last_written(FOLDER, disk)
            if path := self._snapshot:
                named[path] = read_snapshot(path, disk).record_id()
            list(read_journal(FOLDER, 0, disk, named))
        except OpenbellError as error:
            assert self.is_named_by(str(error)), f"a reader said only: {error}"
        else:
            raise AssertionError("a reader took the damaged journal for a sound one")

    def _do_damage(self, kind):
        world = self._world
        if not self._paths(".journal"):
            return
        world.damage = self
        kind()
        for host in world.random.choice([[], [self._host], self._hosts, self._hosts]):
            host.kill(world.within(400 * MS))

    def _flip(self, suffix):
        world = self._world
        if world.chance(0.1):
            hosts = [host for host in self._hosts if host.disk.list(FOLDER, "position")]
            self._host = world.random.choice(hosts or [self._host])
        if path := self._pick(suffix):
            self._flip_at(path, world.within(self._host.disk.files[path].flushed))
            world.note(f"flipped a bit in {KINDS[path.suffix]}", str(path))

    def _flip_last_record(self):
        path = self._paths(".journal")[-1]
        self._flip_at(path, self._host.disk.files[path].flushed - 1 - self._world.within(24))
        self._world.note("flipped a bit in the last record", str(path))

    def _flip_at(self, path, at):
        disk, bit = self._host.disk, 1 << self._world.within(8)
        file = disk.files[path]
        file.content[at] ^= bit
        file.flipped_at = at
        if file.on_disk is not None:
            file.on_disk = bytes(file.content)
        self._phrases = [str(path)]

        def is_there():
            return disk.files.get(path) is file and file.flipped_at is not None

        def undo(contents):
            if is_there():
                contents[path][at] ^= bit

        disk.undo, self._snapshot = undo, path if path.suffix == ".snapshot" else None
        self._is_there = lambda: path.suffix and is_there()

    def _drop(self, suffix):
        disk, path = self._host.disk, self._pick(suffix)
        file = disk.files.pop(path)  # A writer that has it open goes on writing to it.
        self._world.note(f"dropped {KINDS[path.suffix]}", str(path))
        if path.suffix == ".journal":
            self._phrases = ["lacks the records", "missing", "has lost the records", "no journal"]
            disk.undo = lambda contents: contents.setdefault(path, file.content[: file.flushed])
            self._is_there = lambda: path not in disk.files and file.size() > HEADER_BYTES

    def _cut(self):
        """It looks just like a torn write."""
        self._take_down()
        file = self._host.disk.files[path := self._paths(".journal")[-1]]
        file.flushed = max(file.flushed - 1 - self._world.within(400), HEADER_BYTES)
        del file.content[file.flushed :]
        self._phrases = [str(path), FORKED]
        self._world.note("cut the journal short")

    def _back_up(self):
        for path, file in self._host.disk.files.items():
            self._older[path] = older = copy(file)
            older.content = file.content[: file.flushed]
            older.on_disk, older.padded_size = None, 0

    def _restore(self):
        self._take_down()
        self._host.disk.files, self._phrases = self._older, [FORKED]
        self._world.note("restored an older copy")

    def _drop_folder(self):
        self._take_down()
        self._host.disk.files, self._phrases = {}, [FORKED]
        self._world.note("dropped a whole folder")

    def _take_down(self):
        self._host.kill(self._world.within(400 * MS))

    def _pick(self, suffix):
        """About half the runs have no snapshot yet, and lose a segment instead."""
        pick = self._world.random.choice
        paths = self._paths(suffix) or self._paths(".journal") or self._paths("")
        return paths and pick([paths[0], paths[-1], pick(paths)])

    def _paths(self, suffix):
        return self._host.disk.list(FOLDER, f"*{suffix}" if suffix else "position")
