"""Plays a log through the live analysis, as the daemon would have."""

from collections.abc import Callable, Iterator

import numpy as np

from dryerdaq.analysis.model import Summary
from dryerdaq.analysis.recorded import RecordedAnalysis
from dryerdaq.daq.logs.log import Log
from dryerdaq.daq.present.export import Row, RunTable

Progress = Callable[[float], None]
_BATCH = 2048


def replay(log: Log, progress: Progress = lambda done: None) -> Summary:
    """The summary of `log`, with the reader's warnings and its `source`."""
    analysis = RecordedAnalysis(log.kind, log.settings)
    for elapsed_s, values in samples_of(log, progress):
        analysis.update(elapsed_s, values)
    summary = analysis.summary()
    return {**summary, "warnings": [*log.warnings, *summary["warnings"]], "source": log.source}


def run_table(log: Log, summary: Summary, progress: Progress = lambda done: None) -> RunTable:
    """`log` with its live estimates. Each pass over the rows replays it, so none is kept."""

    def rows() -> Iterator[Row]:
        analysis = RecordedAnalysis(log.kind, log.settings)
        start_us = None if log.start_utc_s is None else round(log.start_utc_s * 1e6)
        for elapsed_s, values in samples_of(log, progress):
            analysis.update(elapsed_s, values)
            time_ns = None if start_us is None else (start_us + round(elapsed_s * 1e6)) * 1000
            yield Row(time_ns, elapsed_s, values, analysis.estimate(), {})

    return RunTable(
        name=log.name,
        kind=log.kind,
        settings=log.typed_settings,
        fields=[*log.values, *(result.name for result in log.kind.results)],
        rows=rows,
        events=summary["events"],
        summary=lambda: summary,
        info={key: log.source[key] for key in ("file", "sheet", "start") if log.source[key]},
    )


def samples_of(log: Log, progress: Progress) -> Iterator[tuple[float, dict[str, float]]]:
    count = len(log.elapsed_s)
    for start in range(0, count, _BATCH):
        yield from _batch(log, slice(start, start + _BATCH))
        progress(min((start + _BATCH) / count, 1.0))


def _batch(log: Log, part: slice) -> Iterator[tuple[float, dict[str, float]]]:
    """They are filled a column at a time, which is much the quickest."""
    first, *others = log.values
    samples = [{first: value} for value in log.values[first][part].tolist()]
    for field in others:
        for sample, value in zip(samples, log.values[field][part].tolist(), strict=True):
            sample[field] = value
    for field, column in log.values.items():
        for gap in np.flatnonzero(np.isnan(column[part])).tolist():
            del samples[gap][field]
    return zip(log.elapsed_s[part].tolist(), samples, strict=True)
