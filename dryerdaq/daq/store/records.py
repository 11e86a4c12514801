"""The rows of the store, as values."""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple

import orjson

from dryerdaq.analysis.model import Event, Summary
from dryerdaq.errors import DryerdaqError

HIDDEN = "expired"
"""The `ended_by` of a run that is half deleted or half imported, and must not pass for whole."""


class StoreError(DryerdaqError):
    """The store cannot be read or written just now."""


def to_json(value: Any) -> str:
    return orjson.dumps(value, default=str, option=orjson.OPT_SERIALIZE_NUMPY).decode()


def from_json(text: str | None) -> Any:
    try:
        return {} if text is None else orjson.loads(text)
    except orjson.JSONDecodeError:
        raise StoreError("a row of the store is damaged. Restore a backup to read it.") from None


@dataclass(frozen=True, slots=True)
class RunRecord:
    id: str
    site: str
    rig: str
    dryer: str
    name: str
    started_ns: int
    simulated: bool
    settings: Mapping[str, Any]
    """As typed, units and all."""
    schedule: list[list[Any]]
    """Each stage as [every_s, for_s]."""
    wiring: Mapping[str, Any]
    """The recorded `fields`, and the `inputs` and `instruments` of the config behind them."""
    anchor: Mapping[str, Any]
    """Where the run's start lies on the machine's clocks. See `daq.timebase`."""
    recomputing: bool = False
    """The settings were corrected, and the estimates have yet to catch up."""
    ended_s: float | None = None
    ended_by: str | None = None
    summary: Summary | None = None
    labels: Mapping[str, str] = field(default_factory=dict)
    """The run's conditions in the user's words, such as {"pretreatment": "blanched"}."""

    def time_ns(self, elapsed_s: float) -> int:
        """A timestamp is the start plus the elapsed time, so it never steps or repeats."""
        return self.started_ns + round(elapsed_s * 1e6) * 1000


class SampleRecord(NamedTuple):
    """`fields`, `estimate` and `gaps` are JSON, since most readers need only one of them."""

    run: str
    elapsed_s: float
    time_ns: int
    fields: str
    estimate: str
    gaps: str | None


class Origin(StrEnum):
    DAEMON = "daemon"
    ANALYSIS = "analysis"
    SUPERSEDED = "superseded"
    """Raised live, under settings that were corrected later."""
    RECOMPUTED = "recomputed"
    """Raised by the replay after a correction, and so never announced."""


@dataclass(frozen=True, slots=True)
class EventRecord:
    kind: str
    time_ns: int
    message: str
    details: Mapping[str, Any] = field(default_factory=dict)
    rig: str | None = None
    run: str | None = None
    at_s: float | None = None
    raised_s: float | None = None
    origin: str = Origin.DAEMON
    alarm: str | None = None
    """Names a condition that comes and goes; `details["state"]` says which it did."""
    uid: str = field(default_factory=lambda: secrets.token_hex(6))

    @classmethod
    def in_run(
        cls, run: RunRecord, event: Event, origin: Origin = Origin.DAEMON, alarm: str | None = None
    ) -> "EventRecord":
        time_ns, times = run.time_ns(event.at_s), (event.at_s, event.raised_s)
        what = (event.kind, time_ns, event.message, dict(event.details))
        return cls(*what, run.rig, run.id, *times, origin, alarm)

    def as_json(self) -> dict[str, Any]:
        times = {"at_s": self.at_s, "raised_s": self.raised_s}
        return {"kind": self.kind, **self.details, **times, "message": self.message}


@dataclass
class Batch:
    """What is committed together, or not at all."""

    runs: dict[str, RunRecord] = field(default_factory=dict)
    samples: list[SampleRecord] = field(default_factory=list)
    events: list[EventRecord] = field(default_factory=list)
    health: list[tuple[int, str]] = field(default_factory=list)
    replacements: list[SampleRecord] = field(default_factory=list)
    """Each takes the place of any sample of its run at the same time."""

    def __bool__(self) -> bool:
        return bool(self.runs or self.samples or self.events or self.health or self.replacements)
