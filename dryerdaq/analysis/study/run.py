"""A run as a study takes it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from dryerdaq.analysis.kinetics.results import ThinLayer
from dryerdaq.analysis.results import RunResults
from dryerdaq.analysis.weighed.results import LoadResults

AIR_TEMPERATURE, AIR_SPEED = "air_temperature_c", "air_speed_m_s"

Labels = Mapping[str, str | float | None]
"""A text, or a number whose unit is in its key, as in {"thickness_mm": 5}."""


@dataclass(frozen=True, kw_only=True)
class Run:
    name: str
    results: RunResults
    labels: Labels = field(default_factory=dict)
    """What the user says of it, besides its settings."""
    stated: Labels = field(default_factory=dict)
    """The settings that were given, as labels."""
    logged: Mapping[str, float] = field(default_factory=dict)
    """The air's median temperature and speed, where they were measured."""
    settings: Any = None
    """Its dryer's dataclass."""
    probe: tuple[Sequence[float], Sequence[float]] = ((), ())
    """Minutes, and the product's temperature at each."""
    simulated: bool = False

    @property
    def given(self) -> Labels:
        return {**self.stated, **self.labels}

    @property
    def load(self) -> LoadResults:
        """Its results as a weighed load, which are empty for a drum or a bed."""
        return self.results if isinstance(self.results, LoadResults) else LoadResults()

    @property
    def layer(self) -> ThinLayer | None:
        return self.load.thin_layer

    @property
    def air_temperature(self) -> float | None:
        """As measured, or else as given."""
        value = self.logged.get(AIR_TEMPERATURE, self.given.get(AIR_TEMPERATURE))
        return None if isinstance(value, str) else value


def names(runs: Sequence[Run], most: int = 6) -> str:
    more = f" and {len(runs) - most} more" if len(runs) > most else ""
    return ", ".join(run.name for run in runs[:most]) + more
