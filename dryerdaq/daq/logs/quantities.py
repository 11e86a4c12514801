"""How a column becomes a role's values: its unit, a basis of moisture, mass that is lost."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dryerdaq.analysis.kind import Role
from dryerdaq.daq.logs.cells.headings import basis, heading
from dryerdaq.daq.logs.cells.numbers import Floats, NumberReader, numbers_in
from dryerdaq.daq.logs.cells.unit_names import RATIO, converter, known_unit
from dryerdaq.daq.logs.flags import Pick, flag
from dryerdaq.daq.logs.tables.table import Table
from dryerdaq.errors import InputError
from dryerdaq.units import Conversion, parse_quantity

MASS_LOST = "mass_lost"
_UNIT_HEADER = re.compile(r"units?|einheit|unit[éà]|unidade?|单位|単位|", re.IGNORECASE)
_BASIS = re.compile(r"[ ,_]*(d\.?b|w\.?b|(dry|wet)[ _]basis)\.?$", re.IGNORECASE)
_SHARE = re.compile(rf"(%|{RATIO}) *of +(.+?)(?: +db)?")
_WHOLES = {"mass": "250 g", "moisture": "4.2 kg/kg"}
"""The roles that may be given as a share of their first value, with an example of one."""


@dataclass(frozen=True)
class Quantity:
    """A column that plays a role."""

    role: Role
    column: int
    read_as: str
    read: NumberReader
    finish: Callable[[Floats], Floats] = np.asarray
    """Applied to the whole column, once it is read."""
    lost: bool = False


def quantity(table: Table, role: Role, pick: Pick, lost: bool = False) -> Quantity:
    """An InputError names the flag that settles what the file leaves open."""
    if table.headers[pick.column] == role.field and pick.unit is None:
        pick = Pick(pick.column, f"{role.measure.unit} {_recorded_basis(role)}".strip())
    if not table.filled(pick.column) and pick.unit is None:
        raise InputError(f"column {table.label(pick.column)!r} holds no numbers.")
    name, target = MASS_LOST if lost else role.name, role.measure.unit
    if role.name in _WHOLES and (share := _SHARE.fullmatch(pick.unit or "")):
        return _share(table, role, pick.column, share, lost)
    if _recorded_basis(role):
        return _moisture(table, role, pick)
    unit = stated_unit(table, pick, target)
    if role.name == "mass" and unit in ("%", RATIO):
        raise InputError(ask_for_whole(table, name, pick.column))
    if target == "%":
        unit = _percent_or_ratio(table, name, pick, unit)
    if unit is None and target:
        raise InputError(
            f"column {table.label(pick.column)!r} has no unit. "
            f"Give it, as in {flag(name, table, pick.column, target)}."
        )
    read = number_reader(table, name, pick.column, unit or "", target)
    if not lost:
        return Quantity(role, pick.column, unit or "", read)
    label = table.label(pick.column)
    return Quantity(role, pick.column, f"{unit} lost", read, lambda v: _as_mass(v, label), True)


def stated_unit(table: Table, pick: Pick, target: str) -> str | None:
    """The unit by the flag, or else by the header, or else by the cells or those beside them."""
    if pick.unit:
        return known_unit(pick.unit) or pick.unit
    in_cells = Counter(number.unit for number in numbers_in(table.filled(pick.column)))
    del in_cells[""]
    beside = pick.column + 1
    if beside < len(table.headers) and _UNIT_HEADER.fullmatch(table.headers[beside]):
        units = {known_unit(cell) for cell in table.sample(beside)} - {None}
        in_cells.update(map(str, units) if len(units) == 1 else ())
    commonest = max(in_cells, key=in_cells.__getitem__, default=None)
    return heading(table.headers[pick.column]).unit_for(target) or commonest


def number_reader(table: Table, role: str, column: int, unit: str, target: str) -> NumberReader:
    convert = converter(unit, target)
    if convert is None:
        raise InputError(
            f"column {table.label(column)!r} is in {unit}, which is no unit of "
            f"{role.replace('_', ' ')}. Choose another column, or give its true unit, "
            f"as in {flag(role, table, column, target)}."
        )
    return NumberReader(table.decimal_mark(column), convert, target)


def ask_for_whole(table: Table, role: str, column: int) -> str:
    """The message for a column that holds a share of the first mass or moisture."""
    of, what = ("moisture", "dry-basis moisture") if role == "moisture" else ("mass", "net mass")
    said, large = stated_unit(table, Pick(column), ""), _typical(table, column) > 1.5
    units = ["%"] if said == "%" or large else [RATIO]
    if said == "%" and table.grid.sheet and not large:
        units.append(RATIO)  # a spreadsheet stores as 0.45 what it shows as 45 %
    flags = (flag(role, table, column, f"{unit} of {_WHOLES[of]}") for unit in units)
    return (
        f"column {table.label(column)!r} is a share of the first {what}, so that is needed too. "
        f"If it was {_WHOLES[of]}, add {', or for cells stored as fractions '.join(flags)}."
    )


def _share(table: Table, role: Role, column: int, typed: re.Match[str], lost: bool) -> Quantity:
    label = table.label(column)
    try:
        whole = parse_quantity(typed[2], role.measure.unit)
    except InputError as error:
        raise InputError(f"in the unit of column {label!r}, {error}") from None
    if whole <= 0:
        raise InputError(f"column {label!r} cannot be a share of {typed[2]}. Give its first value.")

    def finish(shares: Floats) -> Floats:
        return whole * (1 + _as_mass(shares, label) if lost else shares)

    read = number_reader(table, role.name, column, typed[1], "")
    return Quantity(role, column, f"{typed[1]} of {typed[2]}{' lost' * lost}", read, finish)


def _typical(table: Table, column: int) -> float:
    """A high value among the first rows, which a few error codes do not move."""
    values = NumberReader(table.decimal_mark(column), Conversion(), "")(table.filled(column))
    return float(np.quantile(values[~np.isnan(values)], 0.9)) if np.isfinite(values).any() else 0.0


def _percent_or_ratio(table: Table, role: str, pick: Pick, unit: str | None) -> str | None:
    if pick.unit or unit not in (None, "%") or "%" in "".join(table.filled(pick.column)):
        return unit
    if _typical(table, pick.column) > 1:
        return "%"
    # A spreadsheet stores as 0.45 what it shows as 45 %.
    if unit == "%" and table.grid.sheet is None:
        return unit
    raise InputError(
        f"column {table.label(pick.column)!r} may be in % or a ratio. Add "
        f"{flag(role, table, pick.column, '%')} or {flag(role, table, pick.column, RATIO)}."
    )


def _recorded_basis(role: Role) -> str:
    """For a role of moisture "db" or "wb", as its description says; else nothing."""
    return basis(role.doc) or "db" if "moisture" in role.name.split("_") else ""


def _moisture(table: Table, role: Role, pick: Pick) -> Quantity:
    column, header = pick.column, table.headers[pick.column]
    recorded = _recorded_basis(role)
    on = basis(pick.unit or "") or basis(header)
    if on is None and role.name != "moisture" and heading(header).name == role.name:
        on = recorded  # whoever writes a role's own name has read what it means
    bare = Pick(column, _BASIS.sub("", pick.unit or "") or None)
    unit = stated_unit(table, bare, "")
    if on is None:
        dry, wet = (
            flag(role.name, table, column, f"{bare.unit or ''} {b}".strip()) for b in ("db", "wb")
        )
        raise InputError(
            f"column {table.label(column)!r} does not say whether its moisture is on a dry or a "
            f"wet basis. Add {dry} or {wet}."
        )
    typical = _typical(table, column)
    if unit is None and on == "wb":
        unit = "%" if typical > 1 else RATIO
    elif unit is None and (typical <= 5 or heading(header).name == "moisture_db"):
        unit = RATIO
    stored_as_ratio = (
        table.grid.sheet and not bare.unit and 0 < typical <= (1 if on == "wb" else 10)
    )
    if unit is None or (unit == "%" and stored_as_ratio):
        percent, ratio = (flag(role.name, table, column, f"{u} {on}") for u in ("%", "kg/kg"))
        raise InputError(
            f"column {table.label(column)!r} may be in % or in kg/kg. Add {percent} or {ratio}."
        )
    read_as = f"{'kg/kg' if unit == RATIO else unit}, {'dry' if on == 'db' else 'wet'} basis"
    if on == recorded:
        read = number_reader(table, role.name, column, unit, role.measure.unit)
        return Quantity(role, column, read_as, read)
    read = number_reader(table, role.name, column, unit, "")
    to_role = converter(RATIO, role.measure.unit) or Conversion()

    def finish(ratio: Floats) -> Floats:
        rest = 1 - ratio if on == "wb" else 1 + ratio
        return ratio / np.where(rest > 0, rest, np.nan) * to_role.scale

    return Quantity(role, column, read_as, read, finish)


def _as_mass(lost: Floats, label: str) -> Floats:
    """A mass that falls as the loss grows, whichever sign the loss is written with."""
    known = lost[~np.isnan(lost)]
    if len(known) < 2:
        return -lost
    sign = 1.0 if np.median(known) >= 0 else -1.0
    early, *_, late = (sign * np.median(part) for part in np.array_split(known, min(3, len(known))))
    if late <= early:
        raise InputError(
            f"column {label!r} does not grow, so it is not the mass lost since the start. "
            "If it is the loss in each interval, add a column with its running sum."
        )
    return -sign * lost + 0.0
