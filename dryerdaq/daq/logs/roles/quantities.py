"""How a series becomes a role's values: its unit, a basis of moisture, a loss, or a share."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from dryerdaq.analysis.kind import Role
from dryerdaq.daq.logs.cells.headings import basis, heading
from dryerdaq.daq.logs.cells.numbers import Floats, NumberReader
from dryerdaq.daq.logs.cells.unit_names import RATIO, converter
from dryerdaq.daq.logs.roles.claims import MASS_LOST, OF_PRESENT, is_ratio
from dryerdaq.daq.logs.series import Series
from dryerdaq.daq.logs.tables.flags import Pick, flag
from dryerdaq.daq.logs.tables.layout import is_value
from dryerdaq.daq.logs.tables.notes import Notes, first_mass, likely_first_mass
from dryerdaq.daq.logs.tables.table import Table
from dryerdaq.daq.logs.tables.units import check_factor, number_reader, stated_unit
from dryerdaq.errors import InputError
from dryerdaq.units import Conversion, parse_quantity

_BASIS = re.compile(r"[ ,_]*(d\.?b|w\.?b|(dry|wet)[ _]basis)\.?$", re.IGNORECASE)
_SHARE = re.compile(rf"(%|{RATIO}) *of +(.+?)(?: +db)?")
_EACH = " each"
_WHOLES = {"mass": "250 g", "moisture": "4.2 kg/kg"}
"""The roles that may be given as a share of their first value, with an example of one."""


@dataclass(frozen=True)
class Load:
    """What the settings say of the load."""

    first_g: float | None = None
    dry_g: float | None = None
    first_moisture: float | None = None
    """On a dry basis."""
    tared: bool = False

    def first_mass(self, series: Series) -> float | None:
        """In grams: by the settings, or else by the notes around the table."""
        if self.first_g:
            return self.first_g
        if self.dry_g and self.first_moisture:
            return self.dry_g * (1 + self.first_moisture)
        return first_mass(*_own_notes(series))


@dataclass(frozen=True)
class Quantity:
    """A series that plays a role."""

    role: Role
    series: Series
    read_as: str
    read: NumberReader
    finish: Callable[[Floats], Floats] = np.asarray
    """Applied to the whole column, once it is read."""
    lost: bool = False
    """Whether it is a mass that starts from zero."""
    doubt: str = ""


def quantity(
    series: Series, role: Role, typed: str | None, load: Load, lost: bool, share: bool = False
) -> Quantity:
    """`typed` is a flag's unit. An InputError names the flag that settles what is left open."""
    table, name, target = series.table, MASS_LOST if lost else role.name, role.measure.unit
    each = lost and bool(typed) and f" {typed}".endswith(_EACH)
    pick = Pick(series.column, f" {typed or ''}".removesuffix(_EACH).strip() or None)
    if series.header == role.field and pick.unit is None:
        pick = Pick(pick.column, f"{target} {_recorded_basis(role)}".strip())
    if not series.filled and pick.unit is None:
        raise InputError(f"column {series.label!r} holds no numbers.")
    if role.name in _WHOLES and (of := _SHARE.fullmatch(pick.unit or "")):
        return _share(series, role, of[1], _typed_whole(series, role, of[2]), lost)
    unit = stated_unit(table, pick, target)
    check_factor(table, name, pick, unit)
    ratio = role.name == "moisture" and is_ratio(series) and not basis(typed or "")
    if share or ratio or (role.name == "mass" and unit in ("%", RATIO)):
        return _untyped_share(series, role, pick.unit, load, lost)
    if _recorded_basis(role):
        return _moisture(series, role, pick)
    if target == "%":
        unit = _percent_or_ratio(table, name, pick, unit)
    if unit is None and target:
        raise InputError(
            f"column {series.label!r} has no unit. Give it, as in {series.flag(name, target)}."
        )
    read = number_reader(table, name, pick.column, unit or "", target)
    if not lost:
        return Quantity(role, series, unit or "", read)
    first = 0.0 if load.tared else load.first_g or 0.0

    def finish(losses: Floats) -> Floats:
        summed = np.nancumsum(losses) + 0 * losses if each else losses
        return first + _as_mass(summed, series, f"{unit}{_EACH}")

    read_as = f"{unit} lost" + " in each interval" * each + f", from {first:g} g" * bool(first)
    return Quantity(role, series, read_as, read, finish, not first)


def _own_notes(series: Series) -> tuple[Notes, str]:
    """The notes about this series, and their decimal mark. Runs side by side have a figure each."""

    def own(cells: list[str]) -> list[str]:
        if len(series.block) < len(series.table.headers) and sum(map(bool, cells)) > 2:
            return cells[series.block.start : series.block.stop]
        if sum(map(is_value, cells)) > 1 and series.table.grid.delimiter != " ":
            return [cells[0], *cells[series.column : series.column + 1]]
        return cells

    return list(map(own, series.table.notes)), series.table.decimal_mark(series.column)


def _typed_whole(series: Series, role: Role, typed: str) -> float:
    try:
        whole = parse_quantity(typed, role.measure.unit)
    except InputError as error:
        raise InputError(f"in the unit of column {series.label!r}, {error}") from None
    if whole <= 0:
        raise InputError(
            f"column {series.label!r} cannot be a share of {typed}. Give its first value."
        )
    return whole


def _untyped_share(
    series: Series, role: Role, typed: str | None, load: Load, lost: bool
) -> Quantity:
    """A share whose whole the settings or the notes give."""
    said = stated_unit(series.table, Pick(series.column), "")
    large = bool(np.quantile(np.abs(series.numbers), 0.9) > 1.5) if len(series.numbers) else False
    from_one = len(series.numbers) > 0 and abs(series.numbers[0] - 1) < 0.1 and not lost
    units = [typed or ("%" if large or (said == "%" and not from_one) else RATIO)]
    if units == ["%"] and series.table.grid.sheet and not (large or typed):
        units.append(RATIO)  # a spreadsheet stores as 0.45 what it shows as 45 %
    whole = load.first_mass(series)
    if role.name == "moisture":
        wet = whole / load.dry_g - 1 if whole and load.dry_g else None
        whole = load.first_moisture or wet
    if whole and whole > 0 and len(units) == 1:
        return _share(series, role, units[0], whole, lost)
    likely = likely_first_mass(*_own_notes(series))
    if role.name == "mass" and likely and len(units) == 1:
        doubt = (
            f"The {likely:g} g in the notes around the table was taken as the first mass. "
            f"If that was another, give it as in --set 'initial_mass={likely:g} g'."
        )
        return replace(_share(series, role, units[0], likely, lost), doubt=doubt)
    name = MASS_LOST if lost else role.name
    example = f"{whole:g} {role.measure.unit}" if whole and whole > 0 else _WHOLES[role.name]
    flags = (series.flag(name, f"{unit} of {example}") for unit in units)
    what = {
        "mass": "net mass, so that is needed too, as the setting initial_mass or in a flag",
        "moisture": "dry-basis moisture, so that is needed too: from the settings initial_mass "
        "and dry_mass, from initial_moisture_db, or in a flag",
    }
    raise InputError(
        f"column {series.label!r} is a share of the first {what[role.name]}. "
        f"If it was {example}, add {', or for cells stored as fractions '.join(flags)}."
    )


def _share(series: Series, role: Role, unit: str, whole: float, lost: bool) -> Quantity:
    """Its values tell whether a share of the mass is what is left, or what has gone."""
    read = number_reader(series.table, role.name, series.column, unit, "")
    seen = [abs(read.convert(value)) for value in series.numbers.tolist()] or [1.0]
    weighed = role.name == "mass"
    lost = lost or (weighed and seen[0] < 0.5 * seen[-1] and seen[0] < 0.5)
    # Analysers also divide by the present mass: the loss (ATRO moisture), or the first mass.
    present = weighed and bool(OF_PRESENT.search(series.header)) and seen[-1] > seen[0]

    def finish(shares: Floats) -> Floats:
        if lost:
            gone = _as_mass(shares, series, None)
            return whole / (1 - gone) if present else whole * (1 + gone)
        return whole / np.where(shares > 0, shares, np.nan) if present else whole * shares

    read_as = f"{unit} of {whole:g} {role.measure.unit}{' lost' * lost}"
    return Quantity(role, series, read_as + ", over the present mass" * present, read, finish)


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


def _moisture(series: Series, role: Role, pick: Pick) -> Quantity:
    table, column, header = series.table, series.column, series.header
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
        return Quantity(role, series, read_as, read)
    read = number_reader(table, role.name, column, unit, "")
    to_role = converter(RATIO, role.measure.unit) or Conversion()

    def finish(ratio: Floats) -> Floats:
        rest = 1 - ratio if on == "wb" else 1 + ratio
        return ratio / np.where(rest > 0, rest, np.nan) * to_role.scale

    return Quantity(role, series, read_as, read, finish)


def _as_mass(lost: Floats, series: Series, summed: str | None) -> Floats:
    """A mass that falls as the loss grows, whichever sign the loss is written with."""
    known = lost[~np.isnan(lost)]
    if len(known) < 2:
        return -lost
    sign = 1.0 if np.median(known) >= 0 else -1.0
    early, *_, late = (sign * np.median(part) for part in np.array_split(known, min(3, len(known))))
    level = late < 1.15 * early and len(known) > 5 and sign * known[1] > 0.7 * late
    if late <= early or level:
        cure = f"add {series.flag(MASS_LOST, summed)} to take" if summed else "add a column with"
        raise InputError(
            f"column {series.label!r} does not grow, so it is not the mass lost since the start. "
            f"If it is the loss in each interval, {cure} its running sum."
        )
    return -sign * lost + 0.0
