"""`--column ROLE=HEADER[:UNIT]`: finding the column that it names, and writing one out."""

import shlex
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from dryerdaq.daq.logs.cells.headings import heading
from dryerdaq.daq.logs.cells.unit_names import plain
from dryerdaq.daq.logs.tables.table import Table
from dryerdaq.errors import InputError, suggest

NO_COLUMN = "none"


class Pick(NamedTuple):
    """A column, counted from 0, and the unit or form that the user gave it."""

    column: int
    unit: str | None = None


def flag(role: str, table: Table, column: int, unit: str | None = None) -> str:
    """The flag that gives `column` to `role`, ready to paste."""
    return "--column " + shlex.quote(f"{role}={table.label(column)}" + (f":{unit}" if unit else ""))


def listed(table: Table, columns: Iterable[int] | None = None) -> str:
    """Columns for a message; by default all of them."""
    every = list(range(len(table.headers)) if columns is None else columns)
    names = [
        repr(header)
        if (header := table.headers[i]) == table.label(i)
        else f"{i + 1} {header}".strip()
        for i in every[:40]
    ]
    return ", ".join(names) + (", ..." if len(every) > 40 else "")


def picked(table: Table, role: str, typed: str) -> Pick:
    """The one column that HEADER[:UNIT] names."""
    picks = named(table, typed)
    if not picks:
        raise not_found(typed, table.headers, listed(table), table.grid.code_page)
    if len(picks) > 1:
        raise InputError(
            f"{typed!r} fits the columns {listed(table, (pick.column for pick in picks))}. "
            f"Give one by its number, as in --column {role}={picks[0].column + 1}."
        )
    return picks[0]


def named(table: Table, typed: str) -> list[Pick]:
    """The columns that HEADER[:UNIT] names. A header may itself hold a colon, and so may a unit."""
    cuts = [len(typed), *(i for i in reversed(range(len(typed))) if typed[i] == ":")]
    for loosely in (False, True):
        for cut in cuts:
            name, unit = typed[:cut].strip(), typed[cut + 1 :].strip()
            if found := _called(table, name, loosely):
                return [Pick(column, unit or None) for column in found]
    return []


def not_found(
    typed: str, headers: Iterable[str], columns: str, code_page: str | None
) -> InputError:
    name = typed.partition(":")[0]
    near = suggest(name, [header.lower() for header in headers if header])
    cure = f"{near} " if near.startswith("Did") else ""
    if code_page:
        cure += f"The file was read as {code_page}; --encoding gives another code page. "
    return InputError(f"no column is called {name!r}. {cure}The columns are: {columns}.")


def _called(table: Table, name: str, loosely: bool) -> list[int]:
    columns = range(len(table.headers))
    if not loosely:
        exact = [i for i in columns if table.headers[i] == name]
        return exact or [i for i in columns if squeezed(table.headers[i]) == squeezed(name)]
    # The name alone, as where the unit stands in a row of its own; or the column's number.
    return (
        [i for i, cell in enumerate(table.layout.names) if squeezed(cell) == squeezed(name)]
        or [i for i in columns if name == str(i + 1)]
        or [i for i in columns if squeezed(heading(table.headers[i]).name) == squeezed(name)]
    )


@lru_cache(maxsize=4096)
def squeezed(text: str) -> str:
    return "".join(plain(text).casefold().replace("_", " ").split())
