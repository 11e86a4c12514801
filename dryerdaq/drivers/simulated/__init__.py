"""Virtual instruments that speak the real protocols, and the dryers behind them."""

from dryerdaq.drivers.simulated import balances, modbus, network, sensor_files, text  # noqa: F401
from dryerdaq.drivers.simulated.bus import FAULTS, VirtualBus

__all__ = ["FAULTS", "VirtualBus"]
