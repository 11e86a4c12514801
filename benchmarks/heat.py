"""How often the cross-checks of h fire on simulated trays, and how near the headline is.

python benchmarks/heat.py [RUNS] [FIRST_SEED]
"""

import math
import random
import sys
from collections.abc import Callable
from dataclasses import replace
from statistics import median

from dryerdaq.analysis.library import start_analysis
from dryerdaq.drivers.simulated.dryers.batch import BatchDryer
from dryerdaq.drivers.simulated.wet_load import Flaws

PROBE = ("surface_temperature",)
WITNESSES = [(*PROBE, "humidity"), (*PROBE, "wet_bulb"), (*PROBE, "humidity", "wet_bulb")]
WICKS = [("wet_bulb", "humidity"), (*PROBE, "wet_bulb")]
THERMOMETERS = ("air_temperature", "surface_temperature", "wet_bulb")


def biased(luck: random.Random, h: float) -> Flaws:
    """Sensors whose errors are as large as the default uncertainties say."""
    bias = {role: luck.gauss(0, 0.25) for role in THERMOMETERS}
    return Flaws(bias=bias | {"humidity": luck.gauss(0, 0.01)})


def dry_wick(luck: random.Random, h: float) -> Flaws:
    since = luck.choice([-3600, luck.uniform(600, 3000)])
    return Flaws(wick_dries_s=(since, math.inf), wick_loss=luck.uniform(0.25, 0.6))


Rig = tuple[Callable[[random.Random, float], Flaws], list[tuple[str, ...]], str]
RIGS: dict[str, Rig] = {
    "clean": (lambda luck, h: Flaws(), WITNESSES + WICKS[:1], ""),
    "clean, sensors biased": (biased, WITNESSES + WICKS[:1], ""),
    "walls as hot as the air": (lambda luck, h: Flaws(emissivity=0.9), WITNESSES, "other_heat"),
    "walls at 110 to 150 °C": (
        lambda luck, h: Flaws(emissivity=0.9, wall_temperature=luck.uniform(110, 150)),
        WITNESSES,
        "other_heat",
    ),
    "metal tray": (lambda luck, h: Flaws(tray_h=h * luck.uniform(0.5, 1)), WITNESSES, "other_heat"),
    "dry wick": (dry_wick, WICKS, "wet_bulb"),
    "shrinking load": (
        lambda luck, h: Flaws(shrinkage=luck.uniform(0.5, 0.9)),
        [PROBE, *WITNESSES],
        "shrinkage",
    ),
}


def trial(rig: Rig, seed: int) -> tuple[set[str], float | None, bool]:
    """The flags and alerts of one run, its headline's error, and whether the interval holds h."""
    luck = random.Random(seed)
    h, area = math.exp(luck.uniform(math.log(10), math.log(60))), luck.uniform(0.01, 0.05)
    air = luck.uniform(45, 75), luck.uniform(0.006, 0.014)
    flaws = replace(rig[0](luck, h), psychrometric_ratio=luck.uniform(0.9, 1))
    settings = {"area": area, "dry_mass": area * h * luck.uniform(0.015, 0.035)}
    dryer = BatchDryer(settings, seed, flaws, h, air)
    noise = {"mass": luck.uniform(0, 4e-5), "humidity": 0.0015}
    roles = ("mass", "air_temperature", *luck.choice(rig[1]))
    run = start_analysis("batch", **settings)
    for now in range(0, 10_801, luck.choice([30, 90, 180])):
        read = {role: dryer.measure(role, now) or 0.0 for role in roles}
        run.update(now, {k: v + luck.gauss(0, noise.get(k, 0.08)) for k, v in read.items()})
    results = run.results()
    raised = {flag for each in results.h.values() for flag in each.flags}
    raised |= {event.kind for event in results.events}
    if results.headline is None:
        return raised, None, False
    value, low, high = results.headline.value_w_m2k
    return raised, abs(value / h - 1), low <= h <= high


def main(runs: int = 100, first: int = 0) -> None:
    print("| Rig | Flagged | Wrongly flagged | Median error | Worst error | Interval holds h |")
    print("|---|---|---|---|---|---|")
    for name, rig in RIGS.items():
        trials = [trial(rig, seed) for seed in range(first, first + runs)]
        checks = ("other_heat", "wet_bulb", "shrinkage")
        fired = [
            {c for c in checks for flag in flags - {"other_heat_possible"} if flag.startswith(c)}
            for flags, *_ in trials
        ]
        right = sum(rig[2] in each for each in fired) if rig[2] else ""
        wrong = sum(bool(each - {rig[2]}) for each in fired)
        errors = [error for _, error, _ in trials if error is not None]
        held = sum(covered for *_, covered in trials)
        print(
            f"| {name} | {right} | {wrong} | {100 * median(errors):.1f} % "
            f"| {100 * max(errors):.0f} % | {held} of {len(errors)} |",
            flush=True,
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
