"""A state of the air, and a formula that predicts h from it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

_SLACK = 0.05  # a rig that is set to a paper's own limit reads on either side of it
_ABSURD_H = 1e9


class Flow(NamedTuple):
    """The air at the load, in SI. A group is None where its inputs are missing."""

    air_speed: float
    air_temperature: float
    conductivity: float
    prandtl: float
    reynolds: float | None
    dincer: float | None


@dataclass(frozen=True, kw_only=True)
class Correlation:
    """Gives Nu from the fields of a `Flow` that `groups` names. Then h = Nu·k/`length`."""

    method: str
    formula: str
    nusselt: Callable[..., float]
    groups: tuple[str, ...] = ("reynolds", "prandtl")
    length: float | None
    conductivity: float | None = None
    """k, where it is not the air's."""
    holds_for: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """The range of each field of a `Flow` that its source vouches for."""
    flags: tuple[str, ...] = ()
    """What is doubtful about it in any flow."""

    def h(self, flow: Flow) -> float | None:
        """W/m²K; None without the groups or the length, or if the constants give no real h."""
        groups = [getattr(flow, name) for name in self.groups]
        if self.length is None or None in groups:
            return None
        try:
            h = self.nusselt(*groups) * (self.conductivity or flow.conductivity) / self.length
        except OverflowError:
            return None
        return h if 0 < h < _ABSURD_H else None

    def flags_in(self, flow: Flow) -> list[str]:
        outside = [
            f"{name}_out_of_range"
            for name, (low, high) in self.holds_for.items()
            if (value := getattr(flow, name)) is not None
            and not low * (1 - _SLACK) <= value <= high * (1 + _SLACK)
        ]
        return [*self.flags, *outside]
