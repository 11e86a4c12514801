"""Runs from the store, each as the Re, Pr, Nu and Di of its summary."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from dryerdaq.analysis.dryers import dryer_kind
from dryerdaq.analysis.study.correlate import point_of
from dryerdaq.daq.config.settings import parse_settings
from dryerdaq.daq.runs.results import find_run, listed, run_results, stored_runs
from dryerdaq.daq.store.records import RunRecord
from dryerdaq.daq.store.runs import Runs
from dryerdaq.daq.study.correlate.fitted import MOST_RUNS, Gathered
from dryerdaq.errors import InputError, suggest


def stored_points(
    config: Path, rig: str | None, named: Sequence[str], method: str | None, with_dincer: bool
) -> Gathered:
    """The runs that are `named`, or else all that have ended. A named run must be usable."""
    warnings: list[str] = []
    with stored_runs(config) as store:
        runs = _chosen(store, rig, named, warnings)
        found = [run_results(store, run) for run in runs]
    points, reasons = [], []
    by_method: dict[str, list[str]] = defaultdict(list)
    by_flag: dict[str, list[str]] = defaultdict(list)
    for run, results in zip(runs, found, strict=True):
        try:
            settings = parse_settings(dryer_kind(run.dryer), run.settings)
            point, used = point_of(run.id, results, settings, run.settings, method, with_dincer)
        except InputError as error:
            if named:
                raise InputError(f"run {run.id}: {error}") from None
            reasons.append(f"Run {run.id} is left out: {error}")
            continue
        points.append(point)
        by_method[used].append(run.id)
        for flag in results.h[used].flags:
            by_flag[flag].append(run.id)
    if not points:
        raise InputError(f"no run can be used. {reasons[-1]}")
    if len(by_method) > 1:
        raise InputError(
            f"these runs have h by different methods ({', '.join(by_method)}), which would pass "
            "for an effect of the air. Choose one with --method."
        )
    warnings += reasons
    warnings += [f"h is flagged {flag} in {', '.join(ids)}." for flag, ids in by_flag.items()]
    simulated = any(run.simulated for run in runs)
    return Gathered(points, warnings, runs[0].dryer, next(iter(by_method)), simulated)


def _chosen(
    store: Runs, rig: str | None, named: Sequence[str], warnings: list[str]
) -> list[RunRecord]:
    if named:
        runs = list({(run := find_run(store, name)).id: run for name in named}.values())
    else:
        runs = _ended(listed(store), rig)
        real = [run for run in runs if not run.simulated]
        if real and len(real) < len(runs):
            warnings.append(f"Simulated runs are left out: {len(runs) - len(real)}.")
            runs = real
    if len({run.dryer for run in runs}) > 1:
        raise InputError("--run: these runs are of different kinds of dryer. Name those of one.")
    if len(runs) > MOST_RUNS:
        raise InputError(f"there are over {MOST_RUNS} runs, the limit. Choose some with --run.")
    return runs


def _ended(runs: list[RunRecord], rig: str | None) -> list[RunRecord]:
    ended = [run for run in runs if run.ended_by]
    rigs = sorted({run.rig for run in ended})
    if not rigs:
        raise InputError("no run has ended yet. End one with `dryerdaq stop`.")
    if rig is None and len(rigs) > 1:
        raise InputError(f"the store has runs of {', '.join(rigs)}. Choose one with --rig.")
    if rig is not None and rig not in rigs:
        raise InputError(f"--rig: no run of {rig[:80]!r} has ended. {suggest(rig, rigs)}")
    return [run for run in ended if rig in (None, run.rig)]
