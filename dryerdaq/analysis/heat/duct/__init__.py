"""The air that flows over a load in a duct: Re, Pr and Nu, and the h that correlations predict."""

from dryerdaq.analysis.heat.duct.correlation import Correlation, Flow
from dryerdaq.analysis.heat.duct.declarations import (
    DUCT_RESULTS,
    DUCT_ROLES,
    DuctSettings,
    correlation_results,
    require_all,
)
from dryerdaq.analysis.heat.duct.stream import AirStream

__all__ = [
    "DUCT_RESULTS",
    "DUCT_ROLES",
    "AirStream",
    "Correlation",
    "DuctSettings",
    "Flow",
    "correlation_results",
    "require_all",
]
