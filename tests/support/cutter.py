"""A loopback TCP relay that breaks its connections part-way, or goes silent."""

import random
import select
import socket
import threading
from contextlib import suppress


class Cutter:
    """With `mean_bytes`, each connection is cut after a random number of bytes, in either way."""

    def __init__(self, target, seed=0, mean_bytes=0):
        host, _, port = target.rpartition(":")
        self.mean_bytes = mean_bytes
        self.connections = 0
        self._silent_up_to = 0
        self._target = (host, int(port))
        self._random = random.Random(seed)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        self._stopped = False
        self._threads = [threading.Thread(target=self._accept)]

    def go_silent(self):
        """The connections so far stay open, and carry nothing more."""
        self._silent_up_to = self.connections

    def __enter__(self):
        self._threads[0].start()
        return self

    def __exit__(self, *exception):
        self._stopped = True
        for thread in self._threads:
            thread.join()
        self._listener.close()

    def _accept(self):
        while not self._stopped:
            if select.select([self._listener], [], [], 0.05)[0]:
                self.connections += 1
                mean = self.mean_bytes
                budget = self._random.randint(1, 2 * mean) if mean else 1 << 60
                budget *= 1 if self.connections % 8 else 8  # So that a long frame gets through.
                arguments = (self._listener.accept()[0], self.connections, budget)
                self._threads.append(threading.Thread(target=self._relay, args=arguments))
                self._threads[-1].start()

    def _relay(self, near, number, budget):
        with near, suppress(OSError), socket.create_connection(self._target) as far:
            for sock in (near, far):
                sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while budget and not self._stopped:
                for source in select.select([near, far], [], [], 0.05)[0]:
                    if not budget or not (data := source.recv(min(budget, 1 << 16))):
                        return
                    if number > self._silent_up_to:
                        budget -= len(data)
                        (far if source is near else near).sendall(data)
