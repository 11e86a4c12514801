"""Corrects a run's settings, such as a dry mass weighed afterwards, and recomputes its results."""

import dataclasses
import logging
import threading
from collections.abc import Callable, Mapping
from typing import Any

from dryerdaq.analysis.dryers import dryer_kind
from dryerdaq.analysis.model import Event
from dryerdaq.analysis.recorded import RecordedAnalysis
from dryerdaq.daq.config.settings import changed, parse_settings
from dryerdaq.daq.runs.recorder import Recorder
from dryerdaq.daq.runs.results import find_run
from dryerdaq.daq.runs.run import OpenRun, analysis_for, summary_of
from dryerdaq.daq.store.records import (
    EventRecord,
    Origin,
    RunRecord,
    StoreError,
    from_json,
    to_json,
)
from dryerdaq.daq.store.runs import Runs

log = logging.getLogger(__name__)


class Corrections:
    """The run is marked `recomputing` first, so a crash half way is finished at the next start."""

    def __init__(self, recorder: Recorder, resend: Callable[[str], None]) -> None:
        self._recorder, self._resend = recorder, resend
        self._runs = recorder.runs
        self._one_at_a_time = threading.RLock()

    def correct(self, run_id: str, changes: Mapping[str, Any]) -> RunRecord:
        """Apply `changes` as typed; None removes a setting."""
        with self._one_at_a_time:
            with self._recorder.turn() as now:
                self._settle()
                record = find_run(self._runs, run_id)
                settings = changed(record.settings, changes)
                parse_settings(dryer_kind(record.dryer), settings)
                said = "; ".join(
                    f"{key} from {record.settings.get(key, 'none')} to {settings.get(key, 'none')}"
                    for key in changes
                )
                run = self._open(record.id)
                at = round(max(now - run.origin, 0.0), 3) if run else record.ended_s or 0.0
                event = Event("corrected", at, at, f"Corrected {said}. Results are recomputed.")
                self._recorder.journal.add_event(EventRecord.in_run(record, event))
                self._amend(record, settings=settings, recomputing=True)
                self._settle()
            return self.recompute(record.id)

    def recompute(self, run_id: str) -> RunRecord:
        with self._one_at_a_time:
            replay = _Replay(self._runs, find_run(self._runs, run_id))
            replay.catch_up()  # the long part, while ticks go on
            with self._recorder.turn():
                self._settle()
                replay.catch_up()
                record = self._swap_in(replay, find_run(self._runs, run_id))
        self._resend(run_id)
        return record

    def _swap_in(self, replay: "_Replay", record: RunRecord) -> RunRecord:
        run = self._open(record.id)
        told = {(event.kind, event.details.get("to")) for event in self._runs.events(record.id)}
        events = []
        for event in replay.events:
            is_news = run is not None and (event.kind, event.details.get("to")) not in told
            origin = Origin.ANALYSIS if is_news else Origin.RECOMPUTED
            events.append(EventRecord.in_run(record, event, origin))
        summary = None if run else summary_of(replay.analysis)
        record = dataclasses.replace(record, recomputing=False, summary=summary)
        self._runs.finish_recomputing(record, events)
        self._recorder.journal.after_events()
        if run:
            run.amend(recomputing=False)
            run.analysis = replay.analysis
            if run.latest:
                estimate = replay.analysis.estimate() if replay.analysis else {}
                run.latest = dataclasses.replace(run.latest, estimate=estimate)
        return record

    def _open(self, run_id: str) -> OpenRun | None:
        return next((run for run in self._recorder.open.values() if run.record.id == run_id), None)

    def _amend(self, record: RunRecord, **changes: Any) -> None:
        if run := self._open(record.id):
            run.amend(**changes)
        else:
            self._recorder.journal.put_run(dataclasses.replace(record, **changes))

    def _settle(self) -> None:
        """A correction works from the store, so nothing may still be waiting for it."""
        self._recorder.journal.commit(insist=True)
        if self._recorder.journal.failure:
            raise StoreError(self._recorder.journal.failure)


class _Replay:
    """Runs a fresh analysis over the stored samples, and replaces their estimates as it goes."""

    def __init__(self, runs: Runs, record: RunRecord) -> None:
        self.analysis: RecordedAnalysis | None = analysis_for(record)
        self.events: list[Event] = []
        self._runs, self._run_id = runs, record.id
        self._reached_s = -1.0

    def catch_up(self) -> None:
        while page := self._runs.page(self._run_id, self._reached_s):
            estimates = [(each.elapsed_s, self._step(each.elapsed_s, each.fields)) for each in page]
            self._runs.replace_estimates(self._run_id, estimates)
            self._reached_s = page[-1].elapsed_s

    def _step(self, elapsed_s: float, fields: str) -> str:
        try:
            if self.analysis:
                self.events += self.analysis.update(elapsed_s, from_json(fields))
                return to_json(self.analysis.estimate())
        except Exception:
            log.exception("%s: the analysis failed while recomputing", self._run_id)
            self.analysis = None
        return "{}"
