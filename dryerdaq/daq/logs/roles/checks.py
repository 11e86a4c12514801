"""Doubts that values raise: a header may say "air" over a set point, or the outlet's air."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dryerdaq.analysis.kind import Role
from dryerdaq.analysis.physics.properties import saturation_pressure
from dryerdaq.daq.logs.cells.unit_names import converter
from dryerdaq.daq.logs.cells.vocabulary import PLACES, QUALIFIERS, unexplained
from dryerdaq.daq.logs.roles.claims import is_lost, is_mean, looks_lost
from dryerdaq.daq.logs.series import Series, names_of

_ROOM_C = 25.0
_STEADY_K = 8.0
"""Drying air keeps within this between its quartiles; a product's probe warms by more."""
_FEWEST_TO_DOUBT = 20
_LEAST_STEP_K = 2.0
"""A thermometer that shows whole degrees moves by less."""
_MOST_IN_TURN = 12
_HIGHEST_DEW_POINT_C = 35.0
"""No weather has been more humid."""


class Doubt(NamedTuple):
    message: str
    fatal: bool
    """Whether another column is as likely, so that neither is used."""


def doubt_about(role: Role, chosen: Series, series: Sequence[Series]) -> Doubt | None:
    """`series` are those of the run."""
    if role.name == "mass":
        return _taken_as_lost(chosen) or _in_turn(chosen) or _of_replicates(chosen, series)
    if role.name not in ("air_temperature", "humidity", "wet_bulb"):
        return None
    others = [s for s in series if s is not chosen and s.filled and "temperature" in s.said.words]
    # A word that the mass's header has too only names the run.
    masses = " ".join(each.header.lower() for each in series if "mass" in each.said.words)
    strange = sorted(word for word in unexplained(chosen.said.words) if word not in masses)
    if role.name == "air_temperature":
        return _about_air(chosen, others, strange)
    airs = [each for each in others if each.said.says("air_temperature")]
    strange = [word for word in strange if not any(word in air.said.words for air in airs)]
    elsewhere = [each for each in others if each not in airs]
    room = any("ambient" in s.said.words or _quartiles(s)[1] < _ROOM_C + 5 for s in elsewhere)
    why = _not_understood(strange)
    fatal = room or any(set(strange) & each.said.words for each in elsewhere)
    if role.name == "humidity" and _is_too_humid(chosen, airs, series):
        fatal = room or bool(why)
        why = why or "is as high as a room's, and far too high for room air that was heated"
    if why and fatal:
        keep = chosen.flag(role.name)
        return Doubt(
            f"column {chosen.label!r} {why}, so may not be the dryer's. If it is, add {keep}.", True
        )
    return _taken(chosen, role.name, why, "the dryer's") if why else None


def _about_air(chosen: Series, others: list[Series], strange: list[str]) -> Doubt | None:
    role, fixed = "air_temperature", chosen.table.constant(chosen.column)
    why = "never changes, as a set point does" if fixed else _not_understood(strange)
    if stepped := _is_stepped(chosen):
        why = "changes only in steps, as a set point does"
    rivals = _rivals(chosen, others, fixed or stepped)
    if why and rivals:
        return Doubt(
            f"column {chosen.label!r} {why}, and {rivals[0].label!r} may be the air that "
            f"reaches the load. Add {rivals[0].flag(role)} or {chosen.flag(role)}.",
            True,
        )
    if why and (not fixed or len(chosen.filled) >= _FEWEST_TO_DOUBT):
        return _taken(chosen, role, why, "the drying air")
    hotter = [each for each in rivals if _is_steady(each) and _is_bare(each)]
    if hotter and "inlet" not in chosen.said.words:
        return Doubt(
            f"Column {chosen.label!r} was taken as the drying air, but {hotter[0].label!r} is "
            f"hotter. If that is the air that reaches the load, add {hotter[0].flag(role)}.",
            False,
        )
    return None


def _taken(chosen: Series, role: str, why: str, what: str) -> Doubt:
    return Doubt(
        f"Column {chosen.label!r} {why}, but was taken as {what}. "
        f"If it is, add {chosen.flag(role)}; if it is not, --column {role}=none.",
        False,
    )


def _taken_as_lost(mass: Series) -> Doubt | None:
    if is_lost(mass) or not looks_lost(mass):
        return None
    return Doubt(
        f"Column {mass.label!r} starts at 0, so it was taken as the mass lost. "
        f"If it is the mass, add {mass.flag('mass')}.",
        False,
    )


def _of_replicates(mass: Series, series: Sequence[Series]) -> Doubt | None:
    alike = (each for each in series if each.said.unit == mass.said.unit and not is_mean(each))
    single = [each for each in alike if each.trend < 0] if is_mean(mass) else []
    if len(single) < 2:
        return None
    return Doubt(
        f"Column {mass.label!r}, a mean, was read. Each of the columns {names_of(single)} may be "
        f"the mass of one replicate: choose it as in {single[0].flag('mass')}.",
        False,
    )


def _is_bare(probe: Series) -> bool:
    """Whether its header, such as T1 or CH3, says nothing of where it is."""
    words = probe.said.words
    return not words & PLACES and all(len(word) <= 2 for word in unexplained(words))


def _is_stepped(series: Series) -> bool:
    steps = np.abs(np.diff(series.numbers))
    changes = steps[steps > 0]
    return 0 < len(changes) * _FEWEST_TO_DOUBT <= len(steps) and changes.min() >= _LEAST_STEP_K


def unplaced(roles: Sequence[Role], free: Sequence[Series]) -> list[str]:
    """The warning about temperatures whose headers do not say which they are."""
    names = [role.name for role in roles if role.measure.unit == "degC"]
    columns = [each for each in free if each.filled and each.said.says("temperature")]
    if not (names and columns):
        return []
    airs = hottest_first([each for each in columns if _is_steady(each)])
    first, role = (airs[0], "air_temperature") if airs else (columns[0], "ROLE")
    example = first.flag(role if role in names else "ROLE", None if first.said.unit else "degC")
    return [
        f"Not used, as the header does not say which temperature it is: {names_of(columns)}. "
        f"Give it a role ({', '.join(names)}), as in {example}."
    ]


def hottest_first(series: Sequence[Series]) -> list[Series]:
    """Air is hottest before it has passed the load. A set point comes last."""
    return sorted(series, key=lambda each: (each.table.constant(each.column), -_quartiles(each)[0]))


def _in_turn(mass: Series) -> Doubt | None:
    """Samples that are weighed in turn make a zigzag, which every second or third row does not."""
    values = mass.numbers
    for count in range(2, min(_MOST_IN_TURN, len(values) // 4) + 1):
        own = np.abs(values[count:] - values[:-count])
        if np.median(np.abs(np.diff(values))) > 4 * np.quantile(own, 0.75) > 0:
            return Doubt(
                f"Column {mass.label!r} seems to hold {count} samples that were weighed in turn, "
                "and was read as one. Add a column Sample that names the sample of each row.",
                False,
            )
    return None


def _not_understood(words: list[str]) -> str:
    return f"has a word that is not understood, {words[0]!r}" if words else ""


def _quartiles(series: Series) -> tuple[float, float]:
    if not len(series.numbers):
        return 0.0, 0.0
    low, high = np.quantile(series.numbers, [0.25, 0.75]).tolist()
    convert = converter(series.said.unit or "degC", "degC")
    return (convert(low), convert(high)) if convert else (low, high)


def _is_steady(series: Series) -> bool:
    low, high = _quartiles(series)
    return high - low < _STEADY_K and low > _ROOM_C + 5


def _rivals(chosen: Series, others: list[Series], fixed: bool) -> list[Series]:
    """Temperatures that may be air's: nearly as hot as a set point, or hotter than a reading."""
    own = _quartiles(chosen)[0]
    least = (own + _ROOM_C) / 2 if fixed else own + 1
    return [
        each
        for each in hottest_first(others)
        if not each.said.words & (PLACES if fixed else {"product", "surface", "setpoint"})
        and not each.said.words & QUALIFIERS - PLACES
        and _quartiles(each)[0] > least
        and not each.table.constant(each.column)
    ]


def _is_too_humid(chosen: Series, airs: list[Series], series: Sequence[Series]) -> bool:
    """Whether a humidity with no place, taken at the air's temperature, is no heated room air's."""
    told_apart = any({"ambient", "humidity"} <= each.said.words for each in series)
    if told_apart or chosen.said.words & PLACES or not airs or not len(chosen.numbers):
        return False
    air = _quartiles(airs[0])[0]
    if not _ROOM_C < air < 200:
        return False
    vapour = float(np.median(chosen.numbers)) / 100 * saturation_pressure(air)
    return vapour > saturation_pressure(_HIGHEST_DEW_POINT_C)
