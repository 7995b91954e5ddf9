import re
from pathlib import Path

import openbell.gateway
from openbell.gateway.registry import PORTS
from openbell.infra.config.network import GATEWAY_PORTS

FOLDER = Path(openbell.gateway.__file__).parent


def test_each_protocol_is_a_folder_with_a_port_in_the_config():
    folders = [each.parent.name for each in FOLDER.glob("*/port.py")]
    assert sorted(port.name for port in PORTS) == sorted(folders)
    assert [port.config_key for port in PORTS] == GATEWAY_PORTS


def test_only_the_registry_imports_a_protocol():
    names = "|".join(port.name for port in PORTS)
    imports = re.compile(rf"openbell\.gateway(\.| import )({names})\b").search
    assert [each.name for each in FOLDER.glob("*.py") if imports(each.read_text())] == [
        "registry.py"
    ]
