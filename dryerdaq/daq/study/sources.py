"""One run of a study, from a log, from the store, or from a row of results."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dryerdaq.analysis.declared import from_json as typed_results
from dryerdaq.analysis.dryers import dryer_kind
from dryerdaq.analysis.interval import Array, Interval
from dryerdaq.analysis.kind import DryerKind
from dryerdaq.analysis.model import Summary
from dryerdaq.analysis.results import HEstimate, PredictedH, RunResults
from dryerdaq.analysis.study.run import AIR_SPEED, AIR_TEMPERATURE, Run
from dryerdaq.analysis.weighed.results import LoadResults
from dryerdaq.daq.config.settings import changed, parse_settings
from dryerdaq.daq.logs.log import Log
from dryerdaq.daq.runs.results import SIMULATED, run_summary
from dryerdaq.daq.store.records import RunRecord, from_json
from dryerdaq.daq.store.runs import Runs
from dryerdaq.daq.study import labels
from dryerdaq.daq.study.table import Row
from dryerdaq.errors import InputError
from dryerdaq.units import parse_quantity

_PROBES = ("product_temperature_c", "surface_temperature_c")
_PROBE_POINTS = 200
_MEASURED = re.compile(r"slope|measured|experiment|constant_rate|^h$")
_OPEN = "This run is still open, so its results may change."
_AGAIN = "It was stored with no curves, by an earlier version, and is analysed again here."

Readings = Mapping[str, tuple[Array, Array]]
"""By field: the seconds, and the values at them."""


def logged_run(log: Log, summary: Summary) -> Run:
    known = {field: ~np.isnan(values) for field, values in log.values.items()}
    readings = {field: (log.elapsed_s[own], log.values[field][own]) for field, own in known.items()}
    return _run(log.name, log.kind, log.typed_settings, summary, readings)


def stored_run(store: Runs, record: RunRecord, changes: Mapping[str, Any] | None = None) -> Run:
    """With `changes` to its settings it is analysed again. The store stays as it is."""
    kind, typed = dryer_kind(record.dryer), changed(record.settings, changes or {})
    parse_settings(kind, typed)
    weighed = issubclass(kind.run_results, LoadResults)
    old = weighed and record.summary is not None and "rate_curve" not in record.summary
    if old or typed != record.settings:
        record = replace(record, settings=typed, summary=None)
    summary = run_summary(store, record)
    own = [warning for warning in summary["warnings"] if warning != SIMULATED]
    summary = {**summary, "warnings": [_OPEN] * (not record.ended_by) + [_AGAIN] * old + own}
    pairs = defaultdict(list)
    for sample in store.samples(record.id):
        values = from_json(sample.fields)
        for field in (AIR_TEMPERATURE, AIR_SPEED, *_PROBES):
            if values.get(field) is not None:
                pairs[field].append((sample.elapsed_s, values[field]))
    readings = {field: (np.array(own)[:, 0], np.array(own)[:, 1]) for field, own in pairs.items()}
    run = _run(record.name or record.id, kind, typed, summary, readings)
    imported = record.wiring.get("imported", {})
    named = labels.of_name(imported.get("told_apart_by", {}))
    named = {key: value for key, value in named.items() if key not in run.stated}
    return replace(
        run,
        labels={**named, **labels.of_stored(record.labels)},
        stated=run.stated if imported else {**run.stated, "rig": record.rig},
        simulated=record.simulated,
    )


def run_of_results(row: Row) -> Run:
    """A row that gives h by several methods. One is measured, and the others are correlations."""
    cells = [cell for cell in row.cells if cell.is_h]
    if not (measured := next((cell for cell in cells if _MEASURED.search(cell.key)), None)):
        raise InputError("it has no measured h. Name that column 'measured h (W/m2K)'.")
    h: dict[str, HEstimate] = {}
    for cell in cells:
        if not (value := parse_quantity(cell.text, "")) > 0:
            raise InputError(f"{cell.name} is {cell.text}. Give an h above zero, or leave it out.")
        h[cell.name] = (HEstimate if cell is measured else PredictedH)(value_w_m2k=Interval(value))
    results = RunResults(h=h, headline_h=measured.name, headline_h_reason="The table gives it.")
    others = [cell for cell in row.cells if not cell.is_h]
    return Run(name=f"line {row.line}", results=results, labels=labels.of_cells(others))


def _run(
    name: str, kind: DryerKind, typed: Mapping[str, Any], summary: Summary, readings: Readings
) -> Run:
    results, settings = typed_results(kind.run_results, summary), parse_settings(kind, typed)
    readings = {field: own for field, own in readings.items() if len(own[0])}
    logged = {
        field: float(np.median(readings[field][1]))
        for field in (AIR_TEMPERATURE, AIR_SPEED)
        if field in readings
    }
    if AIR_SPEED in logged and results.flow and results.flow.air_speed_m_s:
        logged[AIR_SPEED] = results.flow.air_speed_m_s  # at the load, not at the anemometer
    probe = next((_thinned(*readings[field]) for field in _PROBES if field in readings), ((), ()))
    run = Run(
        name=name,
        results=results,
        stated=labels.of_settings(kind, typed, settings),
        logged=logged,
        settings=settings,
        probe=probe,
    )
    if not (run.layer or run.load.rate_curve or results.h or results.constant_rate or probe[0]):
        raise InputError(" ".join(["it gives no result.", *results.warnings[-1:]]))
    return run


def _thinned(seconds: Array, values: Array) -> tuple[Sequence[float], Sequence[float]]:
    """Real samples, closer together at the start, where the load heats."""
    places = np.unique((np.linspace(0, 1, _PROBE_POINTS) ** 1.5 * (len(values) - 1)).round())
    kept = slice(None) if len(values) <= _PROBE_POINTS else places.astype(int)
    return (seconds[kept] / 60).tolist(), values[kept].tolist()
