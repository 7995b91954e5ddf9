"""Fixtures for testing against Openbell. pytest finds them once the package is installed."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import pytest

from openbell.sdk.server import OpenbellServer, start_server

# Every pytest run in the environment loads this file, so each fixture imports what it needs itself.
if TYPE_CHECKING:
    from openbell.sdk.embedded.exchange import Exchange


@pytest.fixture
def openbell_config() -> Mapping[str, Any]:
    """The config of the other two fixtures. Override or parametrize it."""
    return {}


@pytest.fixture
def openbell_exchange(openbell_config: Mapping[str, Any]) -> "Exchange":
    """An exchange in this process, with a clock that stands still until the test moves it."""
    from openbell.sdk.embedded.exchange import Exchange

    return Exchange(config=openbell_config)


@pytest.fixture
def openbell_server(openbell_config: Mapping[str, Any]) -> Iterator[OpenbellServer]:
    """The endpoints of a running exchange on free ports, for `Client` or your own software."""
    with start_server(openbell_config) as server:
        yield server
