"""Adds, names, labels and deletes stored runs, for the daemon or for a command while none runs."""

import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from itertools import count
from typing import Any

from dryerdaq.daq.archive.arrivals import Arrival
from dryerdaq.daq.runs.correction import amend, settled_turn
from dryerdaq.daq.runs.labels import one_line, relabelled
from dryerdaq.daq.runs.recorder import Recorder
from dryerdaq.daq.runs.results import IMPORTED, deletable, describe, find_run, listed
from dryerdaq.daq.store.records import Batch, EventRecord, Origin, RunRecord
from dryerdaq.daq.store.runs import Runs


class Keeper:
    def __init__(self, runs: Runs, site: str, recorder: Recorder | None = None) -> None:
        """With no `recorder`, the caller must hold the data folder's lock."""
        self._runs, self._site, self._recorder = runs, site, recorder
        self._adding = threading.Lock()

    def add(self, arrivals: Sequence[Arrival]) -> list[dict[str, Any]]:
        """For each its `run`, `name`, whether it is `new`, and `warnings`."""
        with self._adding:
            return [self._add(arrival) for arrival in arrivals]

    def rename(self, wanted: str, name: str) -> dict[str, Any]:
        return self._amend(wanted, lambda run: {"name": one_line(name)})

    def label(self, wanted: str, changes: Mapping[str, Any]) -> dict[str, Any]:
        return self._amend(wanted, lambda run: {"labels": relabelled(run.labels, changes)})

    def delete(self, wanted: str) -> RunRecord:
        run = deletable(find_run(self._runs, wanted))
        self._runs.delete(run.id)
        return run

    def _add(self, arrival: Arrival) -> dict[str, Any]:
        twins = list(filter(arrival.has_the_samples_of, listed(self._runs)))
        if run := next(filter(arrival.adds_nothing_to, twins), None):
            return {"run": run.id, "name": run.name, "new": False, "warnings": []}
        run = replace(arrival.run, id=self._new_id(), site=self._site)
        # As after a correction, they are no news: nobody is alerted to last year's run.
        events = [EventRecord.in_run(run, event, Origin.RECOMPUTED) for event in arrival.events]
        try:
            self._runs.add_finished(run, arrival.samples(run), events)
        except BaseException:
            self._runs.delete(run.id)  # on a full disk, the open runs need its room
            raise
        doubled = [
            f"It has the same samples as {twin.name} ({twin.id}), so a study of both would count "
            "them twice. Delete one of the two."
            for twin in twins[:1]
        ]
        warnings = [*doubled, *run.wiring[IMPORTED]["warnings"]]
        return {"run": run.id, "name": run.name, "new": True, "warnings": warnings}

    def _new_id(self) -> str:
        stem = f"{IMPORTED}-{datetime.now(UTC):%Y%m%d-%H%M%S}"
        ids = (f"{stem}-{number}" for number in count(1))
        return next(run_id for run_id in ids if not self._runs.get(run_id))

    def _amend(self, wanted: str, changes: Callable[[RunRecord], dict[str, Any]]) -> dict[str, Any]:
        """Returns the run as the list of runs has it."""
        run = find_run(self._runs, wanted)
        if self._recorder is None:
            run = replace(run, **changes(run))
            self._runs.write(Batch({run.id: run}))
        else:
            with settled_turn(self._recorder):
                run = find_run(self._runs, run.id)  # as it is now, when nothing else can change it
                run = amend(self._recorder, run, **changes(run))
        return describe(self._runs, run)
