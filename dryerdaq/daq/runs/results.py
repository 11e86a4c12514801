"""Stored runs as people want them: listed, summarised, or as a table. Needs no running daemon."""

import logging
import pickle
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from dryerdaq.analysis.model import Summary
from dryerdaq.daq.config.document import data_dir, read_document
from dryerdaq.daq.store import schema
from dryerdaq.daq.store.database import Database
from dryerdaq.daq.store.records import HIDDEN, RunRecord, StoreError, from_json
from dryerdaq.daq.store.runs import Runs
from dryerdaq.daq.store.tally import Tally
from dryerdaq.daq.times import iso_text
from dryerdaq.errors import InputError, suggest

if TYPE_CHECKING:
    from dryerdaq.analysis.results import RunResults
    from dryerdaq.daq.present.export import RunTable

log = logging.getLogger(__name__)

_MAY_WARN = ("config", "run_finished")
SIMULATED = "Some or all instruments of this run were simulated: it is not a measurement."
INFLUX_KEEPS = "InfluxDB keeps its copy of whatever it was sent."
IMPORTED = "imported"
"""An imported run's `rig` and `ended_by`, and the key of `wiring` that tells of its file."""


class NoStoreError(InputError):
    """No daemon has run on this data folder yet."""


@contextmanager
def stored_runs(config: Path) -> Iterator[Runs]:
    """The store that a config file names, to read. An older format is read as it is."""
    folder = data_dir(config, read_document(config))
    path = folder / schema.FILE_NAME
    tally = Tally.beside(path)  # read first, as a daemon may be adding to both
    if not path.exists() or not path.stat().st_size:
        if loss := tally.missing_from(Tally()):
            raise StoreError(f"{path}: {loss} Restore a backup.")
        raise NoStoreError(f"{folder} holds no runs yet. Start with `dryerdaq serve {config}`.")
    with closing(Database(path, writable=False)) as database:
        with database.connected() as connection:
            if loss := tally.missing_from(Tally.of(connection)):
                log.warning("warning: %s", loss)
        yield Runs(database)


def back_up(runs: Runs, target: Path) -> None:
    if target.exists():
        raise InputError(f"{target} exists, and is left as it is. Name a new file.")
    if not target.parent.is_dir():
        raise InputError(f"there is no folder {target.parent}. Create it first.")
    with runs.database.connected() as connection:
        try:
            schema.copy_store(connection, target)
        except sqlite3.Error as error:
            raise StoreError(f"{target}: {error}. Check that disk's free space.") from None


def find_run(runs: Runs, wanted: str) -> RunRecord:
    """A run by its id, `latest`, its rig (that rig's latest), or its name."""
    if (run := runs.get(wanted)) and run.ended_by != HIDDEN:
        return run
    known = listed(runs)
    if of_rig := [run for run in known if wanted in ("latest", run.rig)]:
        return of_rig[-1]
    named = [run for run in known if wanted and run.name == wanted]
    if len(named) == 1:
        return named[0]
    if named:
        ids = ", ".join(run.id for run in named)
        raise InputError(f"{len(named)} runs are named {wanted!r}. Give one's id: {ids}.")
    cure = suggest(wanted, [run.id for run in known[-10:]]) if known else "None was started yet."
    raise InputError(f"there is no run {wanted[:80]!r}. {cure}")


def listed(runs: Runs) -> list[RunRecord]:
    """All runs, oldest first, but for those that are half deleted or half imported."""
    return [run for run in runs.all() if run.ended_by != HIDDEN]


def deletable(run: RunRecord) -> RunRecord:
    if run.ended_by is None:
        raise InputError(f"{run.id} is still open. End it with `dryerdaq stop {run.rig}` first.")
    return run


def is_dated(run: RunRecord) -> bool:
    """A log may give only the time since its start. Its run's timestamps then mean nothing."""
    return IMPORTED not in run.wiring or bool(run.wiring[IMPORTED]["dated"])


def describe(runs: Runs, run: RunRecord) -> dict[str, Any]:
    samples, last_s = runs.extent(run.id)
    return {
        "run": run.id,
        "name": run.name,
        "site": run.site,
        "rig": run.rig,
        "dryer": run.dryer,
        "start": iso_text(run.started_ns) if is_dated(run) else None,
        "duration_s": (last_s or 0.0) if run.ended_s is None else run.ended_s,
        "samples": samples,
        "ended_by": run.ended_by,
        "simulated": run.simulated,
        "labels": dict(run.labels),
    }


def run_summary(runs: Runs, run: RunRecord, snapshot: bytes | None = None) -> Summary:
    """As stored when the run ended, so a published result stays.

    An open run's comes from the recorder's `snapshot`, or else by replay.
    """
    if run.summary is not None and not run.recomputing:
        return with_record(run.summary, runs, run)
    from dryerdaq.daq.runs.run import replayed

    try:
        analysis = pickle.loads(snapshot) if snapshot else replayed(run, runs.samples(run.id))
        summary = analysis.summary()
    except StoreError:
        raise
    except Exception as error:  # the raw samples must still come out
        return with_record(failed_summary(runs.extent(run.id)[0], error), runs, run)
    return with_record(summary, runs, run)


def run_results(runs: Runs, run: RunRecord) -> "RunResults":
    from dryerdaq.analysis.declared import from_json as typed
    from dryerdaq.analysis.dryers import dryer_kind

    return typed(dryer_kind(run.dryer).run_results, run_summary(runs, run))


def failed_summary(samples: int, error: Exception) -> Summary:
    warning = f"The analysis failed ({type(error).__name__}: {error}), so there are no results."
    return {"samples": samples, "constant_rate": None, "h": {}, "events": [], "warnings": [warning]}


def with_record(summary: Summary, runs: Runs, run: RunRecord) -> Summary:
    """Adds the warnings that only the daemon can give."""
    events = runs.events(run.id)
    told = [e.message for e in events if e.kind == "gap" and e.details.get("missed")]
    if len(told) > 5:
        told = [f"The record has {len(told)} gaps in which the daemon took no samples."]
    told += [e.message for e in events if e.kind in _MAY_WARN and e.details.get("warning")]
    if imported := run.wiring.get(IMPORTED):
        told, summary = [*imported["warnings"], *told], summary | {"source": imported["source"]}
    warnings = [*[SIMULATED] * run.simulated, *summary["warnings"], *told]
    return summary | {"warnings": warnings}


def run_table(runs: Runs, run: RunRecord, snapshot: bytes | None = None) -> "RunTable":
    from dryerdaq.analysis.dryers import dryer_kind
    from dryerdaq.daq.present.export import Row, RunTable

    kind = dryer_kind(run.dryer)

    def rows() -> Iterator[Row]:
        for sample in runs.samples(run.id):
            # Half way through a correction the estimates are of two settings, so none is given.
            estimate = {} if run.recomputing else from_json(sample.estimate)
            values, gaps = from_json(sample.fields), from_json(sample.gaps)
            yield Row(
                sample.time_ns if is_dated(run) else None, sample.elapsed_s, values, estimate, gaps
            )

    return RunTable(
        name=run.name or run.id,
        kind=kind,
        settings=run.settings,
        fields=[*run.wiring["fields"], *(result.name for result in kind.results)],
        rows=rows,
        events=[event.as_json() for event in runs.events(run.id)],
        summary=lambda: run_summary(runs, run, snapshot),
        labels=run.labels,
        info={key: value for key, value in describe(runs, run).items() if key != "labels"},
    )


def write_run(
    runs: Runs, run: RunRecord, form: str, snapshot: bytes | None = None, *, out: BinaryIO
) -> None:
    """As an export in `form`, or with "html" as a report."""
    table = run_table(runs, run, snapshot)
    if form == "html":
        from dryerdaq.daq.present.report.document import render_report

        out.writelines(render_report(table, run))
    else:
        from dryerdaq.daq.present.export import write_export

        write_export(table, form, out)
