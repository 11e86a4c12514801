"""From what the balance reads to net mass and moisture."""

import math
from dataclasses import dataclass

from dryerdaq.analysis.interval import Interval
from dryerdaq.analysis.periods.plateau import Ending, Plateau
from dryerdaq.analysis.settings import LoadSettings
from dryerdaq.analysis.wording import G_MIN_PER_KG_S, G_PER_KG, figure

_LIGHTEST_KG = 1e-12


def _dry_basis(dry: float | None, wet: float | None) -> float | None:
    return dry if wet is None else wet / (1 - wet)


@dataclass(frozen=True, slots=True)
class Basis:
    """Net mass is a reading less `zero`. Unless `in_kg`, masses are per kilogram of dry solid."""

    zero: float
    dry_mass: float | None
    water: float | None
    """What the load held at its first weighing."""
    target: float | None
    """The reading at the target moisture."""
    in_kg: bool
    warning: str | None = None
    """Why the settings cannot be right for this load."""

    @classmethod
    def of(cls, settings: LoadSettings, first: float, from_moisture: bool) -> "Basis":
        """`first` is the first weighing of the load."""
        dry, zero = settings.dry_mass, settings.tare or 0.0
        initial = _dry_basis(settings.initial_moisture_db, settings.initial_moisture_wb)
        if from_moisture:
            dry, zero = dry or 1.0, 0.0
        elif dry and initial and settings.tare is None:
            zero = first - dry * (1 + initial)
        elif initial and not dry:
            dry = (first - zero) / (1 + initial)
        in_kg = not from_moisture or settings.dry_mass is not None
        if dry is None:
            return cls(zero, None, None, None, in_kg)
        if not _LIGHTEST_KG < dry <= first - zero:
            warning = (
                f"The first net mass, {figure((first - zero) * G_PER_KG)} g, leaves no room for "
                "the dry solid, so moisture is left out. Check tare and dry_mass; for a log of "
                "mass lost, give both dry_mass and the initial moisture."
            )
            return cls(zero, None, None, None, in_kg, warning)
        target = _dry_basis(settings.target_moisture_db, settings.target_moisture_wb)
        reading = None if target is None else zero + dry * (1 + target)
        return cls(zero, dry, first - zero - dry, reading, in_kg)

    @classmethod
    def of_water(cls, water: float | None) -> "Basis":
        """For a curve of water removed, with no balance under it."""
        return cls(0.0, None, water, None, in_kg=True)

    def moisture(self, reading: float) -> float | None:
        """Water per dry solid."""
        return None if self.dry_mass is None else (reading - self.zero) / self.dry_mass - 1

    @property
    def driest(self) -> float:
        """The reading with no water left."""
        return -math.inf if self.dry_mass is None else self.zero + self.dry_mass

    def critical_moisture(self, plateau: Plateau | None) -> Interval | None:
        critical = plateau and plateau.ended_by is Ending.CRITICAL_MOISTURE and plateau.end_mass
        if not critical or self.dry_mass is None:
            return None
        return Interval(*((mass - self.zero) / self.dry_mass - 1 for mass in critical))

    def amount_text(self, mass: float) -> str:
        return f"by {figure(mass * G_PER_KG)} g" if self.in_kg else f"by {figure(mass)} kg/kg"

    def rate_text(self, rate: float) -> str:
        if self.in_kg:
            return f"{figure(rate * G_MIN_PER_KG_S)} g/min"
        return f"{figure(rate * 60)} kg/kg a minute"
