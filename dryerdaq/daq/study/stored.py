"""Runs from the store, each as the Re, Pr, Nu and Di of its summary."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from dryerdaq.analysis.dryers import dryer_kind
from dryerdaq.analysis.physics.properties import air_conductivity
from dryerdaq.analysis.results import NO_REYNOLDS, PredictedH, RunResults
from dryerdaq.analysis.study.correlate import Point
from dryerdaq.daq.config.settings import parse_settings
from dryerdaq.daq.runs.results import find_run, listed, run_results, stored_runs
from dryerdaq.daq.store.records import RunRecord
from dryerdaq.daq.store.runs import Runs
from dryerdaq.daq.study.study import MOST_RUNS, Study
from dryerdaq.errors import InputError, suggest


def stored_study(
    config: Path, rig: str | None, named: Sequence[str], method: str | None, with_dincer: bool
) -> Study:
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
            point, used = _point(run, results, method, with_dincer)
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
    return Study(points, warnings, runs[0].dryer, next(iter(by_method)), simulated)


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


def _point(
    run: RunRecord, results: RunResults, method: str | None, with_dincer: bool
) -> tuple[Point, str]:
    """A run's groups, and the method of the h in its Nu."""
    flow = results.measured_flow(run.settings)
    if not flow.reynolds or not flow.prandtl:
        raise InputError(NO_REYNOLDS)
    if not flow.h_method:
        raise InputError("it has no measured h. Its report says why.")
    if not flow.nusselt:
        raise InputError("it has no Nu, which needs the setting nusselt_length.")
    if with_dincer and not flow.dincer:
        raise InputError("it has no Di, which needs a tunnel's heating curve and thickness.")
    measured = {
        name: h.value_w_m2k.value for name, h in results.h.items() if not isinstance(h, PredictedH)
    }
    method = method or flow.h_method
    if method not in measured:
        raise InputError(f"it has no h measured by {method[:80]!r}. {suggest(method, measured)}")
    if (nusselt := flow.nusselt * (measured[method] / measured[flow.h_method])) <= 0:
        raise InputError("its h is not above zero.")
    dincer = flow.dincer if with_dincer else None
    ratio = None
    if "product_conductivity" in run.settings and flow.air_temperature_c is not None:
        settings = parse_settings(dryer_kind(run.dryer), run.settings, "")
        ratio = settings.product_conductivity / air_conductivity(flow.air_temperature_c)
    return Point((run.id,), flow.reynolds, flow.prandtl, nusselt, dincer, ratio), method
