"""A column's unit, wherever it is stated, and a reader for its numbers."""

from collections import Counter

from dryerdaq.daq.logs.cells.headings import heading
from dryerdaq.daq.logs.cells.numbers import NumberReader, numbers_in
from dryerdaq.daq.logs.cells.unit_names import MASSES, SECONDS, TEMPERATURES, converter, known_unit
from dryerdaq.daq.logs.tables.flags import Pick, flag
from dryerdaq.daq.logs.tables.notes import noted_unit
from dryerdaq.daq.logs.tables.table import Table
from dryerdaq.errors import InputError

_NOTED = {
    "s": ("time", tuple(SECONDS)),
    "g": ("mass", MASSES),
    "degC": ("temperature", TEMPERATURES),
}


def stated_unit(table: Table, pick: Pick, target: str) -> str | None:
    """The unit by the flag, the header, the cells or those beside them, or else the notes."""
    if pick.unit:
        return known_unit(pick.unit) or pick.unit
    header = table.headers[pick.column]
    if unit := heading(header).unit_for(target):
        # A lone G is also a symbol for the mass.
        return (header == "G" and noted_unit(table.notes, *_NOTED["g"])) or unit
    in_cells = Counter(number.unit for number in numbers_in(table.filled(pick.column)))
    del in_cells[""]
    beside = pick.column + 1
    if beside < len(table.headers) and heading(table.headers[beside]).words <= {"unit"}:
        units = {known_unit(cell) for cell in table.sample(beside)} - {None}
        in_cells.update(map(str, units) if len(units) == 1 else ())
    if in_cells or target not in _NOTED:
        return max(in_cells, key=in_cells.__getitem__, default=None)
    return noted_unit(table.notes, *_NOTED[target])


def check_factor(table: Table, role: str, pick: Pick, unit: str | None) -> None:
    """Refuse a header such as "Mass ×10³ (kg)", which authors use in two opposite ways."""
    factor = heading(table.headers[pick.column]).factor
    if factor is None or pick.unit:
        return
    unit = unit or "UNIT"
    cell = table.filled(pick.column)[0]
    cures = (
        f"{flag(role, table, pick.column, _scaled(scale, unit))} if {cell} stands for "
        f"{table.numbers(pick.column)[0] * scale:g} {unit}"
        for scale in sorted((factor, 1 / factor))
    )
    raise InputError(
        f"the header {table.headers[pick.column]!r} has a factor, which may multiply the quantity "
        f"or its unit. Add {', or '.join(cures)}."
    )


def _scaled(scale: float, unit: str) -> str:
    named = {(1e-3, "kg"): "g", (1e-3, "g"): "mg", (1e3, "g"): "kg", (1e-3, "s"): "ms"}
    return named.get((float(f"{scale:g}"), unit), f"{scale:g} {unit}")


def number_reader(table: Table, role: str, column: int, unit: str, target: str) -> NumberReader:
    convert = converter(unit, target)
    if convert is None:
        raise InputError(
            f"column {table.label(column)!r} is in {unit}, which is no unit of "
            f"{role.replace('_', ' ')}. Choose another column, or give its true unit, "
            f"as in {flag(role, table, column, target)}."
        )
    return NumberReader(table.decimal_mark(column), convert, target)
