"""The former name of `BaseClient`, which one test still imports."""

from openbell.sdk.client.base_client import BaseClient

Trader = BaseClient
