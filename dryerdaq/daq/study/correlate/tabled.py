"""Runs from a table, a row each: as groups, or as the air and the h that they follow from."""

import math
import re
from collections.abc import Mapping
from itertools import islice
from typing import Any, NamedTuple

from dryerdaq.analysis.dryers import dryer_kind
from dryerdaq.analysis.heat.duct import DuctSettings
from dryerdaq.analysis.heat.duct.declarations import COLDEST_AIR, FASTEST_AIR, HOTTEST_AIR
from dryerdaq.analysis.physics import nusselt, properties
from dryerdaq.analysis.study.correlate import Point
from dryerdaq.analysis.wording import label_and_unit
from dryerdaq.daq.config.settings import parse_settings
from dryerdaq.daq.logs.cells.numbers import NumberReader
from dryerdaq.daq.logs.cells.unit_names import plain
from dryerdaq.daq.logs.tables.flags import Pick, flag, listed, picked
from dryerdaq.daq.logs.tables.grid import Line
from dryerdaq.daq.logs.tables.table import Table
from dryerdaq.daq.logs.tables.units import number_reader
from dryerdaq.daq.study.correlate.fitted import MOST_RUNS, Gathered
from dryerdaq.errors import InputError, suggest

_AIR_PRANDTL = 0.705
_SETTINGS = ("duct_diameter", "nusselt_length", "thickness", "air_temperature", "pressure")
_OWN_AIR = ("viscosity", "specific_heat")
"""With Pr, these give the conductivity of the air that a table was worked out for."""
_NAME_AND_UNIT = re.compile(r"(.*?)(?: ?[(\[](.*)[)\]]|, ?(.*))?")
_STATISTIC = re.compile(r"(?i)(total|sum|mean|average|avg|median|min|max|s\.?d|st(d|dev)|sem?)\W*")
_H_UNIT = re.compile(r"(?i)w\W*m\W*2\W*([kc]|degc)\W*1?")  # W/m²°C, W m-2 K-1 and so on


class _Role(NamedTuple):
    names: str
    """Headers that need no flag, in lower case and without spaces."""
    unit: str = ""
    least: float = 1e-6
    most: float = 1e12


_ROLES = {
    "reynolds": _Role("re reynolds reynoldsnumber"),
    "prandtl": _Role("pr prandtl prandtlnumber"),
    "nusselt": _Role("nu nusselt nusseltnumber"),
    "dincer": _Role("di dincer dincernumber"),
    "air_speed": _Role("v speed velocity airspeed airvelocity", "m/s", most=FASTEST_AIR),
    "air_temperature": _Role("t tair temperature airtemperature", "degC", COLDEST_AIR, HOTTEST_AIR),
    "h": _Role("h heattransfercoefficient", "W/m2K"),
    "heating_coefficient": _Role("c heatingcoefficient", "1/s"),
    "viscosity": _Role("viscosity dynamicviscosity", "Pa*s", most=1e-4),
    "specific_heat": _Role("cp specificheat specificheatcapacity", "J/kgK", 900, 1500),
}
# For a group that has no column: the columns, and the setting, that it follows from.
_FOLLOWS_FROM = {
    "reynolds": (("air_speed", "air_temperature"), "duct_diameter"),
    "nusselt": (("h", "air_temperature"), "nusselt_length"),
    "dincer": (("air_speed", "heating_coefficient"), "thickness"),
}


def tabled_points(
    table: Table,
    columns: Mapping[str, Any],
    typed: Mapping[str, Any],
    form: str,
) -> Gathered:
    """`columns` maps a role to HEADER[:UNIT], and `typed` holds the settings as typed."""
    keys = (*_SETTINGS, "product_conductivity") if form == "pi" else _SETTINGS
    for key in typed:
        if key not in keys:
            raise InputError(
                f"--set {key}: correlate --form {form} has no such key. {suggest(key, keys)}"
            )
    settings: DuctSettings = parse_settings(dryer_kind("batch"), typed, "--set ")
    with_dincer = form == "re-pr-di"
    try:
        picks = _picks(table, columns, settings, with_dincer)
        if form == "pi":
            picks |= _air_picks(table, columns, settings, picks)
        readers = {role: _reader(table, role, pick) for role, pick in picks.items()}
    except InputError as error:
        raise InputError(f"{table.name}: {error}") from None
    rows = list(islice(table.rows(), MOST_RUNS + 1))
    if len(rows) > MOST_RUNS:
        raise InputError(
            f"{table.name} has over {MOST_RUNS} rows, the limit. A row is a whole run: "
            "for the log of one run, use `dryerdaq analyze`."
        )
    points: list[Point] = []
    warnings: list[str] = []
    for line, row in _numbers(table, rows, picks, readers, warnings):
        _check(row, f"{table.name}, line {line}")
        points.append(_point(f"line {line}", row, settings, with_dincer))
    if not picks.keys() & {"prandtl", "air_temperature"} and settings.air_temperature is None:
        warnings.append(f"The table gives no Pr, so air's is taken: {_AIR_PRANDTL}.")
    if "viscosity" in picks:
        warnings.append(
            "The air's conductivity is the table's own: viscosity × specific heat / Pr."
        )
    return Gathered(points, warnings)


def _numbers(
    table: Table,
    rows: list[Line],
    picks: Mapping[str, Pick],
    readers: Mapping[str, NumberReader],
    warnings: list[str],
) -> list[tuple[int, dict[str, float]]]:
    """The line and the values of each row that is a run."""
    read = {
        role: readers[role]([cells[pick.column] for _, cells in rows]).tolist()
        for role, pick in picks.items()
    }
    for role, values in read.items():
        if all(map(math.isnan, values)):
            label = table.label(picks[role].column)
            raise InputError(f"{table.name}: column {label!r} holds no numbers. Fill or delete it.")
    statistics = [line for line, cells in rows if _STATISTIC.fullmatch(cells[0])]
    lacking = [line for block in table.blocks() for line in block.broken]
    runs = []
    for index, (line, _) in enumerate(rows):
        row = {role: values[index] for role, values in read.items()}
        if line in statistics:
            continue
        if any(map(math.isnan, row.values())):
            lacking.append(line)
        else:
            runs.append((line, row))
    for lines, what in ((lacking, "lack a number"), (statistics, "sum up other rows")):
        if lines:
            warnings.append(
                f"Lines that {what} are left out: {', '.join(map(str, sorted(lines)))}."
            )
    return runs


def _picks(
    table: Table, columns: Mapping[str, Any], settings: DuctSettings, with_dincer: bool
) -> dict[str, Pick]:
    """The columns that are needed, and no others."""
    for role, typed in columns.items():
        if role not in _ROLES or not isinstance(typed, str):
            raise InputError(f"--column {role}: there is no such role. {suggest(role, _ROLES)}")
    given = {role: picked(table, role, typed) for role, typed in columns.items()}
    picks: dict[str, Pick] = {}
    lacking = {}

    def take(role: str) -> bool:
        if pick := given.get(role) or _by_header(table, role, given):
            picks[role] = pick
        return bool(pick) or (role == "air_temperature" and settings.air_temperature is not None)

    for group, (roles, key) in _FOLLOWS_FROM.items():
        # A flag for the measured column outranks a column that is only named like the group.
        outranked = group not in given and group == "nusselt" and "h" in given
        if (group == "dincer" and not with_dincer) or (not outranked and take(group)):
            continue
        if not all(take(role) for role in roles):
            raise InputError(
                f"no column is plainly {group}, nor are there {' and '.join(roles)} to work it out "
                f"from. Name one, as in --column {group}=HEADER. The columns are: {listed(table)}."
            )
        if getattr(settings, key) is None:
            lacking[group] = f"--set '{key}=VALUE m'"
    if lacking:
        raise InputError(
            f"working out {' and '.join(lacking)} needs lengths. Add {' '.join(lacking.values())}."
        )
    if not take("prandtl"):
        take("air_temperature")
    return picks


def _air_picks(
    table: Table, columns: Mapping[str, Any], settings: Any, picks: Mapping[str, Pick]
) -> dict[str, Pick]:
    """For the air's conductivity in the Pi groups. A small error in it moves their slopes far."""
    given = {role: picked(table, role, typed) for role, typed in columns.items()}
    found = {
        role: pick
        for role in (*_OWN_AIR, "air_temperature")
        if (pick := given.get(role) or _by_header(table, role, given))
    }
    if {*_OWN_AIR, "prandtl"} <= {*found, *picks} and (
        "h" in picks or settings.product_conductivity
    ):
        return {role: found[role] for role in _OWN_AIR}
    if not settings.product_conductivity:
        return {}
    if "air_temperature" in found:
        return {"air_temperature": found["air_temperature"]}
    if settings.air_temperature is None:
        raise InputError(
            "product_conductivity needs the air's temperature, as a column or by --set."
        )
    return {}


def _split(header: str) -> tuple[str, str]:
    """A header's name, in lower case and without spaces, and its unit."""
    name, unit = label_and_unit(header)
    if not unit and (parts := _NAME_AND_UNIT.fullmatch(plain(header))):
        name, unit = parts[1], parts[2] or parts[3] or ""
    return re.sub(r"[\W_]", "", name.lower()), unit.strip()


def _by_header(table: Table, role: str, given: Mapping[str, Pick]) -> Pick | None:
    taken = {pick.column for pick in given.values()}
    found = [
        column
        for column, header in enumerate(table.headers)
        if column not in taken and _split(header)[0] in _ROLES[role].names.split()
    ]
    if len(found) > 1:
        raise InputError(
            f"each of the columns {listed(table, found)} may be {role}. "
            f"Choose one, as in {flag(role, table, found[0])}."
        )
    return Pick(found[0]) if found else None


def _reader(table: Table, role: str, pick: Pick) -> NumberReader:
    target, label = _ROLES[role].unit, table.label(pick.column)
    unit = pick.unit or _split(table.headers[pick.column])[1]
    if _H_UNIT.fullmatch(plain(unit)):
        unit = "W/m2K"
    if target and not unit:
        example = flag(role, table, pick.column, target)
        raise InputError(f"column {label!r} has no unit. Give it, as in {example}.")
    if not target and re.search(r"\d|%", unit):
        raise InputError(f"column {label!r} seems to be scaled by {unit}. Give the plain numbers.")
    return number_reader(table, role, pick.column, unit if target else "", target)


def _check(row: Mapping[str, float], where: str) -> None:
    for role, value in row.items():
        _, unit, least, most = _ROLES[role]
        if not least <= value <= most:
            raise InputError(
                f"{where}: {role} is {f'{value:g} {unit}'.strip()}, which is outside "
                f"{least:g} to {most:g}. Correct or delete the row."
            )


def _point(name: str, row: Mapping[str, float], settings: Any, with_dincer: bool) -> Point:
    air = row.get("air_temperature", settings.air_temperature)
    reynolds = row.get("reynolds") or nusselt.reynolds(
        properties.air_density(air, settings.pressure),
        row["air_speed"],
        settings.duct_diameter,
        properties.air_viscosity(air),
    )
    prandtl = row.get("prandtl") or (_AIR_PRANDTL if air is None else properties.air_prandtl(air))
    if "viscosity" in row:
        conductivity = row["viscosity"] * row["specific_heat"] / prandtl
    else:
        conductivity = math.nan if air is None else properties.air_conductivity(air)
    nu = row.get("nusselt") or row["h"] * settings.nusselt_length / conductivity
    ratio = settings.product_conductivity and settings.product_conductivity / conductivity
    dincer = None
    if with_dincer:
        dincer = row.get("dincer") or nusselt.dincer_number(
            row["air_speed"], row["heating_coefficient"], settings.thickness
        )
    return Point((name,), reynolds, prandtl, nu, dincer, ratio)
