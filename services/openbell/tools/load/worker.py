"""A sending process. It is given its seats, says when it is ready, and is given the start."""

import gc
import signal
import sys
from contextlib import suppress
from multiprocessing.connection import Connection

from openbell.errors import OpenbellError
from openbell.infra.service.processes import end_with_parent
from openbell.tools.load.sender import LoadSender


def work(parent: Connection) -> None:
    plan, seats = parent.recv()
    try:
        sender = LoadSender(plan, seats, parent)
        parent.send(None)
        while not parent.poll(0.5):
            sender.keep_alive()
    except OpenbellError as error:
        parent.send(error)
        return
    gc.disable()  # Its pauses would be in the figures, and nothing here makes cycles.
    sender.run(parent.recv())


if __name__ == "__main__":
    end_with_parent()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(EOFError, ConnectionError), Connection(int(sys.argv[1])) as connection:
        work(connection)
