"""Reads logs and analyses them, ready to be stored. It is the long part of an import."""

import gzip
import hashlib
import pickle
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from dryerdaq.analysis.model import Event
from dryerdaq.analysis.recorded import RecordedAnalysis
from dryerdaq.daq.archive.arrivals import Arrival, Order
from dryerdaq.daq.archive.limits import MOST_RUNS
from dryerdaq.daq.logs.log import FoundRun, Log, Request, find_runs
from dryerdaq.daq.logs.replay import samples_of
from dryerdaq.daq.runs.labels import LONGEST_NAME, one_line
from dryerdaq.daq.runs.results import IMPORTED
from dryerdaq.daq.runs.run import summary_of
from dryerdaq.daq.store.records import RunRecord, to_json
from dryerdaq.errors import InputError

Progress = Callable[[float], None]


def prepare(
    order: Order, folder: Path, progress: Progress = lambda done: None
) -> tuple[list[Arrival], list[str]]:
    """The runs, whose samples wait in `folder`, and why any others could not be read."""
    groups = [list(order.files)] if order.join else [[path] for path in order.files]
    arrivals: list[Arrival] = []
    failures: list[str] = []
    for done, paths in enumerate(groups):
        try:
            found = _runs_in(paths, Request(**order.reading))
        except Exception as error:
            failures.append(order.as_known(_reason(error, paths)))
            continue
        stem = Path(order.files[paths[0]]).stem
        for count, run in enumerate(found):
            own = run.name or (str(run.number) if len(found) > 1 else "")
            parts = [order.name, stem * (len(groups) > 1), own * (len(found) > 1)]
            name = " ".join(parts if order.name else [stem, own])

            def tell(share: float, before: float = done * len(found) + count) -> None:
                progress((before + share) / (len(groups) * len(found)))  # noqa: B023

            try:
                arrivals.append(_analysed(run, name, order, folder / f"{len(arrivals)}.run", tell))
            except Exception as error:
                which = f"run {own}: " * (len(found) > 1)
                failures.append(which + order.as_known(_reason(error, paths)))
    return arrivals, list(dict.fromkeys(failures))


def _reason(error: Exception, paths: Sequence[str]) -> str:
    """Whatever stops one run, the others go on."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return f"{paths[0]} does not fit in this computer's memory. Split it."
    return f"{paths[0]}: the import failed ({type(error).__name__}: {error})."


def _runs_in(paths: Sequence[str], request: Request) -> list[FoundRun]:
    found = find_runs(paths, request)
    if len(found) > MOST_RUNS:
        raise InputError(
            f"{paths[0]} seems to hold {len(found)} runs, and {MOST_RUNS} is the most. Look at it "
            "with `dryerdaq analyze`, and split it or pick a run with --run."
        )
    return found


def _analysed(run: FoundRun, name: str, order: Order, spool: Path, progress: Progress) -> Arrival:
    log = run.read()
    if not len(log.elapsed_s):
        raise InputError(f"{log.source['file']} has no samples.")
    early_s = min(float(log.elapsed_s[0]), 0.0)  # a stored run has nothing before its start
    log = replace(log, elapsed_s=log.elapsed_s - early_s)
    analysis = RecordedAnalysis(log.kind, log.settings)
    events: list[Event] = []
    with gzip.open(spool, "wb", compresslevel=1) as file:
        for elapsed_s, values in samples_of(log, progress):
            events += analysis.update(elapsed_s, values)
            pickle.dump((elapsed_s, to_json(values), to_json(analysis.estimate())), file)
    now_ns, length_s = time.time_ns(), float(log.elapsed_s[-1])
    start_s = _start_s(log)
    imported = {
        "at_ns": now_ns,
        "dated": start_s is not None,
        "source": _as_known(log.source, order),
        "warnings": [order.as_known(warning) for warning in log.warnings],
        "told_apart_by": dict(run.labels),
        "fingerprint": _fingerprint(log),
    }
    if start_s is None:  # InfluxDB needs some time for each point, and shows none in the future
        start_s = max(now_ns / 1e9 - length_s, 0.0)
    record = RunRecord(
        id="",
        site="",
        rig=IMPORTED,
        dryer=log.kind.name,
        name=one_line(name[:LONGEST_NAME]),
        started_ns=round((start_s + early_s) * 1000) * 1_000_000,
        simulated=False,
        settings=dict(log.typed_settings),
        schedule=[],
        wiring={"fields": list(log.values), "inputs": {}, "instruments": {}, IMPORTED: imported},
        anchor={},
        ended_s=length_s,
        ended_by=IMPORTED,
        summary=summary_of(analysis),
        labels=order.labels,
    )
    return Arrival(record, events, spool, is_named=bool(order.name))


def _start_s(log: Log) -> float | None:
    """A file's dates with no zone are local time."""
    if not log.source["start"]:
        return None
    return log.start_utc_s or datetime.fromisoformat(log.source["start"]).timestamp()


def _as_known(value: object, order: Order) -> object:
    if isinstance(value, Mapping):
        return {key: _as_known(each, order) for key, each in value.items()}
    return order.as_known(value) if isinstance(value, str) else value


def _fingerprint(log: Log) -> str:
    """The same for the same numbers, whatever the file's name or format."""
    digest = hashlib.sha256(log.elapsed_s.tobytes())
    for name, column in sorted(log.values.items()):
        digest.update(f"{name} {column.round(9).tolist()}".encode())
    return digest.hexdigest()[:32]
