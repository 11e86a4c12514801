"""Feeds recorded values to an analysis. The daemon, a restart and `analyze` all go through here.

Values are recorded in the unit of their field (`mass_g`) and only then taken to SI, so a replay
of the store or of an export hands the analysis the very same floats.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from dryerdaq.analysis.kind import DryerKind
from dryerdaq.analysis.model import Event


@dataclass(frozen=True, slots=True)
class Alarm:
    """A condition that an event has raised, and none has cleared."""

    event: Event
    since_s: float
    latest: str = ""
    """The latest value of the event's `role`, in words."""

    @property
    def text(self) -> str:
        return f"{self.event.message} {self.latest}".rstrip()


class RecordedAnalysis:
    def __init__(self, kind: DryerKind, settings: Any) -> None:
        self._roles = {role.field: (role.name, role.measure.to_si) for role in kind.roles}
        self._kind = kind
        self.alarms: Mapping[str, Alarm] = {}
        """Those that stand. It is replaced whole, so other threads need no lock to read it."""
        self._analysis = kind.start(settings)
        self.estimate = self._analysis.estimate
        self.summary = self._analysis.summary

    def update(self, elapsed_s: float, fields: Mapping[str, float]) -> Sequence[Event]:
        """Take a sample's values by field name. Fields that play no role are passed over."""
        values = {}
        for field, value in fields.items():
            if role := self._roles.get(field):
                values[role[0]] = value * role[1]
        events = self._analysis.update(elapsed_s, values)
        if events or self.alarms:
            self._keep_alarms(events, fields)
        return events

    def _keep_alarms(self, events: Sequence[Event], fields: Mapping[str, float]) -> None:
        alarms = dict(self.alarms)
        for name, alarm in self.alarms.items():
            role = self._kind.role.get(str(alarm.event.details.get("role")))
            if role and role.field in fields:
                latest = f"The latest value is {fields[role.field]:.4g} {role.measure.unit}."
                alarms[name] = replace(alarm, latest=latest)
        for event in events:
            name, state = str(event.details.get("alarm", event.kind)), event.details.get("state")
            if state == "raised":
                alarms[name] = Alarm(event, alarms[name].since_s if name in alarms else event.at_s)
            elif state == "cleared":
                alarms.pop(name, None)
        self.alarms = alarms
