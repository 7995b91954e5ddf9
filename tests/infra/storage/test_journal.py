import shutil
import threading
import zlib
from contextlib import closing
from itertools import accumulate

import pytest

from openbell.errors import OpenbellError
from openbell.infra.storage.disk import BLOCK_BYTES, Disk
from openbell.infra.storage.journal import Journal, read_journal
from openbell.wire.v1.link_pb2 import Record

HEADER_BYTES = 24
FIRST_BYTES = 12 + Record(number=1, events=b"x" * 20, epoch=1, end=1).ByteSize()
RECORD_BYTES = FIRST_BYTES + Record(previous=bytes(16)).ByteSize()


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
    assert len(write(tmp_path, 10, segment_bytes=100)) == 5
    assert recover(tmp_path) == list(range(1, 11))
    for after in range(11):
        assert [r.number for r in read_journal(tmp_path, after)] == list(range(after + 1, 11))


@pytest.mark.parametrize("lost", range(1, RECORD_BYTES))
@pytest.mark.parametrize("zeros", [False, True])
def test_a_torn_last_record_is_dropped_and_writing_goes_on(tmp_path, lost, zeros):
    [path] = write(tmp_path, 2)
    whole, position = path.stat().st_size, (tmp_path / "position").read_bytes()
    write(tmp_path, 1)
    (tmp_path / "position").write_bytes(position)  # It moves on only once a write is finished.
    path.write_bytes(torn := path.read_bytes()[:-lost] + b"\0" * lost * zeros)
    assert recover(tmp_path) == [1, 2]
    assert [kept.read_bytes() for kept in tmp_path.glob("*3-*.torn")] == [torn[whole:]]
    write(tmp_path, 2)
    assert recover(tmp_path) == [1, 2, 3, 4]


def crashed(folder, count):
    """The last segment of a copy that was taken while the writer was running."""
    with closing(Journal(folder / "live")) as journal:
        list(journal.recover())
        for number in range(1, count + 1):
            journal.append(Record(number=number, events=b"x" * 20))
        shutil.copytree(journal.folder, folder, dirs_exist_ok=True)
    return max(folder.glob("*.journal"))


def test_the_padding_that_a_crash_leaves_is_no_torn_record(tmp_path):
    path = crashed(tmp_path, 2)
    assert path.stat().st_size == BLOCK_BYTES
    assert recover(tmp_path) == [1, 2]
    assert path.stat().st_size == HEADER_BYTES + FIRST_BYTES + RECORD_BYTES
    assert not list(tmp_path.glob("*.torn"))


@pytest.mark.parametrize("lost", [1, 30, RECORD_BYTES - 12, RECORD_BYTES - 6])
def test_a_record_that_is_torn_before_the_padding_is_dropped(tmp_path, lost):
    path = crashed(tmp_path, 2)
    path.write_bytes(path.read_bytes().rstrip(b"\0")[:-lost].ljust(BLOCK_BYTES, b"\0"))
    with pytest.raises(OpenbellError, match="the end of the journal is missing"):
        recover(tmp_path)
    (tmp_path / "position").unlink()
    assert recover(tmp_path) == [1]
    assert len(list(tmp_path.glob("*.torn"))) == 1


@pytest.mark.parametrize("back", [1, 30, RECORD_BYTES - 1])
def test_damage_to_the_record_before_the_padding_is_still_damage(tmp_path, back):
    path = crashed(tmp_path, 2)
    content = bytearray(path.read_bytes())
    content[HEADER_BYTES + FIRST_BYTES + RECORD_BYTES - back] ^= 0x40
    path.write_bytes(content)
    (tmp_path / "position").unlink()
    with pytest.raises(OpenbellError, match=f"damaged at byte {HEADER_BYTES + FIRST_BYTES};"):
        recover(tmp_path)


def test_a_reader_that_has_seen_the_padding_gets_the_records_written_over_it(tmp_path):
    with closing(Journal(tmp_path, segment_bytes=3 * BLOCK_BYTES)) as journal:
        list(journal.recover())
        reader = read_journal(tmp_path)
        for number in range(1, 100):
            journal.append(Record(number=number, events=b"x" * 7 * number))
            assert next(reader).number == number
        assert list(reader) == []


def test_a_reader_beside_the_writer_never_finds_damage(tmp_path):
    write(tmp_path, 1)
    writer = threading.Thread(target=write, args=(tmp_path, 300), kwargs={"segment_bytes": 9000})
    writer.start()
    numbers = []
    while writer.is_alive():
        numbers += [record.number for record in read_journal(tmp_path, len(numbers))]
    numbers += [record.number for record in read_journal(tmp_path, len(numbers))]
    assert numbers == list(range(1, 302))


@pytest.mark.parametrize("offset", range(HEADER_BYTES + FIRST_BYTES + 2 * RECORD_BYTES))
def test_damage_even_to_the_last_record_names_the_place_and_changes_nothing(tmp_path, offset):
    [path] = write(tmp_path, 3)
    damaged = bytearray(path.read_bytes())
    damaged[offset] ^= 0x40
    path.write_bytes(damaged)
    (tmp_path / "position").unlink()
    starts = accumulate([0, HEADER_BYTES, FIRST_BYTES, RECORD_BYTES])
    start = max(each for each in starts if each <= offset)
    with pytest.raises(OpenbellError, match=f"{path.name} is damaged at byte {start};"):
        recover(tmp_path)
    assert path.read_bytes() == damaged


@pytest.mark.parametrize("missing", [0, 1])
def test_a_missing_segment_is_noticed(tmp_path, missing):
    write(tmp_path, 10, segment_bytes=100)[missing].unlink()
    with pytest.raises(OpenbellError, match="lacks the records"):
        recover(tmp_path)


def set_version(path, version):
    data = path.read_bytes()
    head = data[:8] + version.to_bytes(4, "big") + data[12:20]
    path.write_bytes(head + zlib.crc32(head).to_bytes(4, "big") + data[24:])


def test_a_segment_of_the_version_before_padding_is_never_padded(tmp_path):
    """A reader of that version could take the padding for damage."""
    [path] = write(tmp_path, 2)
    set_version(path, 2)
    before = path.read_bytes()
    with closing(Journal(path.parent)) as journal:
        list(journal.recover())
        journal.append(Record(number=3))
        assert path.read_bytes() == before
        assert [record.number for record in journal.read_after(0)] == [1, 2, 3]


def test_in_that_version_zeros_after_a_bad_record_show_damage(tmp_path):
    [path] = write(tmp_path, 2)
    set_version(path, 2)
    path.write_bytes(path.read_bytes()[:-1].ljust(BLOCK_BYTES, b"\0"))
    (tmp_path / "position").unlink()
    with pytest.raises(OpenbellError, match=f"damaged at byte {HEADER_BYTES + FIRST_BYTES};"):
        recover(tmp_path)


def test_a_newer_version_is_refused(tmp_path):
    [path] = write(tmp_path, 1)
    set_version(path, 99)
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
            if self.listings == 3:  # The reader has just met the end of the first segment.
                write(folder, 4, segment_bytes=100)
            return super().list(folder, pattern)

    write(tmp_path, 1)
    assert [record.number for record in read_journal(tmp_path, 0, Racing())] == [1, 2, 3, 4, 5]


@pytest.mark.parametrize("loss", ["segment", "every segment", "record", "part", "zeros"])
def test_the_loss_of_the_end_is_not_taken_for_a_torn_write(tmp_path, loss):
    *earlier, last = write(tmp_path, 10, segment_bytes=100)
    content = last.read_bytes()
    left = {"record": content[:-RECORD_BYTES], "part": content[:-1], "zeros": content[:-1] + b"\0"}
    if loss in left:
        last.write_bytes(left[loss])
    else:
        for path in [last, *earlier * (loss == "every segment")]:
            path.unlink()
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(OpenbellError, match=r"position.* missing"):
        recover(tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_each_record_names_its_writers_epoch_and_the_record_before_it(tmp_path):
    for count in (2, 0, 1, 2):
        write(tmp_path, count, segment_bytes=100)
    records = list(read_journal(tmp_path))
    assert [record.epoch for record in records] == [1, 1, 2, 3, 3]
    assert [record.previous for record in records] == [b"", *(r.hash for r in records[:-1])]
    assert len({record.hash for record in records}) == 5


def test_a_segment_from_a_copy_that_went_its_own_way_is_a_fork(tmp_path):
    ours, theirs = tmp_path / "ours", tmp_path / "theirs"
    write(ours, 1, segment_bytes=100)
    shutil.copytree(ours, theirs)
    write(ours, 5, segment_bytes=100)
    write(theirs, 1, segment_bytes=100)
    shutil.copy(write(theirs, 4, segment_bytes=100)[1], ours)
    with pytest.raises(OpenbellError, match=r"forks at record 5 in .*5\.journal"):
        recover(ours)


def test_a_new_folders_name_is_flushed_and_old_drafts_go(tmp_path, monkeypatch):
    flushed, folder = [], tmp_path / "data" / "journal"
    monkeypatch.setattr("openbell.infra.storage.disk.sync_folder", flushed.append)
    write(folder, 1)
    assert flushed[:3] == [tmp_path, folder.parent, folder]
    for kind in ("snapshot", "journal"):
        (folder / f".{2:016d}.{kind}.123").touch()
    write(folder, 1)
    assert not list(folder.glob(".*"))
