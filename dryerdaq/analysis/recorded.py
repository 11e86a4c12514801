"""Feeds recorded values to an analysis. The daemon, a restart and `analyze` all go through here.

Values are recorded in the unit of their field (`mass_g`) and only then taken to SI, so a replay
of the store or of an export hands the analysis the very same floats.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from dryerdaq.analysis.kind import DryerKind
from dryerdaq.analysis.model import Event


class RecordedAnalysis:
    def __init__(self, kind: DryerKind, settings: Any) -> None:
        self._roles = {role.field: (role.name, role.measure.to_si) for role in kind.roles}
        self._analysis = kind.start(settings)
        self.estimate = self._analysis.estimate
        self.summary = self._analysis.summary

    def update(self, elapsed_s: float, fields: Mapping[str, float]) -> Sequence[Event]:
        """Take a sample's values by field name. Fields that play no role are passed over."""
        values = {}
        for field, value in fields.items():
            if role := self._roles.get(field):
                values[role[0]] = value * role[1]
        return self._analysis.update(elapsed_s, values)
