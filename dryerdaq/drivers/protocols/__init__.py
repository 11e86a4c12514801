"""Bytes to values, with no I/O. Every module here is loaded, and so registers its protocols."""

from importlib import import_module
from pkgutil import iter_modules

from dryerdaq.drivers.protocol import PROTOCOLS

__all__ = ["PROTOCOLS"]

for _module in iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")
