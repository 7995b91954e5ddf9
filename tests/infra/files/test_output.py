"""Every option that names a file to write also takes an open descriptor, such as a pipe."""

import json
import os
import socket

import pytest

from openbell.infra.files.output import open_output


@pytest.fixture
def pipe():
    """Its name, and a function that gives what was written to it."""
    read, write = os.pipe()
    yield f"/dev/fd/{write}", lambda: os.read(read, 1 << 16).decode()
    os.close(read)
    os.close(write)


def test_a_redirected_file_keeps_what_came_before_and_after(tmp_path):
    with (tmp_path / "log").open("wb", buffering=0) as log:
        log.write(b"before ")
        with open_output(tmp_path / f"/dev/fd/{log.fileno()}") as file:
            file.write("result")
        log.write(b" after")
    assert (tmp_path / "log").read_text() == "before result after"


def test_a_socket_will_do(tmp_path):
    ours, theirs = socket.socketpair()
    with ours, theirs:
        with open_output(tmp_path / f"/dev/fd/{ours.fileno()}") as file:
            file.write("result")
        assert theirs.recv(10) == b"result"


def test_init(cli, pipe):
    assert cli("init", pipe[0]) == (0, "", "")
    assert pipe[1]().startswith("# An Openbell config")


def test_secrets(cli, pipe, tmp_path):
    status, _, errors = cli("admin", "secrets", tmp_path / "keys", "--endpoints", pipe[0])
    assert status == 0, errors
    assert all(account["password"] for account in json.loads(pipe[1]())["accounts"])


def test_compare(cli, pipe):
    assert cli("compare", "collar-filing-example", "--json", "--out", pipe[0])[0] == 0
    assert pipe[1]().startswith("{")


def test_an_export_needs_a_folder(pipe, tmp_path):
    from openbell.tools.analysis.export.day import export_day

    with pytest.raises(ValueError, match="several files, so name a folder"):
        export_day([], None, [], 1, tmp_path / pipe[0])
