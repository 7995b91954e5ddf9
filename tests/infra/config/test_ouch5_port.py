"""Configs from before OUCH 5.0 do not name its port."""

import pytest

from openbell.errors import InputError
from openbell.infra.config.load import to_config
from openbell.infra.config.network import SERVICES

RELEASED = "orders ouch fix itch feed itch_flash itch_snapshot console risk matching redis mold"


def packed(first):
    """All of a released config's ports, with no gap between them."""
    names = RELEASED.split()
    metrics = {service: first + at for at, service in enumerate(SERVICES)}
    return {name: first + 5 + at for at, name in enumerate(names)} | {"metrics": metrics}


def tcp_ports(ports, gateways=1):
    given = to_config({"ports": ports, "gateways": gateways}).ports
    named = given.by_name() | given.of_further(1, gateways)
    return [port for name, port in named.items() if name != "mold"]


def test_it_is_9008_unless_it_is_given():
    assert to_config({}).ports.ouch5 == 9008
    assert to_config({"ports": {"ouch": 7001}}).ports.of("ouch5", 1) == 9208
    assert to_config({"ports": {"ouch5": 7008}}).ports.ouch5 == 7008


@pytest.mark.parametrize(
    "ports", [{"console": 9008}, {"metrics": {"risk": 9008}}, {"redis": 9208}, {"fix": 8808}]
)
def test_it_keeps_clear_of_the_configs_other_ports(ports):
    found = tcp_ports(ports, gateways=2)
    assert len(set(found)) == len(found)


def test_exchanges_that_share_a_machine_still_share_no_port():
    found = [port for each in ({}, packed(20_000), packed(20_017)) for port in tcp_ports(each, 2)]
    assert len(set(found)) == len(found)


def test_a_port_that_is_given_must_be_its_own():
    with pytest.raises(InputError, match="fix and ouch5 are both 9002"):
        to_config({"ports": {"ouch5": 9002}})


def test_it_has_tls_if_ouch_4_2_has():
    assert "ouch5" in to_config({"secrets": "here", "tls": ["ouch"]}).tls
    assert "ouch5" not in to_config({"secrets": "here", "tls": ["fix"]}).tls
