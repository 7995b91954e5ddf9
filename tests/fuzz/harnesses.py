"""One function for each parser, with seeds. Any exception that escapes one is a finding."""

import gzip
import shutil
import struct
import tempfile
from contextlib import closing, suppress
from functools import cache
from pathlib import Path
from zlib import crc32

from openbell.domain.accounts import Account
from openbell.domain.terms import SelfTrade
from openbell.errors import InputError, OpenbellError
from openbell.gateway.ouch.reports import OuchWriter
from openbell.gateway.ouch.requests import read_requests
from openbell.gateway.ouch5.reports import Ouch5Writer
from openbell.gateway.ouch5.requests import Ouch5Reader, on_journaled
from openbell.infra.net.soup_session import SoupSession, SoupStream
from openbell.infra.storage.journal import Journal, read_journal
from openbell.infra.storage.message_log import MessageLog, PageFile
from openbell.infra.storage.snapshots import Snapshot, read_snapshot, write_snapshot
from openbell.protocols.fix.writing import frame
from openbell.protocols.internal.columns import COMMANDS, EVENTS
from openbell.protocols.native.frames import BadFrame
from openbell.protocols.soup import packets as soup
from openbell.sdk.embedded.wiring import EmbeddedTransport
from openbell.tools.replay import itch, lobster
from openbell.tools.replay.recording import Recording
from openbell.tools.replay.statistics import ReplayStatistics
from openbell.wire.v1.link_pb2 import Record
from tests.fuzz.feed import SEEDS as FEED_SEEDS
from tests.fuzz.feed import feed_subscribe
from tests.fuzz.fix import BODIES, CONFIG, fix_messages, fix_stream
from tests.fuzz.native import NATIVE_SEEDS, native_frame
from tests.support import ouch, ouch5
from tests.tools.replay import itch_files

SESSION_ACCOUNT = "DEMO1/OUCH"
FIRST = f"{1:016d}"


@cache
def _scratch():
    return tempfile.TemporaryDirectory(prefix="openbell-fuzz-")


def _empty_folder():
    folder = Path(_scratch().name, "input")
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    return folder


def _file(name, data):
    path = _empty_folder() / name
    path.write_bytes(data)
    return path


def clean_up():
    _scratch().cleanup()
    _scratch.cache_clear()


class _FakePeer:
    """Stands in for a Soup session's connection and its port, and records what they get."""

    peer, unsent, closed = "fuzz", b"", False

    def __init__(self):
        self.sent = self.taken = b""

    def write(self, data):
        self.sent += data

    def hang_up(self, data):
        if not self.closed:
            self.write(data)
        self.close()

    def close(self):
        self.closed = True

    def authenticate(self, peer, user, password):
        return Account(user, "AAAA", False) if password == "SECRET" else None

    def stream_for(self, account):
        return SoupStream("TODAY", MessageLog(PageFile(Path(_scratch().name))))

    def take(self, session, packets):
        assert self.sent.startswith(b"\0\x1fA"), "a message was taken before a login"
        self.taken += packets

    def admit(self, *_):
        pass

    join = drop = describe = admit


def soup_session(data):
    """How the stream is cut into reads changes nothing that is taken."""

    def outcome(step):
        peer = _FakePeer()
        session = SoupSession(peer, peer)
        for at in range(0, len(data), step):
            if not peer.closed:
                session.on_data(data[at : at + step])
        return peer.taken, peer.closed

    assert outcome(len(data) + 1) == outcome(7)


def _whole_packets(data):
    """Those that a session would read before it met a bad length."""
    at = 0
    with suppress(BadFrame):
        while packets := soup.next_packets(data, at):
            at += len(packets)
    return ouch.split(data[:at])


def _written(writer, events):
    return [each for chunk in writer.write(events) for each in ouch.split(chunk.packets.getvalue())]


def ouch_messages(data):
    """Whatever is read can be journaled, run, and answered."""
    commands, events = [], []
    packets = b"".join(each for each in _whole_packets(data) if each[2] == soup.UNSEQUENCED)
    read_requests(packets, SESSION_ACCOUNT, "AAAA", commands)
    assert COMMANDS.decode(COMMANDS.encode(commands)) == commands
    EmbeddedTransport(CONFIG, events).run(commands)
    assert EVENTS.decode(EVENTS.encode(events)) == events
    for packet in _written(OuchWriter([SESSION_ACCOUNT]), events):
        ouch.decode(packet[3:])


def ouch5_messages(data):
    """As above. And a new process that reads the events writes the same bytes."""
    packets, events, answers, name = _whole_packets(data), [], [], "DEMO1/OUCH5"
    exchange, writer = EmbeddedTransport(CONFIG, events), Ouch5Writer([name])
    reader = Ouch5Reader(name, Account("DEMO1", "AAAA", False), SelfTrade.NONE, 1, writer)
    answers += _written(writer, events)
    for at in range(0, len(packets), 3):
        commands, replaces = reader.read(b"".join(packets[at : at + 3]))
        assert COMMANDS.decode(COMMANDS.encode(commands)) == commands
        before = len(events)
        exchange.run(commands)
        answers += _written(writer, events[before:])
        on_journaled(replaces)
    assert _written(Ouch5Writer([name]), EVENTS.decode(EVENTS.encode(events))) == answers
    return [ouch5.decode(packet[3:]) for packet in answers]


def itch_file(data):
    for symbols in ((), ("WXYZ",)):
        with suppress(InputError), Recording(_file("day.itch", data)) as file:
            file.is_itch()
            list(itch.ItchFileReader(file, symbols, {1, 2}, ReplayStatistics()))


def lobster_file(data):
    with suppress(InputError), Recording(_file("WXYZ_message.csv", data)) as file:
        list(lobster.read(file, None, ReplayStatistics()))


def journal_segment(data):
    """Recovery keeps the records that a reader sees, or refuses and changes nothing."""
    path = _file(f"{FIRST}.journal", data)
    try:
        with closing(Journal(path.parent)) as journal:
            records = list(journal.recover())
    except OpenbellError:
        assert path.read_bytes() == data
    else:
        assert data.startswith(path.read_bytes())
        assert list(read_journal(path.parent)) == records


def journal_record(data):
    """Wraps the input in valid checksums, which a fuzzer would never find for itself."""
    path = _file(f"{FIRST}.journal", segment(data))
    with suppress(OpenbellError, BadFrame):
        for record in read_journal(path.parent):
            EVENTS.decode(record.events)
            for batch in record.batches:
                COMMANDS.decode(batch.commands)


def snapshot_file(data):
    with suppress(OpenbellError):
        read_snapshot(_file(f"{FIRST}.snapshot", data))


def segment(*bodies):
    def checked(head):
        return head + crc32(head).to_bytes(4, "big")

    records = [checked(struct.pack(">II", len(body), crc32(body))) + body for body in bodies]
    return checked(struct.pack(">8sIQ", b"OPENBELL", 1, 7)) + b"".join(records)


def seeds():
    """For each harness, good input to start from."""
    messages = [
        ouch.enter("a", "B", 300, 100_000),
        ouch.enter("b", "S", 100, ouch.MARKET, tif=0),
        ouch.replace("a", "c", 400, 100_100),
        ouch.modify("c", "B", 200),
        ouch.cancel("c"),
    ]
    newer = [
        ouch5.enter(1, "B", 300, 100_000, max_floor=100, clordid="first", firm="AAAA"),
        ouch5.enter(2, "T", 100, ouch5.MARKET, tif="3", min_qty=100),
        ouch5.enter(1, "S", 100, 101_000, tif="6", expire=60, post_only="P", aiq="D", idx=7),
        ouch5.replace(1, 4, 400, 100_100, price_type="P", peg_offset=-500),
        ouch5.modify(1, "E", 50, idx=7),
        ouch5.cancel(4, 100),
        ouch5.disable(5),
        ouch5.enable(6, "AAAA"),
        ouch5.mass_cancel(7, "WXYZ", only_side="B"),
        ouch5.query(idx=7),
    ]
    packets = [ouch.packet(b"U", message) for message in messages]
    orders, commands, events = b"".join(packets), [], []
    read_requests(b"".join(packets), SESSION_ACCOUNT, "AAAA", commands)
    EmbeddedTransport(CONFIG, events).run(commands)
    batches = [{"sender": "gateway", "commands": COMMANDS.encode(commands)}]
    record = Record(number=1, batches=batches, events=EVENTS.encode(events[-6:]))
    feed = itch_files.add("10:00", 1, "B", 300, "10") + itch_files.executed("10:01", 1, 100)
    feed += itch_files.replace("10:02", 1, 2, 100, "11") + itch_files.delete("10:03", 2)
    rows = "time,type,id,size,price,side\n34200.5,1,7,100,100000,1\n3.5e+04,3,7,100,100000,-1\n"
    folder = _empty_folder()
    write_snapshot(folder, Snapshot(7, 1, [b"orders", b"", b"{}"]))
    return {
        soup_session: [ouch.login("DEMO1", "SECRET") + ouch.packet(b"R") + orders + b"\0\1O"],
        ouch_messages: [orders],
        ouch5_messages: [b"".join(ouch.packet(b"U", message) for message in newer)],
        native_frame: NATIVE_SEEDS,
        feed_subscribe: FEED_SEEDS,
        fix_stream: [b"".join(map(frame, BODIES))],
        fix_messages: [b"\n".join(BODIES[1:]), BODIES[1]],
        itch_file: [feed, gzip.compress(feed, mtime=0)],
        lobster_file: [rows.encode(), rows.encode("utf-16"), gzip.compress(rows.encode(), mtime=0)],
        journal_segment: [segment(*(Record(number=n).SerializeToString() for n in (1, 2, 3)))],
        journal_record: [record.SerializeToString()],
        snapshot_file: [(folder / f"{FIRST}.snapshot").read_bytes()],
    }
