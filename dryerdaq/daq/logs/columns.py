"""Gives the columns of a table their roles: by the user's flags, or where the headers are plain."""

from collections.abc import Mapping
from dataclasses import dataclass

from dryerdaq.analysis.kind import DryerKind, Role
from dryerdaq.daq.logs.cells.headings import Heading, heading
from dryerdaq.daq.logs.cells.unit_names import MASSES, RATIO
from dryerdaq.daq.logs.cells.vocabulary import QUALIFIERS, meaning
from dryerdaq.daq.logs.flags import NoSuchColumn, Pick, flag, listed, picked
from dryerdaq.daq.logs.quantities import MASS_LOST, Quantity, ask_for_whole, quantity, stated_unit
from dryerdaq.daq.logs.tables.table import Table
from dryerdaq.daq.logs.time_columns import find_time
from dryerdaq.daq.logs.times import TimeSource
from dryerdaq.errors import InputError, suggest

NO_COLUMN = "none"


@dataclass(frozen=True)
class Columns:
    time: TimeSource
    quantities: list[Quantity]
    warnings: list[str]


def check_roles(kind: DryerKind, flags: Mapping[str, object]) -> None:
    roles = ["time", "date", *kind.role, *([MASS_LOST] if "mass" in kind.role else [])]
    for role, typed in flags.items():
        if role not in roles or not isinstance(typed, str):
            raise InputError(
                f"--column {role}: a {kind.name} dryer has no such role. {suggest(role, roles)}"
            )
    if {"mass", MASS_LOST} <= flags.keys():
        raise InputError(f"--column {MASS_LOST}: mass is given too. Give one of the two.")


def choose_columns(table: Table, kind: DryerKind, flags: Mapping[str, str]) -> Columns:
    """`flags` maps a role to HEADER[:UNIT]. What stays open about an optional role is a warning."""
    picks = {role: picked(table, role, text) for role, text in flags.items() if text != NO_COLUMN}
    taken = {pick.column for pick in picks.values()}
    headings = {
        column: heading(table.headers[column])
        for column in range(len(table.headers))
        if column not in taken and table.filled(column)
    }
    time = find_time(table, headings, picks.pop("time", None), picks.pop("date", None))
    found = {}
    for name, pick in picks.items():
        lost = name == MASS_LOST or (
            name == "mass" and heading(table.headers[pick.column]).says(MASS_LOST)
        )
        role = kind.role["mass" if lost else name]
        found[role.name] = quantity(table, role, pick, lost)
    free = {column: heading for column, heading in headings.items() if column not in time.columns}
    open_roles = [role for role in kind.roles if role.name not in {*flags, *found}]
    doubts = _find_roles(table, kind, open_roles, free, found)
    if not found.keys() & set(kind.needs_one_of):
        needed = [doubts[name] for name in kind.needs_one_of if name in doubts]
        raise InputError(needed[0]) if needed else NoSuchColumn(_nothing_found(table, kind, free))
    warnings = [f"No {_spoken(name)} was read: {doubt}" for name, doubt in doubts.items()]
    warnings += _unplaced_temperatures(table, [r for r in open_roles if r.name not in found], free)
    return Columns(time, [found[name] for name in kind.role if name in found], warnings)


def _find_roles(
    table: Table,
    kind: DryerKind,
    roles: list[Role],
    free: dict[int, Heading],
    found: dict[str, Quantity],
) -> dict[str, str]:
    """Moves plain columns from `free` to `found`. Returns what is in doubt about other roles."""
    doubts = {}
    # The longest name first, so that "Air speed 2" is not offered to air_speed.
    for role in sorted(roles, key=lambda role: (role.name == "moisture", -len(meaning(role.name)))):
        if role.name == "moisture" and "mass" in found and "mass" in kind.needs_one_of:
            continue  # it would only repeat the mass
        columns, lost = _candidates(table, kind, role, free)
        try:
            if len(columns) > 1:
                name = MASS_LOST if lost else role.name
                raise InputError(
                    f"each of the columns {listed(table, columns)} may be the {_spoken(name)}. "
                    f"Choose one, as in {flag(name, table, columns[0])}."
                )
            if columns:
                found[role.name] = quantity(table, role, Pick(columns[0]), lost)
        except InputError as error:
            doubts[role.name] = str(error)
        for column in columns:
            del free[column]
    return doubts


def _candidates(
    table: Table, kind: DryerKind, role: Role, free: Mapping[int, Heading]
) -> tuple[list[int], bool]:
    """The columns with the best claim to `role`, and whether they hold mass that is lost."""
    spelled = {
        column: other
        for column, heading in free.items()
        for other in kind.roles
        if other.name == heading.name or other.field == table.headers[column].lower()
    }
    exact = [column for column, other in spelled.items() if other is role]
    rest = {column: heading for column, heading in free.items() if column not in spelled}
    claims = [exact, [column for column, heading in rest.items() if heading.says(role.name)]]
    lost = []
    if role.name == "mass":
        lost = [column for column, heading in rest.items() if heading.says(MASS_LOST)]
        by_unit = [
            column
            for column, heading in rest.items()
            if stated_unit(table, Pick(column), "") in MASSES
            and not heading.words & QUALIFIERS - {"wet"}
        ]
        claims += [by_unit, lost]
    for claim in claims:
        if columns := [column for column in claim if free[column].may_be_in(role.measure.unit)]:
            # A column that never changes, such as the tray's mass, is no rival.
            changing = [column for column in columns if len(set(table.filled(column))) > 1]
            return (changing or columns) if role.name == "mass" else columns, claim is lost
    return [], False


def _nothing_found(table: Table, kind: DryerKind, free: Mapping[int, Heading]) -> str:
    for column, header in free.items():
        if (name := _share_of(header)) and name.removesuffix("_lost") in kind.needs_one_of:
            return ask_for_whole(table, name, column)
    role = kind.role[kind.needs_one_of[0]]
    example = f"--column '{role.name}=HEADER:{role.measure.unit}'"
    likely = [
        column
        for column, heading in free.items()
        if heading.may_be_in(role.measure.unit) and not heading.words & {"ratio", "moisture"}
    ]
    if len(likely) == 1:
        example = flag(role.name, table, likely[0], role.measure.unit)
    return (
        f"no column is plainly the {' or the '.join(map(_spoken, kind.needs_one_of))}, which a "
        f"{kind.name} dryer needs. Name it, as in {example}. The columns are: {listed(table)}."
    )


def _share_of(header: Heading) -> str | None:
    """The role of which a column gives only a share, as "Weight loss (%)" and "MR" do."""
    if header.words - {"moisture"} == {"ratio"}:
        return "moisture"
    roles = (MASS_LOST, "mass") if header.unit in ("%", RATIO) else ()
    return next(filter(header.says, roles), None)


def _unplaced_temperatures(
    table: Table, roles: list[Role], free: Mapping[int, Heading]
) -> list[str]:
    names = [role.name for role in roles if role.measure.unit == "degC"]
    columns = [column for column, heading in free.items() if heading.says("temperature")]
    if not (names and columns):
        return []
    unit = None if free[columns[0]].unit else "degC"
    return [
        f"Not used, as the header does not say which temperature it is: {listed(table, columns)}. "
        f"Give it a role ({', '.join(names)}), as in {flag(names[0], table, columns[0], unit)}."
    ]


def _spoken(role: str) -> str:
    return role.replace("_", " ")
