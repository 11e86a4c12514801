"""Which runs are replicates of one condition."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from dryerdaq.analysis.study.run import AIR_SPEED, AIR_TEMPERATURE, Labels, Run, names
from dryerdaq.analysis.wording import label_and_unit, stem_and_suffix
from dryerdaq.errors import InputError, suggest

AIR_NAMES = {
    "air_temperature": "t ta tair t_air temp temperature air_temp air_temperature "
    "drying_temperature drying_air_temperature oven_temperature temperatur temperatura température",
    "air_speed": "v speed velocity air_speed air_velocity",
}
_SIZES = ("thickness_mm", "radius_mm", "side_mm")
_CHOSEN = (AIR_TEMPERATURE, AIR_SPEED, "dryer", "shape", "drying_faces", "pressure_pa", *_SIZES)
"""The settings that an experimenter chooses. The others describe one load, as its tare does."""
COUNTER = re.compile(
    r"(rep(licate|lica|etition|eat)?|run|trial|test|sample|tray|batch|block|name)?"
    r"_?(id|no|nr|number)?"
)
"""A key that may only number the runs. As "sample", with Apple and Pear, it does more."""
_REMARK = re.compile(r"date|day|start|operator|(note|comment|remark)s?|c_per_s|heating_coeff.*")
_SAME_AIR_K = 2.5
_SAME_SHARE = 0.12
"""Measured values this close are one level: no thermostat, fan or knife repeats itself exactly."""
_OTHER_LOAD = 1.5
"""Loads that differ by this factor are hardly replicates."""
_AIR_AGREES_K = 5.0


@dataclass(frozen=True)
class Group:
    labels: Labels
    runs: list[Run]


def slug(text: str) -> str:
    return re.sub(r"[\W_]+", "_", text.casefold()).strip("_")


def air_name(key: str) -> str | None:
    """The setting of the air that a key such as "Temperature" or "velocity_m_s" stands for."""
    stems = {slug(key), stem_and_suffix(slug(key))[0]}
    return next((name for name, known in AIR_NAMES.items() if stems & set(known.split())), None)


def keys_of(runs: Sequence[Run]) -> list[str]:
    return list(dict.fromkeys(key for run in runs for key in (*run.given, *run.logged)))


def grouped(runs: Sequence[Run], by: Sequence[str]) -> tuple[list[Group], list[str]]:
    """The conditions in order, and warnings. Without `by`, the keys are those that differ."""
    found = _differing(runs)
    keys = list(dict.fromkeys(_known(key, keys_of(runs)) for key in by)) or found
    levels = [_levels(runs, key, exact=bool(by)) for key in keys]
    members = defaultdict(list)
    for place, run in enumerate(runs):
        members[tuple(each[place] for each in levels)].append(run)
    ordered = sorted(members, key=lambda values: list(map(_order, values)))
    groups = [Group(dict(zip(keys, values, strict=True)), members[values]) for values in ordered]
    return groups, _doubts(groups, runs, keys, [key for key in found if key not in keys])


def series(groups: Sequence[Group], along: Collection[str]) -> list[tuple[Labels, list[Group]]]:
    """The conditions that differ only in the settings `along`, with the labels that they share."""
    found = defaultdict(list)
    for group in groups:
        found[tuple(shared(group.labels, along).items())].append(group)
    return [(dict(labels), own) for labels, own in found.items()]


def shared(labels: Labels, along: Collection[str]) -> Labels:
    return {key: value for key, value in labels.items() if air_name(key) not in along}


def label_text(labels: Labels) -> str:
    """Such as "60 °C, 1.5 m/s, blanched"."""
    return ", ".join(_label_text(key, value) for key, value in labels.items())


def _label_text(key: str, value: str | float | None) -> str:
    name, unit = label_and_unit(key)
    if value is None:
        return f"{name} not given"
    if isinstance(value, str):
        return value if re.search(r"[^\W\d]{2}|°", value) else f"{key} {value}"
    text = f"{value:g} {unit}".strip()
    return text if key in (AIR_TEMPERATURE, AIR_SPEED, *_SIZES) else f"{name} {text}"


def _known(typed: str, keys: Sequence[str]) -> str:
    name = slug(re.sub(r"[(\[].*", "", typed))
    stems = {name, stem_and_suffix(name)[0]}
    for fits in (
        lambda key: key == typed,
        lambda key: slug(re.sub(r"[(\[].*", "", key)) == name,
        lambda key: stem_and_suffix(slug(key))[0] in stems,
        lambda key: air_name(name) and air_name(key) == air_name(name),
    ):
        if found := next(filter(fits, keys), None):
            return found
    raise InputError(f"--by {typed[:80]!r}: no run has that key. {suggest(typed, keys)}")


def _differing(runs: Sequence[Run]) -> list[str]:
    labels = {key for run in runs for key in run.labels}
    labels = {key for key in labels if not _describes(runs, key)}
    typed_air = {air_name(key) for key in labels - {AIR_TEMPERATURE, AIR_SPEED}}
    keys = [
        key
        for key in keys_of(runs)
        if key in labels or (key in _CHOSEN and (air_name(key) or key) not in typed_air)
    ]
    counts = {key: len(set(_levels(runs, key, exact=False))) for key in keys}
    keys = [key for key in keys if counts[key] > 1]
    # A text that no two runs share is a name, unless nothing else tells the runs apart.
    texts = {key for run in runs for key, value in run.labels.items() if isinstance(value, str)}
    shared = [key for key in keys if counts[key] < len(runs) or key not in texts or air_name(key)]
    return shared or keys


def _describes(runs: Sequence[Run], key: str) -> bool:
    """Whether a label only numbers the runs, or remarks on them."""
    texts = {str(run.labels[key]) for run in runs if key in run.labels}
    stems = {re.sub(r"\d+|\b\w\b|\bI+V?\b|\W", "", text) for text in texts}
    return bool(_REMARK.fullmatch(slug(key)) or (COUNTER.fullmatch(slug(key)) and len(stems) == 1))


def _levels(runs: Sequence[Run], key: str, exact: bool) -> list[Any]:
    """Each run's value. Measured values that are close together get their rounded mean."""
    given = [run.given.get(key) for run in runs]
    values: list[Any] = [
        run.logged.get(key) if own is None else own for run, own in zip(runs, given, strict=True)
    ]
    if values == given and (exact or key not in _SIZES):
        return values
    clusters: list[list[float]] = []
    for value in sorted(value for value in values if isinstance(value, int | float)):
        reach = _SAME_AIR_K if key == AIR_TEMPERATURE else _SAME_SHARE * value
        if clusters and value - clusters[-1][0] <= reach:
            clusters[-1].append(value)
        else:
            clusters.append([value])
    level: dict[Any, Any] = {}
    for cluster in clusters:
        mean, typed = fmean(cluster), set(cluster) & set(given)
        rounded = round(mean) if key == AIR_TEMPERATURE else float(f"{mean:.2g}")
        level |= dict.fromkeys(cluster, typed.pop() if len(typed) == 1 else rounded)
    return [level.get(value, value) for value in values]


def _order(value: str | float | None) -> tuple[int, Any]:
    """Numbers, then texts with "9" before "10", then what is not given."""
    if isinstance(value, str):
        return 1, re.sub(r"(?<![\d.,])\d+", lambda digits: digits[0].zfill(12), value.casefold())
    return (2, 0) if value is None else (0, value)


def _doubts(
    groups: Sequence[Group], runs: Sequence[Run], keys: Sequence[str], unused: Sequence[str]
) -> list[str]:
    doubts = []
    bare = [g.runs for g in groups if len(g.runs) > 1 and set(g.labels.values()) <= {None}]
    if bare:
        doubts.append(
            f"No label or setting tells these runs apart, so they are taken as replicates: "
            f"{names(bare[0])}. If they are not, label them or list them in a study table."
        )
    elif len(runs) > 1 and len(groups) == len(runs):
        doubts.append("No two runs share a condition, so there is no scatter to compare them by.")
    mixed = [k for k in unused if any(len(set(_levels(g.runs, k, False))) > 1 for g in groups)]
    for key in ("dry_mass_g", "initial_mass_g"):
        masses = [[m for run in g.runs if (m := run.stated.get(key))] for g in groups]
        if any(own and max(map(float, own)) > _OTHER_LOAD * min(map(float, own)) for own in masses):
            mixed.append(key)
    doubts += [f"Replicates differ in {key}. To keep them apart, add it to --by." for key in mixed]
    off = [
        run
        for run in runs
        if isinstance(given := run.given.get(AIR_TEMPERATURE), int | float)
        and abs(run.logged.get(AIR_TEMPERATURE, given) - given) > _AIR_AGREES_K
    ]
    if off:
        doubts.append(
            f"The logged air is over {_AIR_AGREES_K:g} K from the temperature given in "
            f"{names(off)}. The Arrhenius fit takes the logged one."
        )
    return doubts
