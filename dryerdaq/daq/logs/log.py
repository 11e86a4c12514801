"""A drying log from files, ready to replay: times in seconds, values in their recorded units."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from itertools import chain, pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from dryerdaq.analysis.dryers import dryer_kind
from dryerdaq.analysis.kind import DryerKind
from dryerdaq.daq.config.settings import parse_settings
from dryerdaq.daq.logs.cells.numbers import Floats
from dryerdaq.daq.logs.cells.vocabulary import FOREIGN_WORDS
from dryerdaq.daq.logs.exports import dryer_of, export_flags, export_start
from dryerdaq.daq.logs.formats.files import read_tables
from dryerdaq.daq.logs.formats.records import is_export
from dryerdaq.daq.logs.reading import Reading, read_run
from dryerdaq.daq.logs.roles.choice import check_roles
from dryerdaq.daq.logs.roles.settings import load_of, worked_out
from dryerdaq.daq.logs.runs import Run, pick, runs_in, the_run
from dryerdaq.daq.logs.series import Series, series_in
from dryerdaq.daq.logs.tables.table import Table

if TYPE_CHECKING:
    from dryerdaq.daq.logs.rim_tables import RimSample

Paths = str | Path | Sequence[str | Path]
Progress = Callable[[float], None]


@dataclass(frozen=True, kw_only=True)
class Request:
    """What the user says about a file: the flags of `analyze`."""

    dryer: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)
    run: str | None = None
    sheet: str | None = None
    lines: range | None = None
    decimal: str | None = None
    encoding: str | None = None


@dataclass(frozen=True)
class Log:
    name: str
    kind: DryerKind
    typed_settings: Mapping[str, Any]
    """With those that the file gave."""
    settings: Any
    elapsed_s: Floats
    """Strictly rising."""
    values: Mapping[str, Floats]
    """By field, with NaN where a row has none."""
    start_utc_s: float | None
    source: dict[str, Any]
    """What was read and how, for the summary."""
    warnings: list[str]


@dataclass(frozen=True)
class FoundRun:
    """A run whose rows have not been read yet."""

    number: int
    name: str
    """Empty for the only run of a file."""
    labels: Mapping[str, str]
    _files: "_Files"
    _run: Run

    def read(self, progress: Progress = lambda done: None) -> Log:
        return self._files.read(self._run, progress)


def read_log(paths: Paths, request: Request, progress: Progress = lambda done: None) -> Log:
    """One run, from a file or from several joined on time. The path "-" is standard input."""
    files = _Files(paths, request)
    return files.read(the_run(files.runs, files.where), progress)


def find_runs(paths: Paths, request: Request) -> list[FoundRun]:
    """Every run, or the one that the request picks."""
    files = _Files(paths, request)
    return [FoundRun(run.number, run.name, run.labels, files, run) for run in files.runs]


class _Files:
    @np.errstate(over="ignore", invalid="ignore")  # a number that overflows becomes a gap
    def __init__(self, paths: Paths, request: Request) -> None:
        self._paths = [str(paths)] if isinstance(paths, str | Path) else list(map(str, paths))
        self._request = request
        if request.dryer:
            dryer_kind(request.dryer)  # a slip in a flag should not wait for a long file
        files = [_tables(path, request) for path in self._paths]
        for (*_, last), later in pairwise(files):
            # A logger may write the header only into its first file.
            if not any(later[0].headers) and len(later[0].headers) == len(last.headers):
                later[0] = replace(later[0], headers=last.headers)
        self._tables = list(chain.from_iterable(files))
        names = ("standard input" if path == "-" else path for path in self._paths)
        self.where = " and ".join(names)
        exported = [table for table in files[0] if is_export(table.headers)]
        self._export = exported[0] if exported and len(files) == 1 else None
        self._kind, self._typed = dryer_of(self._export, request.dryer, request.settings)
        check_roles(self._kind, request.columns)
        self._load = load_of(parse_settings(self._kind, self._typed, "--set "))
        self._flags = request.columns
        self._rim = None
        if "point_times" in self._kind.setting and not request.columns:
            from dryerdaq.daq.logs.rim_tables import read_rim  # it loads the drum's analysis

            self._rim = read_rim(self._tables, self._typed)
        if self._rim:
            self.runs = [Run([])]
        elif self._export:
            self._flags = export_flags(self._export, self._kind, request.columns)
            self.runs = [Run([_whole(exported)])]
        else:
            series = [series_in(_within(own, request.lines), request.lines) for own in files]
            self.runs = runs_in(series, self._kind, self._flags, self._load.tared)
        if request.run is not None:
            self.runs = [pick(self.runs, request.run, self.where)]

    @np.errstate(over="ignore", invalid="ignore")
    def read(self, run: Run, progress: Progress) -> Log:
        if self._rim:
            return self._of_rim(self._rim)
        kind, span = self._kind, self._request.lines
        reading = read_run(run, kind, self._flags, self._load, span, progress)
        joined, lead = reading.joined, reading.joined.tracks[0]
        typed = self._typed
        if not self._export:
            typed = typed | worked_out(
                kind,
                typed,
                self._load,
                reading.quantities,
                joined.values,
                run.pieces[0],
                reading.warnings,
            )
        zone, origin = lead.times.zone, joined.origin_s
        start_utc_s = (
            export_start(self._export) if self._export else origin if zone == "utc" else None
        )
        stem = "standard input" if self._paths[0] == "-" else Path(self._paths[0]).stem
        return Log(
            f"{stem} {run.name or (run.number if len(self.runs) > 1 else '')}".strip(),
            kind,
            typed,
            parse_settings(kind, typed, "--set "),
            # A float holds seconds since 1970 only to a microsecond.
            joined.seconds if self._export else (joined.seconds - origin).round(6),
            {
                role.field: joined.values[role.name]
                for role in kind.roles
                if role.name in joined.values
            },
            start_utc_s,
            {
                "file": ", ".join(self._paths),
                "run": run.name or None,
                **_source(reading, kind),
                "start": _start(start_utc_s, "Z") or _start(origin if zone else None),
                "dryer": kind.name,
                "settings": dict(typed),
            },
            [*run.warnings, *reading.warnings, *self._unread(run, reading)],
        )

    def _of_rim(self, rim: "RimSample") -> Log:
        kind, typed = self._kind, {**rim.settings, **self._typed}
        source = dict.fromkeys(("run", "sheet", "code_page", "header_line", "start"))
        return Log(
            Path(self._paths[0]).stem,
            kind,
            typed,
            parse_settings(kind, typed, f"{self.where}: "),
            np.zeros(1),
            {name: np.array([value]) for name, value in rim.values.items()},
            None,
            {
                "file": ", ".join(self._paths),
                **source,
                "rows": rim.rows,
                "rows_left_out": 0,
                "columns": {},
                "dryer": kind.name,
                "settings": typed,
            },
            rim.warnings,
        )

    def _unread(self, run: Run, reading: Reading) -> list[str]:
        """The warning about a table below the run's, which is no run and was of no use."""
        if not run.lead or self._request.lines or not (last := run.lead.origin.last_line):
            return []
        below = self._tables[self._tables.index(run.lead.origin) + 1 :][:1]
        used = {each.series.origin for each in reading.quantities}
        if run.warnings or self._request.run or len(self.runs) > 1 or used & set(below):
            return []
        line = next((table.layout.header_line for table in below), None) or last + 1
        return [f"Another table begins at line {line}, and was not read."]


def _tables(path: str, request: Request) -> list[Table]:
    typed = list(map(str, request.columns.values()))
    words = [*typed, *FOREIGN_WORDS, *(each.rpartition(":")[0] for each in typed)]
    numbered = any(each.partition(":")[0].strip().isdigit() for each in typed)
    tables = read_tables(
        path, request.sheet, request.encoding, [*words, request.run or ""], numbered
    )
    return [replace(table, decimal=request.decimal or table.grid.decimal) for table in tables]


def _within(tables: list[Table], span: range | None) -> list[Table]:
    return [
        table
        for table in tables
        if span is None
        or (table.layout.first_line < span.stop and span.start <= (table.last_line or span.start))
    ] or tables


def _whole(sheets: list[Table]) -> list[Series]:
    """An export's series. A long run's export goes on over several sheets."""
    first = sheets[0]
    grid = replace(first.grid, blocks=lambda *_: chain.from_iterable(s.blocks() for s in sheets))
    table, columns = replace(first, grid=grid), range(len(first.headers))
    return [Series(table, column, columns, {}, table, True) for column in columns]


def _source(reading: Reading, kind: DryerKind) -> dict[str, Any]:
    tracks = reading.joined.tracks
    lead = tracks[0]
    columns: dict[str, dict[str, str]] = {}
    for track in tracks:
        own = track.table.name != lead.table.name or track.time_header != lead.time_header
        where = f", at the times of {track.time_header!r}" * own
        where += f" in {track.table.name}" * (track.table.name != lead.table.name)
        for each in track.quantities:
            header = each.series.header or f"column {each.series.column + 1}"
            columns.setdefault(each.role.name, {"header": header, "read_as": each.read_as + where})
    return {
        "sheet": lead.table.grid.sheet,
        "code_page": lead.table.grid.code_page,
        "header_line": lead.table.layout.header_line,
        "rows": len(reading.joined.seconds),
        "rows_left_out": sum(track.rows.left_out for track in tracks),
        "columns": {
            "time": {"header": lead.time_header, "read_as": lead.times.read_as},
            **{role: columns[role] for role in kind.role if role in columns},
        },
    }


def _start(seconds: float | None, zone: str = "") -> str | None:
    if seconds is None or not 0 <= seconds < 1e10:
        return None
    return (datetime(1970, 1, 1) + timedelta(seconds=seconds)).isoformat("T", "seconds") + zone
