"""Drying rate, period and h of a load that is weighed as it dries. See docs/detection.md."""

from dryerdaq.analysis.settings import LoadSettings
from dryerdaq.analysis.weighed.declarations import LOAD_RESULTS, LOAD_ROLES
from dryerdaq.analysis.weighed.load import WeighedLoad
from dryerdaq.analysis.weighed.results import LoadResults

__all__ = ["LOAD_RESULTS", "LOAD_ROLES", "LoadResults", "LoadSettings", "WeighedLoad"]
