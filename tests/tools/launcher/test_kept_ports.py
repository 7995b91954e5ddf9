"""`--ports random` on a folder that has run before."""

import json
import socket
import threading

import pytest

from openbell.tools.launcher.launcher import Launcher
from openbell.tools.launcher.ports import all_ports, check_free


def choose(folder, **settings):
    with Launcher(settings, folder, random_ports=True) as launcher:
        check_free(launcher.config, console=True)
        return all_ports(launcher.config), launcher.change_of_ports


def test_they_are_kept_with_a_socket_in_time_wait(tmp_path):
    first, change = choose(tmp_path)
    with (
        socket.create_server(("127.0.0.1", first["fix"])) as listener,
        socket.create_connection(listener.getsockname()) as client,
    ):
        listener.accept()[0].close()
        assert client.recv(1) == b""
    assert choose(tmp_path) == (first, change) == (first, "")


@pytest.mark.parametrize(("taken", "name"), [("feed", "feed"), ("fix 1", "fix")])
def test_only_the_port_that_is_taken_moves(tmp_path, taken, name):
    first, _ = choose(tmp_path, gateways=2)
    with socket.create_server(("127.0.0.1", first[taken])):
        second, change = choose(tmp_path, gateways=2)
    assert {each for each in first if first[each] != second[each]} == {name, taken}
    assert change == f"moved ports that are in use: {name} from {first[name]} to {second[name]}"
    assert choose(tmp_path, gateways=2) == (second, "")


def test_a_copy_of_a_running_folder_gets_ports_of_its_own(tmp_path):
    (tmp_path / "copy").mkdir()
    with Launcher({}, tmp_path / "data", random_ports=True) as running:
        (tmp_path / "copy" / "ports.json").write_bytes((running.data / "ports.json").read_bytes())
        ports, change = choose(tmp_path / "copy")
    assert set(ports.values()).isdisjoint(all_ports(running.config).values())
    assert "all have moved" in change


def test_after_a_crash_it_waits_for_the_old_services_to_stop(tmp_path):
    first, _ = choose(tmp_path)
    (tmp_path / "endpoints.json").write_text("{}")
    old = socket.create_server(("127.0.0.1", first["orders"]))
    threading.Timer(0.2, old.close).start()
    assert choose(tmp_path) == (first, "")


def test_a_folder_of_the_last_release_keeps_its_ports(tmp_path):
    block = min(choose(tmp_path)[0].values())
    (tmp_path / "ports.json").unlink()
    names = "orders ouch fix itch feed itch_flash itch_snapshot mold console risk matching redis"
    services = ["gateway", "risk", "matching", "halt-monitor", "market-data"]
    old = {name: block + n for n, name in enumerate(names.split())}
    metrics = {name: block + n for n, name in enumerate(services, len(old))}
    config = {"ports": {**old, "metrics": metrics, "step": 25}}
    (tmp_path / "running-config.json").write_text(json.dumps(config))
    ports, change = choose(tmp_path)
    assert (ports | old, ports["gateway metrics"], change) == (ports, metrics["gateway"], "")


@pytest.mark.parametrize("text", ["", "[]", '{"version": 1, "ports": {"fix": [], "metrics": 3}}'])
def test_a_damaged_record_is_replaced(tmp_path, text):
    (tmp_path / "ports.json").write_text(text)
    assert choose(tmp_path) == choose(tmp_path)
