import zlib
from contextlib import closing

import pytest

from openbell.errors import OpenbellError
from openbell.runtime.disk import Disk
from openbell.runtime.journal import Journal, read_journal
from openbell.wire.v1.link_pb2 import Record

HEADER_BYTES = 24
RECORD_BYTES = 12 + Record(number=1, events=b"x" * 20).ByteSize()


def write(folder, count, **options):
    with closing(Journal(folder, **options)) as journal:
        list(journal.recover())
        for _ in range(count):
            journal.append(Record(number=journal.head + 1, events=b"x" * 20))
    return sorted(folder.glob("*.journal"))


def recover(folder):
    with closing(Journal(folder)) as journal:
        return [record.number for record in journal.recover()]


def test_records_come_back_across_segments_and_from_any_point(tmp_path):
    assert len(write(tmp_path, 10, segment_bytes=100)) == 4
    assert recover(tmp_path) == list(range(1, 11))
    for after in range(11):
        assert [r.number for r in read_journal(tmp_path, after)] == list(range(after + 1, 11))


@pytest.mark.parametrize("lost", range(1, RECORD_BYTES))
@pytest.mark.parametrize("zeros", [False, True])
def test_a_torn_last_record_is_dropped_and_writing_goes_on(tmp_path, lost, zeros):
    [path] = write(tmp_path, 3)
    path.write_bytes(path.read_bytes()[:-lost] + b"\0" * lost * zeros)
    assert recover(tmp_path) == [1, 2]
    write(tmp_path, 2)
    assert recover(tmp_path) == [1, 2, 3, 4]


@pytest.mark.parametrize("offset", range(HEADER_BYTES + 2 * RECORD_BYTES))
def test_damage_anywhere_else_names_the_place_and_changes_nothing(tmp_path, offset):
    [path] = write(tmp_path, 3)
    damaged = bytearray(path.read_bytes())
    damaged[offset] ^= 0x40
    path.write_bytes(damaged)
    start = 0 if offset < HEADER_BYTES else offset - (offset - HEADER_BYTES) % RECORD_BYTES
    with pytest.raises(OpenbellError, match=f"{path.name} is damaged at byte {start};"):
        recover(tmp_path)
    assert path.read_bytes() == damaged


@pytest.mark.parametrize("missing", [0, 1])
def test_a_missing_segment_is_noticed(tmp_path, missing):
    write(tmp_path, 10, segment_bytes=100)[missing].unlink()
    with pytest.raises(OpenbellError, match="lacks the records"):
        recover(tmp_path)


def test_a_newer_version_is_refused(tmp_path):
    [path] = write(tmp_path, 1)
    data = path.read_bytes()
    head = data[:8] + (99).to_bytes(4, "big") + data[12:20]
    path.write_bytes(head + zlib.crc32(head).to_bytes(4, "big") + data[24:])
    with pytest.raises(OpenbellError, match="format version 99"):
        recover(tmp_path)


def test_there_is_only_one_writer(tmp_path):
    with closing(Journal(tmp_path)), pytest.raises(OpenbellError, match="in use by another"):
        Journal(tmp_path)


def test_a_reader_follows_a_writer_that_ends_its_segment_meanwhile(tmp_path):
    class Racing(Disk):
        listings = 0

        def list(self, folder, pattern):
            self.listings += 1
            if self.listings == 2:  # The reader has just met the end of the first segment.
                write(folder, 4, segment_bytes=100)
            return super().list(folder, pattern)

    write(tmp_path, 1)
    assert [record.number for record in read_journal(tmp_path, 0, Racing())] == [1, 2, 3, 4, 5]
