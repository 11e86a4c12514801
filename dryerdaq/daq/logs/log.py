"""A drying log from a file, ready to replay: times in seconds, values in their recorded units."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import orjson

from dryerdaq.analysis.dryers import dryer_kind
from dryerdaq.analysis.kind import DryerKind
from dryerdaq.daq.config.settings import parse_settings
from dryerdaq.daq.logs.cells.dates import read_dates
from dryerdaq.daq.logs.cells.numbers import Floats
from dryerdaq.daq.logs.cells.vocabulary import FOREIGN_WORDS
from dryerdaq.daq.logs.columns import NO_COLUMN, Columns, check_roles, choose_columns
from dryerdaq.daq.logs.extract import extract
from dryerdaq.daq.logs.flags import NoSuchColumn
from dryerdaq.daq.logs.ordering import Rows, put_in_order
from dryerdaq.daq.logs.quantities import MASS_LOST, number_reader
from dryerdaq.daq.logs.tables.records import is_export
from dryerdaq.daq.logs.tables.table import Table, only, read_tables
from dryerdaq.daq.logs.times import Times
from dryerdaq.daq.present.export import DRYER_COLUMN, SETTINGS_COLUMN
from dryerdaq.errors import InputError

DEFAULT_DRYER = "batch"


@dataclass(frozen=True, kw_only=True)
class Request:
    """What the user says about a file: the flags of `analyze`."""

    dryer: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)
    sheet: str | None = None
    lines: range | None = None
    decimal: str | None = None
    encoding: str | None = None


@dataclass(frozen=True)
class Log:
    kind: DryerKind
    typed_settings: Mapping[str, Any]
    settings: Any
    elapsed_s: Floats
    """Strictly rising."""
    values: Mapping[str, Floats]
    """By field, with NaN where a row has none."""
    start_utc_s: float | None
    source: dict[str, Any]
    """What was read and how, for the summary."""
    warnings: list[str]


@np.errstate(over="ignore", invalid="ignore")  # a number that overflows becomes a gap
def read_log(
    path: str | Path, request: Request, progress: Callable[[float], None] = lambda done: None
) -> Log:
    """Read the file `path`, or with "-" standard input. `progress` is told the share done."""
    if request.dryer:
        dryer_kind(request.dryer)  # a slip in a flag should not wait for a long file
    words = [*request.columns.values(), *FOREIGN_WORDS]
    words += [typed.rpartition(":")[0] for typed in map(str, request.columns.values())]
    tables = read_tables(path, request.sheet, request.encoding, list(map(str, words)))
    tables = [replace(table, decimal=request.decimal) for table in tables]
    exported = [table for table in tables if is_export(table.headers)]
    kind, typed = _dryer(exported[0] if exported else None, request)
    check_roles(kind, request.columns)
    settings = parse_settings(kind, typed, "--set ")
    # A long run's export goes on over several sheets.
    tables = exported or [_drying_table(tables, kind, request, path)]
    table = tables[0]
    try:
        flags = _export_flags(table, kind, request.columns) if exported else request.columns
        columns = choose_columns(table, kind, flags)
        _check_lost_mass(columns, typed)
        blocks = chain.from_iterable(each.blocks() for each in tables)
        rows, times = extract(table, blocks, columns, request.lines, progress)
        origin = _ordered(rows, times, bool(exported))
    except InputError as error:
        raise InputError(f"{table.name}: {error}") from None
    start_utc_s = _export_start(table) if exported else origin if times.zone == "utc" else None
    return Log(
        kind,
        typed,
        settings,
        # A float holds seconds since 1970 only to a microsecond.
        rows.seconds if exported else (rows.seconds - origin).round(6),
        {each.role.field: rows.values[:, i] for i, each in enumerate(columns.quantities)},
        start_utc_s,
        {
            "file": str(path),
            **_source(table, columns, times, rows),
            "start": _start(start_utc_s, "Z") or _start(origin if times.zone else None),
            "dryer": kind.name,
            "settings": dict(typed),
        },
        [*columns.warnings, *rows.warnings],
    )


def _dryer(export: Table | None, request: Request) -> tuple[DryerKind, dict[str, Any]]:
    """The kind and its settings: those of an export, with the user's over them."""
    if export is None:
        return dryer_kind(request.dryer or DEFAULT_DRYER), dict(request.settings)
    name, text = (
        next(filter(None, export.sample(export.headers.index(column))), "")
        for column in (DRYER_COLUMN, SETTINGS_COLUMN)
    )
    try:
        kind = dryer_kind(request.dryer or name.lower() or DEFAULT_DRYER)
        carried = dict(orjson.loads(text or "{}"))
    except (ValueError, TypeError):
        raise InputError(
            f"{export.name}: the cell under {DRYER_COLUMN} or {SETTINGS_COLUMN} is damaged. "
            "Export the run again, or clear them and use --dryer and --set."
        ) from None
    if kind.name != name:
        carried = {key: value for key, value in carried.items() if key in kind.setting}
    for key, value in request.settings.items():
        both_tables = isinstance(value, dict) and isinstance(carried.get(key), dict)
        carried[key] = carried[key] | value if both_tables else value
    return kind, carried


def _drying_table(
    tables: list[Table], kind: DryerKind, request: Request, path: str | Path
) -> Table:
    """The one table whose columns will do; failing that, the one with by far the most rows."""
    if span := request.lines:
        tables = [
            table
            for table in tables
            if table.layout.first_line < span.stop and span.start <= (table.last_line or span.start)
        ] or tables
    if len(tables) == 1:
        return tables[0]
    fitting = []
    for table in tables:
        try:
            choose_columns(table, kind, request.columns)
        except NoSuchColumn:
            continue
        except InputError:
            pass  # a log, though one that needs a flag
        fitting.append(table)
    most = max(table.layout.rows for table in tables)
    return only(fitting or [table for table in tables if 3 * table.layout.rows > most], path)


def _export_flags(table: Table, kind: DryerKind, typed: Mapping[str, str]) -> dict[str, str]:
    """Each role takes its own field or nothing, so that no estimate is taken for an input."""
    if not any(table.sample(table.headers.index("elapsed_s"))):
        raise InputError("this export has no samples. Export the run once it has some.")
    flags = {r.name: r.field if r.field in table.headers else NO_COLUMN for r in kind.roles}
    if MASS_LOST in typed:
        del flags["mass"]
    return {"time": "elapsed_s", **flags, **typed}


def _export_start(table: Table) -> float | None:
    if "time" not in table.headers:
        return None
    time, elapsed = (table.headers.index(name) for name in ("time", "elapsed_s"))
    since = number_reader(table, "time", elapsed, "s", "s")(table.sample(elapsed)[:1])
    start = float((read_dates(table.sample(time)[:1])[:, 0] - since)[0])
    return None if np.isnan(start) else round(start, 3)


def _ordered(rows: Rows, times: Times, exported: bool) -> float:
    """Order the rows. Returns the time from which the run counts."""
    if not len(rows.lines):
        raise InputError(
            f"no row has both a time and a value. {' '.join(rows.warnings)} "
            "Check the columns, and name them with --column."
        )
    if not (exported and (np.diff(rows.seconds) > 0).all()):
        put_in_order(rows, times.zone == "local")
    begun, ended = rows.seconds[0], rows.seconds[-1]
    # The first row sets the origin even if its value is missing, unless it is no part of the run.
    return rows.first_s if 0 < begun - rows.first_s < (ended - begun) / 2 else float(begun)


def _source(table: Table, columns: Columns, times: Times, rows: Rows) -> dict[str, Any]:
    def entry(indexes: tuple[int, ...], read_as: str) -> dict[str, str]:
        names = (table.headers[i] or f"column {i + 1}" for i in dict.fromkeys(indexes))
        return {"header": " + ".join(names), "read_as": read_as}

    chosen = {each.role.name: entry((each.column,), each.read_as) for each in columns.quantities}
    return {
        "sheet": table.grid.sheet,
        "code_page": table.grid.code_page,
        "header_line": table.layout.header_line,
        "rows": len(rows.lines),
        "rows_left_out": rows.left_out,
        "columns": {"time": entry(columns.time.columns, times.read_as), **chosen},
    }


def _start(seconds: float | None, zone: str = "") -> str | None:
    if seconds is None or not 0 <= seconds < 1e10:
        return None
    return (datetime(1970, 1, 1) + timedelta(seconds=seconds)).isoformat("T", "seconds") + zone


def _check_lost_mass(columns: Columns, typed: Mapping[str, Any]) -> None:
    moisture_asked = any(key == "dry_mass" or "moisture" in key for key in typed)
    if any(each.lost for each in columns.quantities) and moisture_asked and "tare" not in typed:
        raise InputError(
            "the file gives only the mass lost, so moisture also needs the mass at the start. "
            "Give it as a negative tare: for a load of 250 g, add --set 'tare=-250 g'."
        )
