"""From what the user names to a study. A run that fails is named, and the rest go on."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from difflib import get_close_matches
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

from dryerdaq.analysis.dryers import dryer_kind, dryer_names
from dryerdaq.analysis.kind import DryerKind
from dryerdaq.analysis.study.compare import compare
from dryerdaq.analysis.study.results import Failure, Study
from dryerdaq.analysis.study.run import AIR_TEMPERATURE, Labels, Run
from dryerdaq.daq.config.settings import parse_settings
from dryerdaq.daq.logs.log import FoundRun, Request, find_runs
from dryerdaq.daq.logs.replay import Progress, replay
from dryerdaq.daq.runs.results import find_run, stored_runs
from dryerdaq.daq.store.records import RunRecord
from dryerdaq.daq.store.runs import Runs
from dryerdaq.daq.study import labels
from dryerdaq.daq.study.sources import logged_run, run_of_results, stored_run
from dryerdaq.daq.study.table import MOST_RUNS, Cell, Row, StudyTable, study_table
from dryerdaq.errors import DryerdaqError, InputError, suggest

_NAMING = ("file", "run", "sheet", "dryer", "name")
"""The columns of a study table that say which run a row is."""


class _Source(NamedTuple):
    name: str
    read: Callable[[], Run]
    alias: str = ""
    """A longer name, for where two runs have the same."""


def study_of_runs(store: Runs, runs: Sequence[RunRecord], by: Sequence[str] = ()) -> Study:
    """Without `by`, the conditions are the labels and settings in which the runs differ."""
    sources = [_Source(run.name or run.id, partial(stored_run, store, run), run.id) for run in runs]
    return _study(sources, by)


def study_of(
    named: Sequence[str],
    request: Request,
    config: Path,
    by: Sequence[str] = (),
    leave_out: Sequence[str] = (),
    progress: Progress = lambda done: None,
) -> Study:
    """Each of `named` is a study table, a log with one run or several, or a stored run."""
    with ExitStack() as stack:
        finder = _Finder(request, config, stack)
        sources = [source for name in dict.fromkeys(named) for source in finder.sources(name)]
        study = _study(sources, by, leave_out, progress)
    return replace(study, warnings=[*dict.fromkeys(finder.warnings), *study.warnings])


def _study(
    sources: Sequence[_Source],
    by: Sequence[str],
    leave_out: Sequence[str] = (),
    progress: Progress = lambda done: None,
) -> Study:
    if not 0 < len(sources) <= MOST_RUNS:
        raise InputError(f"a study takes 1 to {MOST_RUNS} runs, and these are {len(sources)}.")
    sources = _named_apart(sources)
    known = [name for source in sources for name in (source.name, source.alias) if name]
    if unknown := next((name for name in leave_out if name not in known), None):
        raise InputError(f"--leave-out {unknown!r}: no run is so named. {suggest(unknown, known)}")
    left_out = [each.name for each in sources if {each.name, each.alias} & set(leave_out)]
    runs, failed = [], []
    for done, source in enumerate(sources, 1):
        try:
            runs += [] if source.name in left_out else [replace(source.read(), name=source.name)]
        except Exception as error:  # whatever is wrong with one run, the others are still of use
            failed.append(Failure(run=source.name, reason=_reason(error)))
        progress(done / len(sources))
    if not runs:
        why = f"{failed[0].run}: {failed[0].reason}" if failed else "All are left out."
        raise InputError(why if len(sources) == 1 else f"no run can be used. {why}")
    return replace(compare(runs, by), failed=failed, left_out=left_out)


def _reason(error: Exception) -> str:
    if isinstance(error, OSError):
        return f"{error.strerror}. Check the path, and that it may be read."
    known = isinstance(error, DryerdaqError)
    return str(error) if known else f"the analysis failed ({type(error).__name__}: {error})."


def _named_apart(sources: Sequence[_Source]) -> list[_Source]:
    counts = Counter(source.name for source in sources)
    seen: Counter[str] = Counter()
    named = []
    for source in sources:
        name = source.name if counts[source.name] == 1 else source.alias or source.name
        seen[name] += 1
        named.append(source._replace(name=f"{name} ({seen[name]})" if seen[name] > 1 else name))
    return named


def _failed(name: str, error: Exception) -> list[_Source]:
    def read() -> Run:
        raise error

    return [_Source(name, read)]


class _Finder:
    """Finds the runs, so that they can be counted. They are read later."""

    def __init__(self, request: Request, config: Path, stack: ExitStack) -> None:
        self._request, self._config, self._stack = request, config, stack
        self.warnings: list[str] = []

    @cached_property
    def _store(self) -> Runs:
        return self._stack.enter_context(stored_runs(self._config))

    def sources(self, name: str) -> list[_Source]:
        try:
            if Path(name).is_dir():
                raise InputError(f"it is a folder. Name its logs, as in {Path(name) / '*.csv'}.")
            if not Path(name).exists():
                return [self._stored(name, [])]
            if table := study_table(Path(name), self._request.encoding):
                return list(self._rows(table))
            return self._logs([Path(name)], self._request, {})
        except Exception as error:
            return _failed(name, error)

    def _rows(self, table: StudyTable) -> Iterator[_Source]:
        for row in table.rows:
            where = f"{table.path.name}, line {row.line}"
            try:
                found = self._row(table, row)
            except Exception as error:
                found = _failed(row.text("file") or row.text("run") or where, error)
            name = row.text("name") if len(found) == 1 else None
            for each in found:
                read = partial(_as_made_up, each.read) if table.made_up else each.read
                yield _Source(name or each.name, read, each.alias or where)

    def _row(self, table: StudyTable, row: Row) -> list[_Source]:
        if table.of_results:
            return [_Source(f"line {row.line}", partial(run_of_results, row))]
        cells = [cell for cell in row.cells if cell.key not in _NAMING]
        if (file := row.text("file")) is None:
            if (run := row.text("run")) is None:
                raise InputError("it names no file and no run. Fill that in, or delete the row.")
            return [self._stored(run, cells)]
        dryer = (row.text("dryer") or "").lower() or self._request.dryer
        typed, own = self._split(cells, kind := dryer_kind(dryer or "batch"))
        if typed:  # so that a message names the row, and not --set
            where = f"{table.path.name}, line {row.line}: "
            parse_settings(kind, {**self._request.settings, **typed}, where)
        request = replace(
            self._request,
            dryer=dryer,
            sheet=row.text("sheet") or self._request.sheet,
            settings={**self._request.settings, **typed},
        )
        paths = [table.path.parent / each.replace("\\", "/") for each in file.split(" + ")]
        paths = [whole] if (whole := table.path.parent / file).exists() else paths
        return self._logs(paths, request, own, row.text("run"))

    def _split(self, cells: Sequence[Cell], kind: DryerKind) -> tuple[dict[str, Any], Labels]:
        for cell in cells:
            if cell.key in kind.setting:
                continue
            if close := get_close_matches(cell.key, kind.setting, 1, 0.85):
                cure = f"If it is the setting {close[0]}, name it so."
            elif others := [name for name in dryer_names() if cell.key in dryer_kind(name).setting]:
                cure = f"If it is the setting of a {others[0]} dryer, add --dryer {others[0]}."
            else:
                continue
            if not labels.of_air(cell):
                self.warnings.append(f"Column {cell.name!r} is taken as a label. {cure}")
        return labels.settings_and_labels(cells, kind)

    def _logs(
        self, paths: Sequence[Path], request: Request, own: Labels, run: str | None = None
    ) -> list[_Source]:
        found = find_runs(paths, request)
        several = len(found) > 1
        # Beside a file of one run, `run` only numbers the rows.
        if several and run:
            found = find_runs(paths, replace(request, run=run))
        sources = []
        for each in found:
            part = f" {each.name or each.number}" * several
            # A row that picks the run says all that there is to say of it.
            named = labels.of_name(each.labels) if several and not run else {}
            read = partial(self._read, each, named, own)
            sources.append(_Source(paths[0].stem + part, read, f"{paths[0]}{part}"))
        return sources

    def _read(self, found: FoundRun, named: Labels, own: Labels) -> Run:
        log = found.read()
        run = logged_run(log, replay(log))
        named = {key: value for key, value in named.items() if key not in run.stated}
        if AIR_TEMPERATURE in named and AIR_TEMPERATURE not in run.logged:
            self.warnings.append("The air's temperature is taken from the runs' names in the file.")
        return replace(run, labels={**named, **own})

    def _stored(self, name: str, cells: Sequence[Cell]) -> _Source:
        if not self._config.exists():
            raise InputError(
                f"there is no such file. For a stored run, name the config with --config: "
                f"there is no {self._config}."
            )
        try:
            record = find_run(self._store, name)
        except InputError as error:
            raise InputError(f"there is no such file, and {error}") from None
        typed, own = self._split(cells, kind := dryer_kind(record.dryer))

        def read() -> Run:
            run = stored_run(self._store, record, {**self._request.settings, **typed})
            stated = labels.of_settings(kind, typed, run.settings)
            kept = {key: value for key, value in run.labels.items() if key not in stated}
            return replace(run, labels={**kept, **own})

        return _Source(record.name or record.id, read, record.id)


def _as_made_up(read: Callable[[], Run]) -> Run:
    return replace(read(), simulated=True)
