"""How well and how quickly `dryerdaq study` does on made-up slabs: python -m benchmarks.study"""

import json
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from dryerdaq.daq.logs.log import Request
from dryerdaq.daq.study.gather import study_of
from tests.support import slabs

SEEDS = 10
# The Biot number, and the minutes of the weighings at 50 °C. Hotter runs end sooner.
CASES = [(1e6, (600, 10)), (15, (600, 10)), (3, (900, 10)), (1e6, (240, 15))]


def accuracy(folder):
    errors, held = [], 0
    for biot, (last, step) in CASES:
        for seed in range(SEEDS):
            table = slabs.write_study(folder, np.arange(0.0, last + 1, step), seed=seed, biot=biot)
            study = study_of([str(table)], Request(), Path())
            found = np.array(
                [each.measures.diffusivity_m2_s.mean.value for each in study.conditions]
            )
            energy = study.arrhenius[0].activation_energy_kj_mol
            off = np.abs(found / slabs.diffusivity(np.array([50, 60, 70])) - 1).max()
            errors.append((off, abs(energy.value / slabs.ENERGY_KJ_MOL - 1)))
            held += energy.low < slabs.ENERGY_KJ_MOL < energy.high
    worst = np.max(errors, axis=0)
    print(
        f"{len(errors)} studies: D within {worst[0]:.1%}, activation energy within {worst[1]:.1%}"
    )
    print(f"The energy's interval holds the true value in {held}")


def speed(folder):
    table = slabs.write_study(folder, np.arange(0.0, 901, 3), range(45, 91, 5), with_power=True)
    for more in ([], ["--output", str(folder / "out")]):
        before = sum(os.times()[2:4])
        command = [sys.executable, "-m", "dryerdaq", "study", str(table), "--json", *more]
        runs = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)["runs"]
        print(
            f"{len(runs)} runs {' '.join(more[:1])}: {sum(os.times()[2:4]) - before:.1f} s of CPU"
        )


if __name__ == "__main__":
    with TemporaryDirectory() as name:
        speed(Path(name))
        accuracy(Path(name))
