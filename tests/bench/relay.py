"""The baseline: five processes in our shape that do nothing but pass batches on.

Each decodes every batch. One is encoded at the client, at the gateway both ways, and at matching,
which also flushes it to disk. A batch is repeated protobuf messages of nine fields.
"""

import multiprocessing
import os
import select
import tempfile
import time
from contextlib import ExitStack, contextmanager
from operator import attrgetter

import zmq
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

BATCH = 256
ROW = ("DEMO1", "AAAA", "12345678", "WXYZ", 1, 100, 1_000_000, 1, 36_000_000_000_000)

_READABLE = int(zmq.POLLIN)


def _batch_type():
    file = descriptor_pb2.FileDescriptorProto(name="relay.proto", syntax="proto3")
    row, field = file.message_type.add(name="Row"), descriptor_pb2.FieldDescriptorProto
    for number, (name, value) in enumerate(zip("abcdefghi", ROW, strict=True), 1):
        kind = field.TYPE_STRING if isinstance(value, str) else field.TYPE_INT64
        row.field.add(name=name, number=number, type=kind)
    rows = file.message_type.add(name="Batch").field
    rows.add(name="rows", number=1, type_name="Row", label=field.LABEL_REPEATED)
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("Batch"))


Batch = _batch_type()
_fields = attrgetter(*"abcdefghi")


def decode(data):
    return list(map(_fields, Batch.FromString(data).rows))


def encode(rows):
    batch = Batch()
    add = batch.rows.add
    for a, b, c, d, e, f, g, h, i in rows:
        add(a=a, b=b, c=c, d=d, e=e, f=f, g=g, h=h, i=i)
    return batch.SerializeToString()


def _serve(name, inputs, folder, pipe):
    """`inputs` is how many sockets it reads. It is then told where each one's output goes."""
    context, poller = zmq.Context(), zmq.Poller()
    sockets = [context.socket(zmq.PULL) for _ in range(inputs)]
    pipe.send([each.bind_to_random_port("tcp://127.0.0.1") for each in sockets])
    outputs = {}
    for socket, ports in zip(sockets, pipe.recv(), strict=True):
        poller.register(socket, zmq.POLLIN)
        outputs[socket] = [_connect(context, port) for port in ports]
    journal = os.open(f"{folder}/{name}", os.O_WRONLY | os.O_CREAT | os.O_APPEND)
    while True:
        for socket, _ in poller.poll():
            data = socket.recv()
            rows = decode(data)
            if name in ("gateway", "matching"):
                data = encode(rows)
            if name == "matching":
                os.write(journal, data)
                os.fdatasync(journal)
            for output in outputs[socket]:
                output.send(data)


def _connect(context, port):
    socket = context.socket(zmq.PUSH)
    socket.linger = 0
    socket.connect(f"tcp://127.0.0.1:{port}")
    return socket


class Relay:
    def __init__(self, out, back):
        self._out, self._back = out, back
        self._row = encode([ROW])  # Protobuf parses joined messages as one.
        self._signal = back.get(zmq.FD)

    def send(self, count):
        self._out.send(self._row * count)

    def receive(self, seconds):
        """How many answers came. ZeroMQ's own poll cannot wait for less than a millisecond."""
        if not zmq.zmq_poll([(self._back, _READABLE)], 0):
            woken = select.select([self._signal], [], [], seconds)[0]
            if not woken or not zmq.zmq_poll([(self._back, _READABLE)], 0):
                return 0
        return len(Batch.FromString(self._back.recv()).rows)

    def rate(self, count, in_flight):
        rows, batches = [ROW] * BATCH, count // BATCH
        began, sent = time.perf_counter(), 0
        for answered in range(batches):
            while sent < batches and (sent - answered) * BATCH < in_flight:
                self._out.send(encode(rows))
                sent += 1
            assert len(decode(self._back.recv())) == BATCH
        return batches * BATCH / (time.perf_counter() - began)


@contextmanager
def running_relay():
    inputs = {"gateway": 2, "risk": 2, "matching": 1, "halt-monitor": 1, "market-data": 1}
    spawn = multiprocessing.get_context("spawn")
    with ExitStack() as stack:
        folder, pipes = stack.enter_context(tempfile.TemporaryDirectory()), {}
        for name, count in inputs.items():
            pipes[name], theirs = spawn.Pipe()
            process = spawn.Process(target=_serve, args=(name, count, folder, theirs), daemon=True)
            process.start()
            stack.callback(process.join)
            stack.callback(process.kill)
        port = {name: pipe.recv() for name, pipe in pipes.items()}
        context = zmq.Context()
        stack.callback(context.destroy, linger=0)
        back = context.socket(zmq.PULL)
        followers = [port[name][-1] for name in inputs if name != "matching"]
        wiring = {
            "gateway": [[port["risk"][0]], [back.bind_to_random_port("tcp://127.0.0.1")]],
            "risk": [[port["matching"][0]], []],
            "matching": [followers],
        }
        for name, pipe in pipes.items():
            pipe.send(wiring.get(name, [[]]))
        yield Relay(_connect(context, port["gateway"][0]), back)
