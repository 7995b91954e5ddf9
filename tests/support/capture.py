"""A pcap of the bytes that a test's own sockets exchanged, and what tshark makes of it."""

import struct
import subprocess
from collections import Counter

TCP, UDP = 6, 17
_RAW_IP = 101
_LOOPBACK = bytes([127, 0, 0, 1])


class Capture:
    def __init__(self):
        self._data = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 1 << 16, _RAW_IP)
        self._sent = Counter()

    def udp(self, source, target, data):
        self._add(UDP, struct.pack(">HHHH", source, target, 8 + len(data), 0) + data)

    def tcp(self, source, target, data):
        seq, ack = 1 + self._sent[source, target], 1 + self._sent[target, source]
        self._sent[source, target] += len(data)
        head = struct.pack(">HHIIBBHHH", source, target, seq, ack, 5 << 4, 0x18, 0xFFFF, 0, 0)
        self._add(TCP, head + data)

    def dissect(self, path, decode_as, *fields):
        """For each frame, each field's values."""
        path.write_bytes(self._data)
        command = ["tshark", "-n", "-r", path, "-T", "fields"]
        command += [f"-d{rule}" for rule in decode_as] + [f"-e{field}" for field in fields]
        out = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        return [dict(zip(fields, line.split("\t"), strict=True)) for line in out.splitlines()]

    def _add(self, protocol, payload):
        size = 20 + len(payload)
        head = struct.pack(">BBHHHBBH", 0x45, 0, size, 0, 0, 64, protocol, 0) + 2 * _LOOPBACK
        self._data += struct.pack("<IIII", 0, 0, size, size) + head + payload
