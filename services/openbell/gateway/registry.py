"""The protocols that the gateway speaks."""

from openbell.gateway.fix.port import FixPort
from openbell.gateway.native.port import NativePort
from openbell.gateway.ouch.port import OuchPort
from openbell.gateway.ouch5.port import Ouch5Port

PORTS = (NativePort, OuchPort, FixPort, Ouch5Port)
