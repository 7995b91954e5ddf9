"""A QuickFIX acceptor with a file store, which answers each request and has no book behind it."""

import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import quickfix

SETTINGS = """
[DEFAULT]
ConnectionType=acceptor
SocketAcceptPort={port}
SocketNodelay=Y
StartTime=00:00:00
EndTime=00:00:00
FileStorePath={folder}
SenderCompID=OPENBELL
TargetCompID=DEMO1
[SESSION]
BeginString=FIX.4.2
DataDictionary={prefix}/share/quickfix/FIX42.xml
"""
EXEC_TYPES = {"D": "0", "F": "4", "G": "5"}


class Acknowledger(quickfix.Application):
    """It reuses one report, so that a request costs as few calls from Python as it can."""

    def __init__(self):
        super().__init__()
        self._reports = {kind: _report(exec_type) for kind, exec_type in EXEC_TYPES.items()}

    def fromApp(self, message, session):
        report = self._reports[message.getHeader().getField(35)]
        report.setField(11, message.getField(11))
        quickfix.Session.sendToTarget(report, session)

    def _ignore(self, *arguments):
        pass

    onCreate = onLogon = onLogout = toAdmin = toApp = fromAdmin = _ignore


def _report(exec_type):
    report = quickfix.Message()
    report.getHeader().setField(35, "8")
    fields = {37: 1, 17: 1, 20: 0, 150: exec_type, 39: exec_type, 55: "WXYZ", 54: 1}
    for tag, value in (fields | {151: 0, 14: 0, 6: 0}).items():
        report.setField(tag, str(value))
    return report


@contextmanager
def running_acceptor(folder):
    """Gives its address."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    path = Path(folder, "acceptor.cfg")
    path.write_text(SETTINGS.format(port=port, folder=folder, prefix=sys.prefix))
    command = [sys.executable, "-m", __name__, path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            assert process.stdout.readline(), "QuickFIX did not start"
            yield f"127.0.0.1:{port}"
        finally:
            process.kill()


if __name__ == "__main__":
    settings = quickfix.SessionSettings(sys.argv[1])
    application, store = Acknowledger(), quickfix.FileStoreFactory(settings)
    acceptor = quickfix.SocketAcceptor(application, store, settings)
    acceptor.start()
    print("listening", flush=True)
    sys.stdin.read()  # It ends with the benchmark.
    acceptor.stop()
