"""Joins tracks on time. No value is moved or interpolated: each keeps the time of its reading."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from dryerdaq.daq.logs.cells.dates import DAY_S
from dryerdaq.daq.logs.cells.numbers import Floats
from dryerdaq.daq.logs.rows.tracks import Track
from dryerdaq.errors import InputError

_COVERED = 0.8
"""A track that covers less of the run than this is pointed out."""
_LONG_PAUSE = 10
"""A pause between files of this many usual steps is pointed out."""

Column = tuple[Floats, Floats]


@dataclass
class Joined:
    seconds: Floats
    values: dict[str, Floats]
    """By role, with NaN where a row has none."""
    origin_s: float
    tracks: list[Track]
    """Those that were used."""
    warnings: list[str] = field(default_factory=list)


def join(tracks: Sequence[Track], lead: str) -> Joined:
    """The run lasts as long as the tracks of the role `lead`, of which the first is one."""
    base = tracks[0]
    if len(tracks) == 1:
        own = dict(zip(base.roles, base.rows.values.T, strict=True))
        return Joined(base.rows.seconds, own, base.origin_s, [base])
    warnings: list[str] = []
    placed = [(base, base.rows.seconds)]
    for track in tracks[1:]:
        placed.append((track, track.rows.seconds + _shift(base, track, warnings)))
    leads = sorted((each for each in placed if lead in each[0].roles), key=lambda each: each[1][0])
    for earlier, later in pairwise(leads):
        warnings += _in_turn(earlier, later, lead)
    start = leads[0][1][0] + leads[0][0].origin_s - leads[0][0].rows.seconds[0]
    end = max(seconds[-1] for _, seconds in leads)
    columns: dict[str, list[Column]] = {}
    used = []
    for track, seconds in [*leads, *(each for each in placed if lead not in each[0].roles)]:
        during = (seconds >= start - 1e-6) & (seconds <= end + 1e-6)
        if not during.any():
            warnings.append(
                f"The times of {_named(track)} do not overlap those of {_named(base)}, "
                "so it was not used. Check its dates and its clock."
            )
            continue
        used.append(track)
        for role, values in zip(track.roles, track.rows.values.T, strict=True):
            new = during & ~np.isnan(values)
            for earlier_s, _ in columns.get(role, []):
                new &= (seconds < earlier_s[0]) | (seconds > earlier_s[-1])
            if new.any():
                columns.setdefault(role, []).append((seconds[new].round(6), values[new]))
            if role != lead and 2 * new.sum() < (during & ~np.isnan(values)).sum():
                warnings.append(
                    f"The {role.replace('_', ' ')} of {track.table.name} was left out where "
                    "an earlier file has one too."
                )
    warnings += _short_tracks(columns, used, start, end, lead)
    times = np.unique(np.concatenate([s for parts in columns.values() for s, _ in parts]))
    joined = {role: np.full(len(times), np.nan) for role in columns}
    for role, parts in columns.items():
        for seconds, values in parts:
            joined[role][np.searchsorted(times, seconds)] = values
    return Joined(times, joined, min(float(start), float(times[0])), used, warnings)


def _named(track: Track) -> str:
    return f"{track.quantities[0].series.label!r} in {track.table.name}"


def _shift(base: Track, track: Track, warnings: list[str]) -> float:
    """What to add to the times of `track`, to have them on the clock of `base`."""
    ours, theirs = base.times, track.times
    apart = float(np.median(base.rows.seconds) - np.median(track.rows.seconds))
    same_table = base.quantities[0].series.origin is track.quantities[0].series.origin
    if ours.dated and theirs.dated:
        if {ours.zone, theirs.zone} == {"utc", "local"}:
            warnings.append(
                f"Of {_named(base)} and {_named(track)}, only one gives its time zone. "
                "The other's times were taken as UTC: check that they are."
            )
        shifts = [b - a for a in (0.0, *ours.shifts) for b in (0.0, *theirs.shifts)]
        return min(shifts, key=lambda shift: abs(apart - shift))
    clocks = [times.dated or times.counts == "clock" for times in (ours, theirs)]
    if all(clocks):
        return round(apart / DAY_S) * DAY_S
    if not any(clocks):
        if not same_table and not set(base.roles) & set(track.roles):
            warnings.append(
                f"The times of {_named(track)} were taken to count from the same moment as "
                f"those of {_named(base)}."
            )
        return 0.0
    warnings.append(
        f"Of {_named(base)} and {_named(track)}, one has clock times and the other elapsed "
        "times. They were taken to begin together."
    )
    return base.origin_s - track.origin_s


def _in_turn(earlier: tuple[Track, Floats], later: tuple[Track, Floats], lead: str) -> list[str]:
    """Two files of one load follow each other, or repeat the same rows."""
    (one, one_s), (other, other_s) = earlier, later
    names = f"{one.table.name} and {other.table.name}"
    _, here, there = np.intersect1d(one_s.round(3), other_s.round(3), return_indices=True)
    ours = one.rows.values[here, one.roles.index(lead)]
    theirs = other.rows.values[there, other.roles.index(lead)]
    if (other_s <= one_s[-1]).sum() - np.isclose(ours, theirs, equal_nan=True).sum() > 1:
        raise InputError(
            f"{names} each have a {lead.replace('_', ' ')} at the same times, so they are not "
            "one run. Analyse each by itself. If one only goes on from the other, "
            "its times must go on too."
        )
    pause = other_s[0] - one_s[-1]
    if len(one_s) > 1 and pause > _LONG_PAUSE * np.median(np.diff(one_s)):
        return [f"There is a pause of {pause / 60:.0f} min between {names}. Is it one run?"]
    return []


def _short_tracks(
    columns: dict[str, list[Column]], used: list[Track], start: float, end: float, lead: str
) -> list[str]:
    warnings = []
    for track in (track for track in used if lead not in track.roles):
        parts = columns.get(track.roles[0], [])
        covered = sum((s[-1] - s[0]) * len(s) / max(len(s) - 1, 1) for s, _ in parts)
        if covered < _COVERED * (end - start):
            warnings.append(
                f"The times of {_named(track)} overlap only "
                f"{covered / (end - start):.0%} of the run."
            )
    return warnings
