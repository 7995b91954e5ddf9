"""Looks into the NATS servers of `up --standby`, with the client alone."""

import asyncio
import json
import shutil
from pathlib import Path

import nats
import psutil
import pytest

from tests.support.running import wait_for

NATS_SERVER = shutil.which("nats-server") or shutil.which("nats-server", path="/usr/sbin")
needs_nats = pytest.mark.skipif(not NATS_SERVER, reason="nats-server is not installed")


def ask_jetstream(up, question):
    async def ask():
        config = json.loads((up.data / "running-config.json").read_text())
        client = await nats.connect(config["standby"]["servers"])
        try:
            return await question(client.jetstream())
        finally:
            await client.close()

    return asyncio.run(asyncio.wait_for(ask(), 10))


def stream_info(up, shard=0):
    return ask_jetstream(up, lambda jetstream: jetstream.stream_info(f"openbell-journal-{shard}"))


def folder_of(up, name):
    """The journal folder of the process that has this name now."""
    command = psutil.Process(up.endpoints["pids"][name]).cmdline()
    data, index = (command[command.index(flag) + 1] for flag in ("--data", "--index"))
    return Path(data) / ("journal" if index == "0" else f"journal-{index}")


def wait_for_standby(up, gone=(), name="matching"):
    """Until no process of `gone` is listed, and the standby has the records made so far."""

    def is_whole():
        is_listed = set(gone).isdisjoint(up.endpoints["pids"].values())
        return is_listed and up.metric(name, "primary") and up.metric(name, "standby_up")

    wait_for(is_whole, "a primary and a standby")
    made, standby = up.metric(name, "records_total"), name.replace("matching", "matching-standby")
    wait_for(lambda: up.metric(standby, "records_total") >= made, "the standby to catch up")


def wait_for_replicas(up):
    def are_current():
        try:
            replicas = stream_info(up).cluster.replicas
        except nats.errors.Error:
            return False
        return [each.current for each in replicas or []] == [True, True]

    wait_for(are_current, "the stream's three replicas", every=0.2)


def freeze_node(up):
    """The primary and the stream's leader fall silent and close nothing, as on a lost machine.

    Returns a function that ends them and removes their files, after which `up` starts them again.
    """
    leader, pids = stream_info(up).cluster.leader, up.endpoints["pids"]
    folders = [folder_of(up, "matching"), up.data / "nats" / leader / "jetstream"]
    processes = [psutil.Process(pids[name]) for name in ("matching", leader)]
    for process in processes:
        process.suspend()

    def replace_node():
        for folder in folders:
            shutil.rmtree(folder)
        for process in processes:
            process.kill()
        wait_for_standby(up, [process.pid for process in processes])
        wait_for_replicas(up)

    return replace_node
