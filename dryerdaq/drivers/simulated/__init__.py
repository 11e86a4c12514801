"""Virtual instruments that speak the real protocols, and the dryers behind them."""

from dryerdaq.drivers.simulated import balances, modbus, text  # noqa: F401 - they register
from dryerdaq.drivers.simulated.bus import FAULTS, VirtualBus

__all__ = ["FAULTS", "VirtualBus"]
