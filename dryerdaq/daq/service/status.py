"""The daemon's present state, for `status` and the live page. It waits on no lock or disk."""

from typing import Any

from dryerdaq.daq.config.rigs import Rig
from dryerdaq.daq.runs.entries import weighing_times
from dryerdaq.daq.runs.run import OpenRun
from dryerdaq.daq.service.daemon import Daemon
from dryerdaq.daq.times import iso_text, stamp_text
from dryerdaq.drivers.catalog import Instrument

_TICK_GRACE_S = 2.0


def status_of(daemon: Daemon) -> dict[str, Any]:
    now, config = daemon.clock.now(), daemon.config
    failures = daemon.health.failures()
    return {
        "site": config.site,
        "healthy": not failures,
        "problems": failures + daemon.recorder.journal.recent_loss() + daemon.health.warnings(),
        "alarms": daemon.alarms.standing() + _analysis_alarms(daemon) + _early_ends(daemon, now),
        "figures": daemon.health.figures(),
        "rigs": [
            _rig(rig, daemon.recorder.open.get(rig.name), now)
            | {"alarms": _alarms_of(rig.name, daemon, now)}
            for rig in config.rigs.values()
        ],
        "instruments": [_instrument(each, daemon, now) for each in config.instruments.values()],
    }


def _analysis_alarms(daemon: Daemon) -> list[str]:
    return [
        f"{rig}: {alarm.text} Since {stamp_text(run.record.time_ns(alarm.since_s))}."
        for rig, run in daemon.recorder.open.items()
        if (analysis := run.analysis)
        for alarm in analysis.alarms.values()
    ]


def _early_ends(daemon: Daemon, now: float) -> list[str]:
    return [
        f"{rig}: {text}"
        for rig, run in daemon.recorder.open.items()
        if (text := run.end_watch.alarm(run.origin + run.schedule.end_s - now))
    ]


def _alarms_of(rig: str, daemon: Daemon, now: float) -> list[dict[str, Any]]:
    now_ns, run = daemon.recorder.timebase.wall_ns(now), daemon.recorder.open.get(rig)
    alarms: list[tuple[str, float | None]] = [
        (text, (now_ns - since_ns) / 1e9) for text, since_ns in daemon.alarms.standing_on(rig)
    ]
    if run and (analysis := run.analysis):
        alarms += [
            (each.text, now - run.origin - each.since_s) for each in analysis.alarms.values()
        ]
    if run and (text := run.end_watch.alarm(run.origin + run.schedule.end_s - now)):
        alarms.append((text, None))
    return [{"message": text, "for_s": for_s} for text, for_s in alarms]


def _rig(rig: Rig, run: OpenRun | None, now: float) -> dict[str, Any]:
    return {
        "name": rig.name,
        "dryer": rig.kind.name,
        "settings": dict(rig.settings),
        "inputs": [
            {
                "role": w.role,
                "field": w.field,
                "unit": w.unit,
                "instrument": w.instrument,
                "channel": w.channel,
            }
            for w in rig.inputs
        ],
        "run": run and _run(run, now - run.origin),
    }


def _run(run: OpenRun, elapsed_s: float) -> dict[str, Any]:
    record, latest, next_tick = run.record, run.latest, run.next_tick
    overdue = next_tick is not None and elapsed_s > next_tick + _TICK_GRACE_S
    return {
        "run": record.id,
        "name": record.name,
        "start": iso_text(record.started_ns),
        "simulated": record.simulated,
        "settings": dict(record.settings),
        "elapsed_s": max(elapsed_s, 0.0),
        "next_sample_s": next_tick if run.rig.inputs else None,
        "end_s": run.schedule.end_s if record.schedule[-1][1] is not None else None,
        "samples": run.samples,
        "labels": dict(record.labels),
        "weighing": weighing_times(run.rig, run.schedule, run.entries),
        "last_entry": next(
            (e.as_json(record) for e in reversed(run.entries) if not e.struck), None
        ),
        "latest": latest
        and {
            "elapsed_s": latest.elapsed_s,
            "stale": overdue and bool(run.rig.inputs),
            "values": latest.fields,
            "gaps": latest.gaps,
            "estimate": {} if record.recomputing else latest.estimate,
        },
    }


def _instrument(instrument: Instrument, daemon: Daemon, now: float) -> dict[str, Any]:
    channels, ages, all_stale = [], [], True
    for name, channel in instrument.channels.items():
        at, readings = daemon.polls.latest(instrument.name, name) or (None, {})
        fresh_s = daemon.polls.fresh_s(instrument.name, instrument.protocol.streams, name)
        stale = at is None or now - at > fresh_s + _TICK_GRACE_S
        all_stale &= stale
        ages += [] if at is None else [now - at]
        value, quality, reason = readings.get(name, (None, "no_answer", "not polled yet"))
        if stale and value is not None:
            value, quality, reason = None, "stale", "no fresh poll"
        state = {"value": value, "unit": channel.unit, "quality": quality, "reason": reason}
        channels.append({"name": name, **state})
    return {
        "name": instrument.name,
        "driver": instrument.config.driver,
        "simulated": instrument.config.simulated,
        "commands": sorted(instrument.commands),
        "age_s": min(ages, default=None),
        "stale": all_stale,
        "channels": channels,
    }
