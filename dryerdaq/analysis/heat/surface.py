"""A load's surface and its air over a stretch of steady drying, and what they say of each other."""

from dataclasses import dataclass

from dryerdaq.analysis.heat.lewis import Analogy, OtherHeat
from dryerdaq.analysis.heat.wet_bulb import Span, Verdict, WetBulb
from dryerdaq.analysis.screening.air import PROBES, AirRecord
from dryerdaq.analysis.settings import LoadSettings

_WET_DRIFT, _WET_DRIFT_K = 0.05, 1.0
"""A surface that moves by more than this share of the driving force, and this much, is still
warming or already drying out. Its vapour pressure is then not known."""
_TRIM = 0.1
"""Of a stretch, at each end: the surface is still warming at one, and drying out at the other."""


@dataclass(frozen=True, slots=True)
class Surface:
    air: float
    temperature: float
    source: str
    """What gave `temperature`: a role, or "setting"."""
    rise: float
    """Of a probe, over the stretch."""
    wet: bool
    """Whether a probe shows a surface so steady that it must be wet."""
    wet_bulb: Verdict
    analogy: Analogy | None
    other_heat: OtherHeat | None


def find_surface(
    record: AirRecord, settings: LoadSettings, span: Span, *, settled: bool
) -> Surface | None:
    """From a probe, else the wet bulb, else the setting. A stretch that is not `settled` may yet
    turn out to be the peak of a falling rate, so nothing is concluded from its being level."""
    if (air := record.steady("air_temperature", *span)) is None:
        return None
    bulbs = WetBulb(settings, record)
    start, end = span
    inner = start + _TRIM * (end - start), end - _TRIM * (end - start)
    for probe in PROBES:
        used = inner if len(record.points(probe, *inner)[0]) >= 2 else span
        if (surface := record.mean(probe, *used)) is not None:
            rise = record.rise(probe, *used) / (1 - 2 * _TRIM if used is inner else 1)
            wet = settled and abs(rise) <= max(_WET_DRIFT * (air - surface), _WET_DRIFT_K)
            verdict = bulbs.over(span, level=settled, wet=wet)
            analogy = (
                Analogy(air, surface, verdict.bulb, settings) if wet and verdict.bulb else None
            )
            other = analogy.other_heat() if analogy else None
            return Surface(air, surface, probe, rise, wet, verdict, analogy, other)
    verdict = bulbs.over(span, level=settled, wet=False)
    bulb = verdict.bulb
    surface, source = (
        (bulb.value, bulb.source) if bulb else (settings.surface_temperature, "setting")
    )
    if surface is None:
        return None
    return Surface(air, surface, source, 0.0, False, verdict, None, None)
