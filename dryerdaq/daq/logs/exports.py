"""Reading our own exports back: they carry their dryer, its settings, and their start."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import orjson

from dryerdaq.analysis.dryers import dryer_kind
from dryerdaq.analysis.kind import DryerKind
from dryerdaq.daq.logs.cells.dates import read_dates
from dryerdaq.daq.logs.roles.claims import MASS_LOST
from dryerdaq.daq.logs.tables.flags import NO_COLUMN
from dryerdaq.daq.logs.tables.table import Table
from dryerdaq.daq.logs.tables.units import number_reader
from dryerdaq.daq.present.export import DRYER_COLUMN, SETTINGS_COLUMN
from dryerdaq.errors import InputError

DEFAULT_DRYER = "batch"


def dryer_of(
    export: Table | None, dryer: str | None, typed: Mapping[str, Any]
) -> tuple[DryerKind, dict[str, Any]]:
    """The kind and its settings: those of an export, with the user's over them."""
    if export is None:
        return dryer_kind(dryer or DEFAULT_DRYER), dict(typed)
    name, text = (
        next(filter(None, export.sample(export.headers.index(column))), "")
        for column in (DRYER_COLUMN, SETTINGS_COLUMN)
    )
    try:
        kind = dryer_kind(dryer or name.lower() or DEFAULT_DRYER)
        carried = dict(orjson.loads(text or "{}"))
    except (ValueError, TypeError):
        raise InputError(
            f"{export.name}: the cell under {DRYER_COLUMN} or {SETTINGS_COLUMN} is damaged. "
            "Export the run again, or clear them and use --dryer and --set."
        ) from None
    if kind.name != name:
        carried = {key: value for key, value in carried.items() if key in kind.setting}
    for key, value in typed.items():
        both_tables = isinstance(value, dict) and isinstance(carried.get(key), dict)
        carried[key] = carried[key] | value if both_tables else value
    return kind, carried


def export_flags(table: Table, kind: DryerKind, typed: Mapping[str, str]) -> dict[str, str]:
    """Each role takes its own field or nothing, so that no estimate is taken for an input."""
    if not any(table.sample(table.headers.index("elapsed_s"))):
        raise InputError(f"{table.name} has no samples. Export the run once it has some.")
    flags = {r.name: r.field if r.field in table.headers else NO_COLUMN for r in kind.roles}
    if MASS_LOST in typed:
        del flags["mass"]
    return {"time": "elapsed_s", **flags, **typed}


def export_start(table: Table) -> float | None:
    if "time" not in table.headers:
        return None
    time, elapsed = (table.headers.index(name) for name in ("time", "elapsed_s"))
    since = number_reader(table, "time", elapsed, "s", "s")(table.sample(elapsed)[:1])
    start = float((read_dates(table.sample(time)[:1])[:, 0] - since)[0])
    return None if np.isnan(start) else round(start, 3)
