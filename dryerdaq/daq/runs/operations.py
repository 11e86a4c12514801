"""What a person can ask of the running daemon, checked and then put on record."""

import time
from collections.abc import Callable, Mapping
from typing import Any

from dryerdaq.analysis.model import Event
from dryerdaq.daq.config.load import Config
from dryerdaq.daq.config.rigs import Rig
from dryerdaq.daq.runs.entries import Entry, by_field, next_entry, roles_of
from dryerdaq.daq.runs.labels import checked_text, one_line, relabelled
from dryerdaq.daq.runs.recorder import Recorder
from dryerdaq.daq.runs.run import OpenRun
from dryerdaq.daq.runs.taring import ZeroShifts, tare_setting_g
from dryerdaq.daq.store.records import RunRecord
from dryerdaq.drivers.links.bus import Bus
from dryerdaq.errors import DryerdaqError, InputError, suggest

LONGEST_NOTE = 2000
_FRESH_READING_S = 3.0


class Operations:
    def __init__(
        self, config: Config, recorder: Recorder, buses: Mapping[str, Bus], wake: Callable[[], None]
    ) -> None:
        """`buses` is by instrument. `wake` tells the ticker that the next tick has changed."""
        self._config, self._recorder, self._buses, self._wake = config, recorder, buses, wake
        self._shifts = ZeroShifts(recorder, config.rigs)

    def start(
        self,
        rig: str,
        name: str = "",
        settings: Mapping[str, Any] | None = None,
        labels: Mapping[str, Any] | None = None,
    ) -> RunRecord:
        name, labels = one_line(name), relabelled({}, labels or {})
        wanted, settings = self._rig(rig), settings or {}
        if rig not in self._recorder.open:
            self._shifts.check(wanted, settings)

        def poll_now() -> None:
            for instrument in {wired.instrument for wired in wanted.inputs}:
                self._buses[instrument].poll_now(instrument)

        run = self._recorder.start(wanted, name, settings, poll_now, labels)
        self._wake()
        self._shifts.started(wanted, settings)
        return run.record

    def autostart(self, rig: Rig) -> None:
        """Nobody can be asked about a `tare` in doubt, and the samples must not wait."""
        if not self._shifts.in_doubt(rig):
            self.start(rig.name)
            return
        self.start(rig.name, settings={"tare": "0 g"})
        key, typed = f"rig.{rig.name}.tare", rig.settings["tare"]
        message = (
            f"{key} is {typed}, but the balance has been tared with a load on it, so this run has "
            "tare = 0 g. If the balance does not read 0 with the empty tray, use "
            f'`dryerdaq correct {rig.name} "tare={typed}"`.'
        )
        with self._recorder.turn():
            self._run(rig.name).tell(Event("config", 0.0, 0.0, message, {"key": key}))

    def extend(self, rig: str) -> RunRecord:
        """Let a run go on past the end of its schedule."""
        with self._recorder.turn() as now:
            run = self._run(rig)
            if run.record.schedule[-1][1] is not None:
                run.extend()
                _tell(run, now, "note", "The run was extended past the end of its schedule.")
        return run.record

    def stop(self, rig: str) -> RunRecord:
        with self._recorder.turn() as now:
            run = self._run(rig)
            self._recorder.finish(run, "stopped", round(now - run.origin, 6))
        return run.record

    def note(self, rig: str, text: str) -> RunRecord:
        if not (text := checked_text(text, "note", LONGEST_NOTE)):
            raise InputError("the note is empty. Write what happened.")
        with self._recorder.turn() as now:
            run = self._run(rig)
            _tell(run, now, "note", text)
        return run.record

    def record(self, rig: str, typed: Mapping[str, Any]) -> tuple[RunRecord, Entry]:
        """Add a sample now, of values read by eye beside those of the wired inputs."""
        entered = by_field(typed, roles_of(self._rig(rig).kind.name, self._rig(rig)), rig)
        clock = self._recorder.timebase.clock
        time.sleep(clock.delay_until(self._run(rig).origin))  # a new run's first tick comes first
        with self._recorder.turn() as now:
            run = self._run(rig)
            at = run.free_moment(now)
            fields, gaps = run.read(self._recorder.polls, at)
            entry = next_entry(run.entries, at, entered, typed)
            run.entries += (entry,)
            run.declare_fields(entered)
            run.tell(entry.made())
            run.add_sample(
                at, fields | entered, {k: v for k, v in gaps.items() if k not in entered}
            )
            self._recorder.check_limits(run)
        return run.record, entry

    def tare(self, rig: str, zero: bool = False) -> str:
        """Tare or zero a rig's balance, and return that instrument's name."""
        action = "zero" if zero else "tare"
        able = {
            wired.role: wired.instrument
            for wired in self._rig(rig).inputs
            if action in self._config.instruments[wired.instrument].commands
        }
        if "mass" not in able and len(set(able.values())) != 1:
            trouble = (
                "several balances and none as `mass`" if able else f"no balance that can {action}"
            )
            raise InputError(f"{rig} has {trouble}. Use the key on the balance itself.")
        balance = able.get("mass") or next(iter(able.values()))
        self._send(balance, action)
        with self._recorder.turn() as now:
            for run in self._recorder.open.values():
                if any(wired.instrument == balance for wired in run.rig.inputs):
                    _tell(run, now, "tare", f"Balance {balance} was sent {action}.")
        return balance

    def _send(self, balance: str, action: str) -> None:
        """Send tare or zero, and note what that does to the `tare` settings that rest on it."""
        resting = [
            (rig, wired)
            for rig in self._config.rigs.values()
            for wired in rig.inputs
            if (wired.role, wired.instrument) == ("mass", balance) and tare_setting_g(rig)
        ]
        shown = self._fresh_readings(balance) if resting else {}
        try:
            self._buses[balance].command(balance, action)
        except DryerdaqError:
            for rig, wired in resting:
                if shown.get(wired.channel):  # it may yet obey, once the pan settles
                    self._shifts.tared(rig, None)
            raise
        for rig, wired in resting:
            self._shifts.tared(rig, shown.get(wired.channel))

    def _fresh_readings(self, instrument: str) -> dict[str, float | None]:
        """Of a poll made now, as the last one may be from before the tray was put on."""
        polls, deadline = self._recorder.polls, time.monotonic() + _FRESH_READING_S
        before = polls.latest(instrument)
        self._buses[instrument].poll_now(instrument)
        while (poll := polls.latest(instrument)) is before and time.monotonic() < deadline:
            time.sleep(0.01)
        fresh = poll[1] if poll and poll is not before else {}
        return {channel: reading.value for channel, reading in fresh.items()}

    def _rig(self, name: str) -> Rig:
        if name not in self._config.rigs:
            raise InputError(f"there is no rig {name[:60]!r}. {suggest(name, self._config.rigs)}")
        return self._config.rigs[name]

    def _run(self, rig: str) -> OpenRun:
        if run := self._recorder.open.get(self._rig(rig).name):
            return run
        raise InputError(f"{rig} has no open run. Begin one with `dryerdaq start {rig}`.")


def _tell(run: OpenRun, now: float, kind: str, message: str) -> None:
    at = round(max(now - run.origin, 0.0), 3)
    run.tell(Event(kind, at, at, message))
