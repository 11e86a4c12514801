"""What the settings say of the load, and the settings that follow from the log."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dryerdaq.analysis.kind import DryerKind
from dryerdaq.daq.logs.cells.numbers import Floats
from dryerdaq.daq.logs.cells.unit_names import MASSES, converter
from dryerdaq.daq.logs.roles.claims import is_gross, pan_under
from dryerdaq.daq.logs.roles.quantities import Load, Quantity
from dryerdaq.daq.logs.series import Series
from dryerdaq.errors import InputError


def load_of(settings: object) -> Load:
    """Not every kind of dryer has every setting."""
    first, dry, db, wb, tare = (
        getattr(settings, key, None)
        for key in (
            "initial_mass",
            "dry_mass",
            "initial_moisture_db",
            "initial_moisture_wb",
            "tare",
        )
    )
    grams = [kg and float(f"{kg * 1000:.15g}") for kg in (first, dry)]
    return Load(grams[0], grams[1], db or (wb and wb / (1 - wb)), tare is not None)


def worked_out(
    kind: DryerKind,
    typed: Mapping[str, Any],
    load: Load,
    quantities: Sequence[Quantity],
    values: Mapping[str, Floats],
    series: Sequence[Series],
    warnings: list[str],
) -> dict[str, str]:
    """The tare or the dry mass, as they would be typed, where they are needed and can be known.

    A doubt about them is added to `warnings`.
    """
    if "tare" not in kind.setting:
        return {}
    roles = {each.role.name: each for each in reversed(quantities)}
    asked = any(key == "dry_mass" or "moisture" in key for key in typed)
    if (mass := roles.get("mass")) and asked and not load.tared:
        if mass.lost:
            return {"tare": f"{-_first_mass(load, mass):.10g} g"}
        if pan := pan_under(mass.series, series):
            return {"tare": f"{pan:.10g} {mass.series.said.unit}"}
        pan, words = _pan(series), mass.series.said.words
        if pan and "net" not in words and (is_gross(mass.series) or "pan" in words):
            return {"tare": f"{pan:.10g} g"}
        if pan and not words & {"net", "product", "probe"}:
            warnings.append(
                f"Column {mass.series.label!r} was taken as the net mass. If it includes the "
                f"{pan:g} g that another column holds, add --set 'tare={pan:g} g'."
            )
    moisture = roles.get("moisture")
    if moisture and not mass and not load.dry_g and (first := load.first_mass(moisture.series)):
        known = values["moisture"][~np.isnan(values["moisture"])]
        if len(known) and known[0] > -1:
            return {"dry_mass": f"{first / (1 + known[0]):.6g} g"}
    return {}


def _first_mass(load: Load, lost: Quantity) -> float:
    if first := load.first_mass(lost.series):
        return first
    raise InputError(
        f"{lost.series.table.name} gives only the mass lost, so moisture also needs the mass at "
        "the start. For a load of 250 g, add --set 'initial_mass=250 g'."
    )


def _pan(series: Sequence[Series]) -> float | None:
    """The grams in the one column that holds the empty pan's mass on every row."""
    pans = [
        convert(float(each.numbers[0]))
        for each in series
        if each.said.words & {"tare", "pan"} and each.said.unit in MASSES
        if each.table.constant(each.column) and (convert := converter(str(each.said.unit), "g"))
    ]
    return pans[0] if len(pans) == 1 else None
