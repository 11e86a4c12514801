"""Gives the series of one table their roles: by the user's flags, or where the claim is plain."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from dryerdaq.analysis.kind import DryerKind, Role
from dryerdaq.daq.logs.cells.vocabulary import QUALIFIERS, meaning
from dryerdaq.daq.logs.roles.checks import doubt_about, hottest_first, unplaced
from dryerdaq.daq.logs.roles.claims import (
    MASS_LOST,
    candidates,
    distinct,
    is_lost,
    looks_lost,
    shares,
)
from dryerdaq.daq.logs.roles.quantities import Load, Quantity, quantity
from dryerdaq.daq.logs.series import Series, called, names_of
from dryerdaq.daq.logs.tables.flags import NO_COLUMN
from dryerdaq.daq.logs.times.columns import time_columns
from dryerdaq.errors import InputError, suggest

TIME_ROLES = ("time", "date")


@dataclass
class Choice:
    quantities: dict[str, Quantity] = field(default_factory=dict)
    doubts: dict[str, str] = field(default_factory=dict)
    """Why a role was left empty."""
    warnings: list[str] = field(default_factory=list)


def check_roles(kind: DryerKind, flags: Mapping[str, object]) -> None:
    roles = [*TIME_ROLES, *kind.role, *([MASS_LOST] if "mass" in kind.role else [])]
    for role, typed in flags.items():
        if role not in roles or not isinstance(typed, str):
            raise InputError(
                f"--column {role}: a {kind.name} dryer has no such role. {suggest(role, roles)}"
            )
    if {"mass", MASS_LOST} <= flags.keys():
        raise InputError(f"--column {MASS_LOST}: mass is given too. Give one of the two.")


def give_roles(
    series: Sequence[Series],
    kind: DryerKind,
    flags: Mapping[str, str],
    load: Load,
    closed: Collection[str] = (),
) -> Choice:
    """`flags` maps a role to HEADER[:UNIT]. The roles `closed` are given out only by a flag."""
    choice, free = Choice(), list(series)
    for name, typed in flags.items():
        found = [] if typed == NO_COLUMN else called(series, typed)
        free = [each for each in free if each not in dict(found)]
        if found and name not in TIME_ROLES:
            if len(found) > 1:
                raise InputError(
                    f"{typed!r} fits the columns {names_of([each for each, _ in found])}. "
                    f"Give just one, as in {found[0][0].flag(name, found[0][1])}."
                )
            each, unit = found[0]
            lost = name == MASS_LOST or (name == "mass" and is_lost(each))
            role = kind.role["mass" if lost else name]
            choice.quantities[role.name] = quantity(each, role, unit, load, lost)
    given = {*flags, *closed, *(["mass"] if MASS_LOST in flags else [])}
    roles = [role for role in kind.roles if role.name not in given and not role.from_polls]
    # The longest name first, so that "Air speed 2" is not offered to air_speed.
    for role in sorted(roles, key=lambda role: (role.name == "moisture", -len(meaning(role.name)))):
        if role.name == "moisture" and "mass" in choice.quantities and "mass" in kind.needs_one_of:
            continue  # it would only repeat the mass
        found_for = candidates(free, kind, role)
        free = [each for each in free if each not in found_for]
        _give(choice, role, found_for, series, load)
    if "mass" in kind.needs_one_of and not choice.quantities.keys() & {"mass", "moisture"}:
        name, parts = shares(free)
        if name and name not in given:
            _give(choice, kind.role[name], parts, series, load, share=True)
    choice.warnings += [each.doubt for each in choice.quantities.values() if each.doubt]
    choice.warnings += unplaced([r for r in roles if r.name not in choice.quantities], free)
    return choice


def nothing_found(series: Sequence[Series], kind: DryerKind) -> str:
    role = kind.role[kind.needs_one_of[0]]
    unit = role.measure.unit
    likely = [
        each
        for each in series
        if len(each.numbers) > 1
        and each.said.may_be_in(unit)
        and not each.said.words & {*QUALIFIERS, "time"}
        and each.column not in time_columns(each.table)
        and (role.name != "mass" or each.trend < 0)
    ]
    example = f"--column '{role.name}=HEADER:{unit}'"
    if len(likely) == 1 and role.name == "mass" and likely[0].numbers[0] == 1:
        example = likely[0].flag("moisture", "ratio of 4.2 kg/kg")
        example += " if it is a moisture ratio, and that was the first moisture"
    elif len(likely) == 1:
        example = likely[0].flag(role.name, None if likely[0].said.unit else unit)
        example += "" if likely[0].said.unit else f" if it is in {unit}"
    fixed = [s for s in series if s.said.says(role.name) and s.table.constant(s.column)]
    aside = f" Column {fixed[0].label!r} never changes, so it is not." if fixed else ""
    return (
        f"no column is plainly the {' or the '.join(map(spoken, kind.needs_one_of))}, which a "
        f"{kind.name} dryer needs.{aside} Name it, as in {example}. "
        f"The columns are: {names_of(series)}."
    )


def spoken(role: str) -> str:
    return role.replace("_", " ")


def _give(
    choice: Choice,
    role: Role,
    found: list[Series],
    series: Sequence[Series],
    load: Load,
    share: bool = False,
) -> None:
    if role.name in ("mass", "moisture"):
        found = distinct(found, load.tared)
    if not found:
        return
    lost = role.name == "mass" and (is_lost(found[0]) or looks_lost(found[0]))
    if len(found) > 1:
        name = MASS_LOST if lost else role.name
        first = hottest_first(found)[0] if role.name == "air_temperature" else found[0]
        choice.doubts[role.name] = (
            f"each of the columns {names_of(found)} may be the {spoken(name)}. "
            f"Choose one, as in {first.flag(name)}."
        )
        return
    doubt = doubt_about(role, found[0], series)
    try:
        if doubt and doubt.fatal:
            raise InputError(doubt.message)
        choice.quantities[role.name] = quantity(found[0], role, None, load, lost, share)
        choice.warnings += [doubt.message] if doubt else []
    except InputError as error:
        choice.doubts[role.name] = str(error)
