"""Corrects a run's settings, such as a dry mass weighed afterwards, and recomputes its results."""

import dataclasses
import logging
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from dryerdaq.analysis.dryers import dryer_kind
from dryerdaq.analysis.model import Event, Summary
from dryerdaq.analysis.recorded import RecordedAnalysis
from dryerdaq.daq.config.settings import changed, parse_settings
from dryerdaq.daq.runs.entries import entries_in
from dryerdaq.daq.runs.recorder import Recorder
from dryerdaq.daq.runs.results import find_run
from dryerdaq.daq.runs.run import Latest, OpenRun, analysis_for, summary_of
from dryerdaq.daq.store.records import (
    EventRecord,
    Origin,
    RunRecord,
    SampleRecord,
    StoreError,
    from_json,
    to_json,
)
from dryerdaq.daq.store.runs import Runs

log = logging.getLogger(__name__)


@contextmanager
def settled_turn(recorder: Recorder) -> Iterator[float]:
    """A turn that works from the store: nothing waits to be written before it, or after it."""

    def settle() -> None:
        recorder.journal.commit(insist=True)
        if recorder.journal.failure:
            raise StoreError(recorder.journal.failure)

    with recorder.turn() as now:
        settle()
        yield now
        settle()


def amend(recorder: Recorder, record: RunRecord, **changes: Any) -> RunRecord:
    """Change a run, open or not. Call it within a turn."""
    if run := open_run(recorder, record.id):
        run.amend(**changes)
        return run.record
    recorder.journal.put_run(record := dataclasses.replace(record, **changes))
    return record


def open_run(recorder: Recorder, run_id: str) -> OpenRun | None:
    return next((run for run in recorder.open.values() if run.record.id == run_id), None)


class Corrections:
    """The run is marked `recomputing` first, so a crash half way is finished at the next start."""

    def __init__(self, recorder: Recorder, resend: Callable[[str], None]) -> None:
        self._recorder, self._resend = recorder, resend
        self._runs = recorder.runs
        self._one_at_a_time = threading.RLock()

    def correct(self, run_id: str, changes: Mapping[str, Any]) -> RunRecord:
        """Apply `changes` as typed; None removes a setting."""
        with self.changing(run_id) as (record, now_s):
            settings = changed(record.settings, changes)
            parse_settings(dryer_kind(record.dryer), settings)
            said = "; ".join(
                f"{key} from {record.settings.get(key, 'none')} to {settings.get(key, 'none')}"
                for key in changes
            )
            at = round(now_s, 3)
            event = Event("corrected", at, at, f"Corrected {said}. Results are recomputed.")
            self._recorder.journal.add_event(EventRecord.in_run(record, event))
            amend(self._recorder, record, settings=settings, recomputing=True)
        return find_run(self._runs, record.id)

    @contextmanager
    def changing(self, wanted: str) -> Iterator[tuple[RunRecord, float]]:
        """A turn in which to change a run and mark it `recomputing`, which then is done.

        Yields the run and its length so far.
        """
        run_id = find_run(self._runs, wanted).id  # no tick should wait for a search of all runs
        with self._one_at_a_time:
            with settled_turn(self._recorder) as now:
                record = find_run(self._runs, run_id)
                run = open_run(self._recorder, record.id)
                yield record, run.length_s(now) if run else record.ended_s or 0.0
            self.recompute(record.id)

    def recompute(self, run_id: str) -> RunRecord:
        with self._one_at_a_time:
            record = find_run(self._runs, run_id)
            replay = _Replay(self._runs, record)
            replay.catch_up()  # the long parts, while ticks go on
            if record.ended_by:
                replay.sum_up()
            with settled_turn(self._recorder):
                replay.catch_up()
                record = self._swap_in(replay, find_run(self._runs, run_id))
        self._resend(run_id)
        return record

    def _swap_in(self, replay: "_Replay", record: RunRecord) -> RunRecord:
        run = open_run(self._recorder, record.id)
        earlier = self._runs.events(record.id)
        told = {(event.kind, event.details.get("to")) for event in earlier}
        events = []
        for event in replay.events:
            is_news = run is not None and (event.kind, event.details.get("to")) not in told
            origin = Origin.ANALYSIS if is_news else Origin.RECOMPUTED
            events.append(EventRecord.in_run(record, event, origin))
        summary = None if run else replay.sum_up()
        record = dataclasses.replace(record, recomputing=False, summary=summary)
        self._runs.finish_recomputing(record, events)
        self._recorder.journal.after_events()
        if run:
            run.amend(recomputing=False)
            run.analysis, run.samples = replay.analysis, replay.samples
            run.entries = entries_in(record, earlier)
            if last := replay.last:
                estimate = replay.analysis.estimate() if replay.analysis else {}
                fields, gaps = from_json(last.fields), from_json(last.gaps)
                run.latest = Latest(last.elapsed_s, fields, estimate, gaps)
        return record


class _Replay:
    """Runs a fresh analysis over the stored samples, and replaces their estimates as it goes."""

    def __init__(self, runs: Runs, record: RunRecord) -> None:
        self.analysis: RecordedAnalysis | None = analysis_for(record)
        self.events: list[Event] = []
        self.samples = 0
        self.last: SampleRecord | None = None
        self._runs, self._run_id = runs, record.id
        self._summary: Summary | None = None

    def catch_up(self) -> None:
        while page := self._runs.page(self._run_id, self.last.elapsed_s if self.last else -1.0):
            estimates = [(each, self._step(each.elapsed_s, each.fields)) for each in page]
            # A late weighing changes only the estimates after it, and an SD card wears.
            new = [(each.elapsed_s, text) for each, text in estimates if text != each.estimate]
            self._runs.replace_estimates(self._run_id, new)
            self.samples, self.last, self._summary = self.samples + len(page), page[-1], None

    def sum_up(self) -> Summary | None:
        self._summary = self._summary or summary_of(self.analysis)
        return self._summary

    def _step(self, elapsed_s: float, fields: str) -> str:
        try:
            if self.analysis:
                self.events += self.analysis.update(elapsed_s, from_json(fields))
                return to_json(self.analysis.estimate())
        except Exception:
            log.exception("%s: the analysis failed while recomputing", self._run_id)
            self.analysis = None
        return "{}"
