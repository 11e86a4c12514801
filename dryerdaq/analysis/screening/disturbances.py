"""What happened to the weighings that was not drying, as few events and one warning a cause."""

import math
from dataclasses import dataclass
from enum import StrEnum

from dryerdaq.analysis.model import Event
from dryerdaq.analysis.wording import duration

_EVENTS_A_CAUSE = 3
_MOST_FREEZES = 20
"""Each is an alert. Those beyond this many are only counted."""


class Cause(StrEnum):
    SPIKE = "spike"
    LIFTED = "lifted"
    STEP = "step"
    LOADING = "loading"
    REMOVED = "removed"
    GAP = "gap"
    SWINGING = "swinging"
    CYCLING = "cycling"
    FROZEN = "frozen"


_WHAT_AND_REMEDY = {
    Cause.SPIKE: ("A weighing was far off the curve, as a knock or an error code is", "left out"),
    Cause.LIFTED: (
        "Several weighings left the curve and came back, as when the load is lifted",
        "left out",
    ),
    Cause.STEP: (
        "The mass jumped and stayed, as after a re-tare",
        "bridged, so later net masses keep the old zero",
    ),
    Cause.LOADING: (
        "The mass jumped before anything had dried, as when the load is put on",
        "the analysis starts from there",
    ),
    Cause.REMOVED: (
        "The load seems to be off the balance, or replaced",
        "weighings are left out until it is back. Start a new run for a new load",
    ),
    Cause.GAP: ("No weighing came for a while", "the rate across the gap is its mean"),
    Cause.SWINGING: (
        "The mass swings regularly, as a pan does in a draught",
        "rates over less than a few swings are unsure. Shield or damp the pan",
    ),
    Cause.CYCLING: (
        "The drying rate follows a cycle of the air's temperature, as under a thermostat",
        "rates are means over a few cycles",
    ),
    Cause.FROZEN: (
        "The balance's reading has frozen",
        "it is left out until it moves again. Check that the tray touches nothing, "
        "and that no hold key is on",
    ),
}


@dataclass(slots=True)
class _Tally:
    first: str
    count: int = 0
    last_s: float = -math.inf


class Disturbances:
    def __init__(self, raised: list[Event]) -> None:
        self._raised = raised
        self._tallies: dict[Cause, _Tally] = {}
        self._freezes, self._frozen_s, self._standing = 0, -math.inf, False

    def note(self, cause: Cause, at_s: float, raised_s: float, extent: str) -> None:
        """Count a disturbance. The first few of a cause are events, then the 10th, 100th, ..."""
        where = f"at {duration(at_s)}, {extent}"
        tally = self._tallies.setdefault(cause, _Tally(where))
        if at_s <= tally.last_s:  # the first weighings may be screened twice
            return
        tally.count, tally.last_s = tally.count + 1, at_s
        if tally.count <= _EVENTS_A_CAUSE or str(tally.count).rstrip("0") == "1":
            details: dict[str, float | str] = {"cause": cause.value, "count": tally.count}
            message = _sentence(cause, where, 1)
            self._raised.append(Event("disturbance", at_s, raised_s, message, details))

    def freeze(self, at_s: float, raised_s: float, extent: str) -> None:
        """Raise the alarm of a frozen reading, which stands until `thaw`."""
        if at_s <= self._frozen_s:  # the first weighings may be screened twice
            return
        where = f"at {duration(at_s)}, {extent}"
        self._tallies.setdefault(Cause.FROZEN, _Tally(where)).count += 1
        self._freezes, self._frozen_s, self._standing = self._freezes + 1, at_s, True
        if self._freezes <= _MOST_FREEZES:
            message = _sentence(Cause.FROZEN, where, 1)
            self._raised.append(Event("frozen", at_s, raised_s, message, {"state": "raised"}))

    def thaw(self, at_s: float, raised_s: float, stale: bool) -> None:
        """Unless the readings were `stale`, the drying had only paused: no warning stays."""
        if not self._standing:
            return
        self._standing = False
        self._tallies[Cause.FROZEN].count -= not stale
        if not self._tallies[Cause.FROZEN].count:
            del self._tallies[Cause.FROZEN]
        if self._freezes <= _MOST_FREEZES:
            since = "The frozen values are left out" if stale else "The drying had only paused"
            message = f"The balance's reading moves again. {since}."
            self._raised.append(Event("frozen", at_s, raised_s, message, {"state": "cleared"}))

    def warnings(self) -> list[str]:
        return [_sentence(cause, each.first, each.count) for cause, each in self._tallies.items()]


def _sentence(cause: Cause, where: str, count: int) -> str:
    what, remedy = _WHAT_AND_REMEDY[cause]
    times = f"{count} times, first " if count > 1 else ""
    return f"{what} ({times}{where}): {remedy}."
