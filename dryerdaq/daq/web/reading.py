"""How the web server reads runs: on connections of its own, so it never holds the store's lock."""

import asyncio
import math
from collections import OrderedDict
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from itertools import takewhile
from typing import Any, NamedTuple, TypeVar

from dryerdaq.analysis.dryers import dryer_kind
from dryerdaq.daq.present.export import Row
from dryerdaq.daq.present.report.quantities import plotted
from dryerdaq.daq.present.report.series import Series
from dryerdaq.daq.present.report.view import Events, RunView, entry_times, gap_starts
from dryerdaq.daq.runs.results import run_results
from dryerdaq.daq.store.database import Database
from dryerdaq.daq.store.records import RunRecord, from_json
from dryerdaq.daq.store.runs import Runs
from dryerdaq.daq.store.samples import OF_RUN
from dryerdaq.daq.web.served import Served

T = TypeVar("T")

_SPARE_RUNS = 4  # kept thinned, beyond one for each rig


class Window(NamedTuple):
    from_s: float
    to_s: float


@contextmanager
def own_runs(daemon: Served) -> Iterator[Runs]:
    with closing(Database(daemon.recorder.runs.database.path, writable=False)) as database:
        yield Runs(database)


class Views:
    """Keeps the runs that were last looked at thinned, and reads only their new samples.

    One thread does all of it, so figures can never crowd out a request to stop a run.
    """

    def __init__(self, daemon: Served) -> None:
        self._daemon = daemon
        self._worker = ThreadPoolExecutor(1, "figures")
        self._kept: OrderedDict[str, tuple[Any, Series]] = OrderedDict()

    async def read(self, work: Callable[[Runs], T]) -> T:
        def connected() -> T:
            with own_runs(self._daemon) as runs:
                return work(runs)

        return await asyncio.get_running_loop().run_in_executor(self._worker, connected)

    def close(self) -> None:
        self._worker.shutdown(wait=False, cancel_futures=True)

    def view(self, runs: Runs, run: RunRecord, window: Window | None = None) -> RunView:
        """Call it within `read`. A window is thinned afresh, and so in more detail."""
        # In this order, the event of any gap between these samples is among the events.
        last_s = _progress(runs, run)[0]
        events = [event.as_json() for event in runs.events(run.id)]
        series = _empty(run) if window else self._series(run, events)
        from_s, to_s = window or (0.0, math.inf)
        after_s = series.last.elapsed_s if series.last else math.nextafter(from_s, -math.inf)
        rows = _rows(runs, run, after_s, min(to_s, last_s))
        series.add(rows, gap_starts(events), entry_times(events))
        is_settled = run.summary is not None and not run.recomputing
        kind = dryer_kind(run.dryer)
        results = run_results(runs, run) if is_settled else None
        return RunView(run.name or run.id, kind, series, events, results)

    def _series(self, run: RunRecord, events: Events) -> Series:
        corrections = sum(
            "late" in event or event["kind"] in ("corrected", "struck") for event in events
        )
        made_with = (run.settings, run.wiring["fields"], run.recomputing, corrections)
        kept = self._kept.pop(run.id, None)
        series = kept[1] if kept and kept[0] == made_with else _empty(run)
        self._kept[run.id] = made_with, series
        if len(self._kept) > len(self._daemon.config.rigs) + _SPARE_RUNS:
            self._kept.popitem(last=False)
        return series


def revision(runs: Runs, run: RunRecord) -> str:
    """Changes whenever the run's view would. It costs two look-ups in an index."""
    named = hash((run.name, *run.labels.items()))
    return "/".join(map(str, (run.id, *_progress(runs, run), run.recomputing, run.ended_by, named)))


def _progress(runs: Runs, run: RunRecord) -> tuple[float, int | None]:
    """The time of a run's last sample, and the id of its last event."""
    query = (
        f"SELECT (SELECT max(elapsed_s) FROM samples WHERE {OF_RUN}), "
        "(SELECT max(id) FROM events WHERE run = :run)"
    )
    with runs.database.connected() as connection:
        last_s, last_event = connection.execute(query, {"run": run.id}).fetchone()
    return -1.0 if last_s is None else last_s, last_event


def _empty(run: RunRecord) -> Series:
    return Series(plotted(dryer_kind(run.dryer), run.wiring["fields"]))


def _rows(runs: Runs, run: RunRecord, after_s: float, to_s: float) -> Iterator[Row]:
    for sample in takewhile(lambda each: each.elapsed_s <= to_s, runs.samples(run.id, after_s)):
        # Half way through a correction the estimates are of two settings, so none is shown.
        estimate = {} if run.recomputing else from_json(sample.estimate)
        yield Row(sample.time_ns, sample.elapsed_s, from_json(sample.fields), estimate, {})
