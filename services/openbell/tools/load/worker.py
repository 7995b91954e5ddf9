"""A worker process. It receives its plans, replies once logged in, and receives the start time."""

import gc
import signal
import sys
from contextlib import suppress
from multiprocessing.connection import Connection

from openbell.errors import OpenbellError
from openbell.infra.service.processes import end_with_parent
from openbell.tools.load.sender import LoadSender


def work(parent: Connection) -> None:
    plan, connection_plans = parent.recv()
    try:
        sender = LoadSender(plan, connection_plans, parent)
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
