"""Prints the coverage tables of docs/kinetics.md: python -m benchmarks.kinetics"""

import argparse
import math
from statistics import fmean, median

import numpy as np

from dryerdaq.analysis.kinetics.summary import fit_kinetics
from dryerdaq.analysis.model import Period
from dryerdaq.analysis.periods.moisture import Basis
from dryerdaq.analysis.results import PeriodSpan
from dryerdaq.analysis.settings import SIZE_OF_SHAPE, LoadSettings
from tests.support.diffusing import fourier_at, warm_time, water_left

FIRST_PUBLISHED_SEED = 900_000
"""Tune on seeds below this one, so that the published figures are no fit to their own runs."""
DRY, BOUND, FREE = 0.02, 0.002, 0.05


def between(rng, low, high):
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def fitted(rng, time, ratio, memory=0.0, **settings):
    """Weighs the curve on a 10 mg balance. Each error keeps `memory` of the one before."""
    errors = rng.normal(0, between(rng, 1e-4, 3e-3) * FREE, len(time))
    for i in range(1, len(time) if memory else 0):
        errors[i] = memory * errors[i - 1] + math.sqrt(1 - memory**2) * errors[i]
    mass = np.round(DRY + BOUND + FREE * ratio + errors, 5)
    settings = LoadSettings(dry_mass=DRY, size_uncertainty=0, **settings)
    periods = [PeriodSpan(period=Period.FALLING_RATE, start_s=0.0, end_s=time[-1])]
    return fit_kinetics(time, mass, Basis.of(settings, mass[0], False), settings, periods)


def covers(interval, truth):
    return interval.low <= truth <= interval.high


def diffusion_run(rng, biots=(1, 1000), left=(0.002, 0.1), memory=0.0, warm_up=0.0):
    """`warm_up` is the time constant of the load's temperature, as a share of the run."""
    shape = str(rng.choice(list(SIZE_OF_SHAPE)))
    biot, depth, true = between(rng, *biots), between(rng, 1e-3, 8e-3), between(rng, 1e-10, 3e-9)
    span = fourier_at(shape, biot, between(rng, *left)) * depth**2 / true
    time = np.linspace(0, span, round(between(rng, 30, 1000)))
    warm = warm_time(time, warm_up * span, rng.uniform(0.15, 0.6)) if warm_up else time
    ratio = water_left(shape, true * warm / depth**2, biot)
    size = {SIZE_OF_SHAPE[shape]: depth * (2 if shape in ("slab", "cube") else 1)}
    found = fitted(rng, time, ratio, memory, shape=shape, **size).diffusivity
    if found is None or "apparent" in found.flags:
        return {"From the series": False}
    return {
        "From the series": True,
        "Median error of D": abs(found.value_m2_s.value / true - 1),
        "D covered": covers(found.value_m2_s, true),
        "Bi covered": covers(found.biot, biot),
    }


def _page(rng, t):
    n = rng.uniform(0.6, 1.4)
    return {"k": 60**-n, "n": n}, np.exp(-((t / 60) ** n))


def _verma(rng, t):
    a, g = rng.uniform(0.5, 0.8), rng.uniform(4, 10) / 60
    return {"a": a, "k": 1 / 60, "g": g}, a * np.exp(-t / 60) + (1 - a) * np.exp(-g * t)


CURVES = {"lewis": lambda _, t: ({"k": 1 / 60}, np.exp(-t / 60)), "page": _page, "verma": _verma}


def law_run(rng, model, spans=(4, 100), memory=0.0):
    """`spans` are lengths of the log, in time constants. One holds 6 to 60 weighings."""
    minutes = np.arange(0, 60 * between(rng, *spans), between(rng, 1, 10))
    true, ratio = CURVES[model](rng, minutes)
    fits = fitted(rng, minutes * 60, ratio, memory).thin_layer.fits
    if (fit := next((fit for fit in fits if fit.model == model), None)) is None:
        return {"Fitted": False}
    return {
        "Fitted": True,
        "Median error of k": abs(fit.parameters["k"].value / true["k"] - 1),
        "Parameters covered": fmean(covers(fit.parameters[name], true[name]) for name in true),
        "Ranked first": fit is fits[0],
    }


TABLES = (
    {
        "Bi 1 to 1000": lambda rng: diffusion_run(rng),
        "Bi 0.1 to 1": lambda rng: diffusion_run(rng, biots=(0.1, 1)),
        "Bi 0.02 to 0.1": lambda rng: diffusion_run(rng, biots=(0.02, 0.1)),
        "Stopped at MR 0.1 to 0.4": lambda rng: diffusion_run(rng, left=(0.1, 0.4)),
        "Noise that wanders": lambda rng: diffusion_run(rng, memory=0.7),
        "Warm-up over 1 % of the run": lambda rng: diffusion_run(rng, warm_up=0.01),
    },
    {
        "Lewis": lambda rng: law_run(rng, "lewis"),
        "Page": lambda rng: law_run(rng, "page"),
        "Verma": lambda rng: law_run(rng, "verma"),
        "Page, stopped after 2 to 4 time constants": lambda rng: law_run(rng, "page", (2, 4)),
        "Page, noise that wanders": lambda rng: law_run(rng, "page", memory=0.7),
    },
)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=300, help="for each row")
    parser.add_argument("--seed", type=int, default=FIRST_PUBLISHED_SEED)
    given = parser.parse_args()
    for table in TABLES:
        for index, (name, run) in enumerate(table.items()):
            marks = [run(np.random.default_rng(given.seed + i)) for i in range(given.runs)]
            columns = list(max(marks, key=len))
            if not index:
                print("\n| Runs |", " | ".join(columns), "|\n|" + "---|" * (len(columns) + 1))
            cells = []
            for column in columns:
                values = [each[column] for each in marks if column in each]
                middle = column.startswith("Median")
                cells.append(f"{median(values):.1%}" if middle else f"{fmean(values):.0%}")
            print(f"| {name} |", " | ".join(cells).replace("%", " %"), "|")


if __name__ == "__main__":
    main()
