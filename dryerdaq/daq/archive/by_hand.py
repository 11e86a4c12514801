"""Changes to what was entered by hand: a value at an earlier time, and one struck out.

Neither touches what an instrument read, and the run's events keep every value that was typed.
"""

import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from dryerdaq.analysis.model import Event
from dryerdaq.daq.archive.moments import elapsed_at, is_time_into_run
from dryerdaq.daq.config.load import Config
from dryerdaq.daq.runs.correction import Corrections, amend, open_run
from dryerdaq.daq.runs.entries import Entry, by_field, entries_in, next_entry, roles_of
from dryerdaq.daq.runs.recorder import Recorder
from dryerdaq.daq.runs.results import find_run, is_dated
from dryerdaq.daq.store.records import EventRecord, RunRecord, SampleRecord, from_json, to_json
from dryerdaq.errors import InputError

_BESIDE_S = 0.001  # how far after an instrument's own value of a role one by hand is put


class ByHand:
    def __init__(self, config: Config, recorder: Recorder, corrections: Corrections) -> None:
        self._config, self._recorder, self._corrections = config, recorder, corrections
        self._runs, self._journal = recorder.runs, recorder.journal

    def record(
        self, wanted: str, typed: Mapping[str, Any], at: str, zones: str = ""
    ) -> tuple[RunRecord, Entry, list[Entry]]:
        """Put values at the time `at`. Returns their entry, and those that it replaced."""
        run = self._meant(wanted, at)
        values = by_field(typed, roles_of(run.dryer, self._config.rigs.get(run.rig)), wanted)
        if not is_dated(run) and not is_time_into_run(at):
            raise InputError(f"{run.id} has no dates. Give a time into it, like '45 min'.")
        with self._corrections.changing(run.id) as (run, now_s):
            at_s = elapsed_at(at, zones, run.started_ns, now_s, run.ended_by is None)
            entries = entries_in(run, self._runs.events(run.id))
            sample, replaced = self._place(run, at_s, set(values), entries)
            entry = next_entry(entries, sample.elapsed_s, values, typed)
            gaps = {key: why for key, why in from_json(sample.gaps).items() if key not in values}
            fields = to_json(from_json(sample.fields) | values)
            self._journal.put_sample(
                sample._replace(fields=fields, gaps=to_json(gaps) if gaps else None)
            )
            self._tell(run, *(old.struck_out(now_s) for old in replaced), entry.made(now_s))
            known = list(dict.fromkeys([*run.wiring["fields"], *values]))
            amend(self._recorder, run, wiring={**run.wiring, "fields": known}, recomputing=True)
        with self._recorder.turn():
            live = open_run(self._recorder, run.id)
            if live and live.latest and live.latest.elapsed_s == entry.at_s:
                self._recorder.check_limits(live)
        return run, entry, replaced

    def strike(self, wanted: str, number: int | None) -> tuple[RunRecord, Entry]:
        """Take an entry out of the results: that of `number`, or else the last that stands."""
        with self._corrections.changing(wanted) as (run, now_s):
            entry = _chosen(run, entries_in(run, self._runs.events(run.id)), number)
            # Its sample stays, if only as a time, so that InfluxDB's point there is replaced too.
            if sample := self._runs.sample_at(run.id, entry.at_s):
                kept = {k: v for k, v in from_json(sample.fields).items() if k not in entry.fields}
                self._journal.put_sample(sample._replace(fields=to_json(kept), estimate="{}"))
            self._tell(run, entry.struck_out(now_s))
            amend(self._recorder, run, recomputing=True)
        return run, replace(entry, struck=True)

    def _meant(self, wanted: str, at: str) -> RunRecord:
        run = find_run(self._runs, wanted)
        if live := open_run(self._recorder, run.id):
            # A new run's first tick comes first.
            time.sleep(self._recorder.timebase.clock.delay_until(live.origin))
        elif wanted in self._config.rigs and is_time_into_run(at):
            # "10 min" fits any run, and someone may only have forgotten to start today's.
            raise InputError(
                f"{wanted} has no open run. Begin one with `dryerdaq start {wanted}`, or name its "
                f"last run in place of the rig: {run.id}."
            )
        return run

    def _place(
        self, run: RunRecord, at_s: float, fields: set[str], entries: tuple[Entry, ...]
    ) -> tuple[SampleRecord, list[Entry]]:
        """The sample that takes `fields`, and the entries there that they replace."""
        sample = self._runs.sample_at(run.id, at_s)
        if sample is None:
            return SampleRecord(run.id, at_s, run.time_ns(at_s), "{}", "{}", None), []
        there = [e for e in entries if e.at_s == at_s and not e.struck and fields & set(e.fields)]
        if fields & from_json(sample.fields).keys() - {f for entry in there for f in entry.fields}:
            return self._place(run, round(at_s + _BESIDE_S, 6), fields, entries)
        for entry in there:
            if not fields.issuperset(entry.fields):
                raise InputError(
                    f"entry {entry.number} has {entry.text} at that time. Give all of its values "
                    f"again, or first use `dryerdaq strike {run.id} {entry.number}`."
                )
        return sample, there

    def _tell(self, run: RunRecord, *events: Event) -> None:
        for event in events:
            self._journal.add_event(EventRecord.in_run(run, event))


def _chosen(run: RunRecord, entries: tuple[Entry, ...], number: int | None) -> Entry:
    standing = [entry for entry in entries if not entry.struck]
    if found := [entry for entry in standing if number in (None, entry.number)]:
        return found[-1]
    if any(entry.number == number for entry in entries):
        raise InputError(f"entry {number} is struck out already. To undo that, record it again.")
    if not standing:
        raise InputError(f"{run.id} has no value entered by hand to strike out.")
    raise InputError(f"{run.id} has no entry {number}. See `dryerdaq entries {run.id}`.")
