"""Instruments in, readings out. Only these names are public."""

from dryerdaq.drivers.links.connection import Connection, connect
from dryerdaq.drivers.readings import Quality, Reading
from dryerdaq.errors import InputError

__all__ = ["Connection", "InputError", "Quality", "Reading", "connect"]
