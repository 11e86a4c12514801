"""What a poll yields."""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple


class Quality(StrEnum):
    GOOD = "good"
    UNSTABLE = "unstable"
    """A value that the instrument marks as still moving, like a pan in a stream of air."""
    FAULT = "fault"
    """The instrument answered, but with no value that can be trusted."""
    NO_ANSWER = "no_answer"


@dataclass(frozen=True, slots=True)
class Channel:
    """One quantity that an instrument measures. Its readings are in `unit`; a mass is in g."""

    unit: str
    reference: str | None = None
    """For a pressure: "gauge", "absolute" or "differential", where that is known."""
    on_off: bool = False
    """It is one of two states, such as a relay's, and never in between."""


class Reading(NamedTuple):
    """One poll of one channel: a finite value, or None and the reason why."""

    value: float | None
    quality: Quality = Quality.GOOD
    reason: str | None = None


Readings = dict[str, Reading]


def fault(reason: str) -> Reading:
    return Reading(None, Quality.FAULT, reason)
