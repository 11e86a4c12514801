"""What goes into an analysis and what comes out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    from dryerdaq.analysis.results import RunResults

Values = Mapping[str, float]
"""One sample's inputs by role, finite and in SI (temperatures in °C). A gap is an absent role."""

Estimate = dict[str, float | str]
"""Results by field name, in the unit that the name gives. What is not known is absent."""

Summary = dict[str, Any]
"""A run's results as JSON: as they are stored, served and printed by `--json`."""


class Period(StrEnum):
    WARM_UP = "warm_up"
    CONSTANT_RATE = "constant_rate"
    FALLING_RATE = "falling_rate"
    EQUILIBRIUM = "equilibrium"


@dataclass(frozen=True, slots=True)
class Event:
    """A moment worth telling someone: it happened at `at_s` and was known at `raised_s`.

    With the detail `state` = "raised" it stands as an alarm, until one of the same kind (or with
    the same detail `alarm`) has "cleared". The detail `role` names an input to show beside it.
    """

    kind: str
    at_s: float
    raised_s: float
    message: str
    details: Mapping[str, float | str | None] = field(default_factory=dict)

    def as_json(self) -> dict[str, Any]:
        times = {"at_s": self.at_s, "raised_s": self.raised_s}
        return {"kind": self.kind, **self.details, **times, "message": self.message}

    @classmethod
    def from_json(cls, entries: Mapping[str, Any]) -> "Event":
        details = dict(entries)
        kind, at_s, raised_s = (details.pop(key) for key in ("kind", "at_s", "raised_s"))
        return cls(kind, at_s, raised_s, details.pop("message", ""), details)


class Analysis(Protocol):
    """The live analysis of one run: causal, deterministic, with bounded work and memory.

    `estimate` and `results` change nothing, so a replay may skip them and still agree.
    """

    def update(self, elapsed_s: float, values: Values) -> Sequence[Event]:
        """Take the next sample, later than the last, and return the events that it raises.

        An event of the kind `stop_rule` asks the daemon to end the run.
        """

    def estimate(self) -> Estimate:
        """What is known as of the last sample."""

    def results(self) -> "RunResults":
        """The results of the run so far. Unlike an estimate, they may use hindsight."""

    def summary(self) -> Summary:
        """Those results as JSON."""
        from dryerdaq.analysis.declared import to_json

        return to_json(self.results())
